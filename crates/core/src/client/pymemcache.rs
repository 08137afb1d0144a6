//! pymemcache's `HashClient`: rendezvous hashing of the Python text `f"{node}-{key}"`.

use shardhash_placement::hash::Scoring;
use shardhash_placement::{KeyType, KeyView, Placement, Rendezvous, Scratch};

use super::options::{Options, choose};
use super::spec::{ValueKind, names};
use super::{
    Advice, Candidate, Client, ClientSpec, OptionSpec, Pool, Storage, Version, VersionRange,
    address,
};
use crate::client::NodeNaming;
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, Value, sort};

/// Not one of pymemcache's: the Python type that plain bytes stand for.
pub(super) const KEY_TYPE: &str = "key_type";
pub(super) const KEY_TYPES: &[(&str, KeyType)] =
    &[("str", KeyType::Text), ("bytes", KeyType::Bytes)];

const HASHER: &str = "hasher";
const RENDEZVOUS: &str = "RendezvousHash";

pub(super) static SPEC: ClientSpec = ClientSpec {
    name: "pymemcache",
    rule: "Every server is scored by Murmur3 of `host:port-key`, and the highest wins \
        (rendezvous hashing).",
    traps: "A `str` key hashes the low byte of each code point and a `bytes` key its `repr`, \
        so the two place independently. Outside Python, shardhash's own option \
        `key_type` says which is meant. `key_prefix` is stored but not hashed.",
    server_syntax: "`host[:port]`, `[v6]:port`, `/socket` or `(host, port)`",
    outage: "Each key goes to its next best server.",
    versions: &[
        VersionRange::read("1.3.0", "3.5.2").noting(
            "As 4.0.0, on Python 3. On Python 2 an ASCII key of either type places as a `str`, and \
             other keys are not followed. `HashClient` came in 1.3.0.",
        ),
        VersionRange::run("4.0.0"),
    ],
    options,
    create,
    candidates,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// The keywords of `HashClient` and its subclass for ElastiCache.
fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(KEY_TYPE, ValueKind::OneOf(|| names(KEY_TYPES))),
        OptionSpec::placement(HASHER, ValueKind::OneOf(|| vec![RENDEZVOUS])),
        OptionSpec::prefix("key_prefix"),
    ];
    let inert = "serde serializer deserializer connect_timeout timeout no_delay socket_module \
        socket_keepalive max_pool_size pool_idle_timeout lock_generator retry_attempts \
        retry_timeout dead_timeout use_pooling ignore_exc allow_unicode_keys default_noreply \
        encoding tls_context use_vpc";
    OptionSpec::list(&matter, inert)
}

fn candidates() -> Vec<Candidate> {
    let text_keys = Candidate::of("pymemcache").prefixed_by("key_prefix");
    vec![text_keys.clone(), text_keys.with(KEY_TYPE, "bytes")]
}

#[derive(Clone, Debug)]
struct Pymemcache {
    key_type: KeyType,
    options: Options,
}

fn create(_: Version, _: Char) -> Box<dyn Client> {
    Box::new(Pymemcache {
        key_type: KeyType::Text,
        options: Options::default(),
    })
}

impl Client for Pymemcache {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![address::parse(spec)?])
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        address::parse_fields(fields)
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        address::normalize_server("pymemcache", server)
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        self.options
            .set("pymemcache", &options(), given, |name, value| {
                match name {
                    KEY_TYPE => self.key_type = choose("key type", KEY_TYPES, value)?,
                    HASHER => check_hasher(value)?,
                    _ => {}
                }
                Ok(())
            })
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[(KEY_TYPE, "str".into())])
    }

    fn advice(&self, _: &[Server]) -> Vec<Advice> {
        const TIMER: &str = "dead_timeout";
        let timer = self.options.get(TIMER);
        Vec::from_iter(timer.and_then(|time| Advice::of_retry_timer(TIMER, time, 1)))
    }

    fn storage(&self) -> Storage {
        // On a command line, a prefix of digits is read as a number.
        let prefix = self
            .options
            .get("key_prefix")
            .and_then(|value| match value {
                Value::Int(digits) => Some(digits.to_string().into_bytes()),
                _ => value.bytes().ok().map(<[u8]>::to_vec),
            });
        Storage {
            prefix: prefix.unwrap_or_default(),
            ..Storage::default()
        }
    }

    fn compile(&self, pool: Pool) -> Placement {
        let mut nodes = address::nodes(&pool.members(true), ":");
        // A tie goes to the greater name. UTF-8 sorts as Python's code points do.
        sort::by(&mut nodes, |a, b| b.label.cmp(&a.label));
        for node in &mut nodes {
            let mut label = Scratch::new();
            StrKey.write(&node.label, &mut label);
            node.label = [&label[..], b"-"].concat();
        }
        Placement::rendezvous(Rendezvous::new(Scoring::LabelFirst, &nodes)).viewing_by_type(
            &StrKey,
            &BytesKey,
            self.key_type,
        )
    }
}

/// Takes the class by its name, which may be qualified or as Python prints it.
fn check_hasher(value: &Value) -> Result<()> {
    let path = value
        .text()?
        .trim_start_matches("<class '")
        .trim_end_matches("'>");
    let name = path.strip_prefix("pymemcache.client.rendezvous.");
    if name.unwrap_or(path).eq_ignore_ascii_case(RENDEZVOUS) {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "{value} places keys in its own way, and only {RENDEZVOUS} is followed; name the client \
         that it imitates in place of pymemcache"
    )))
}

/// The low byte of each code point. What is not UTF-8 can only have been a `bytes` key.
#[derive(Debug, PartialEq)]
struct StrKey;

impl KeyView for StrKey {
    fn keeps_ascii(&self) -> bool {
        true
    }

    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        if key.is_ascii() {
            to.extend_from_slice(key);
        } else if let Ok(text) = str::from_utf8(key) {
            to.extend(text.chars().map(|character| character as u8));
        } else {
            return BytesKey.write(key, to);
        }
        true
    }
}

/// Python's `repr` of a `bytes`.
#[derive(Debug, PartialEq)]
pub(super) struct BytesKey;

impl KeyView for BytesKey {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        let only_single_quotes = key.contains(&b'\'') && !key.contains(&b'"');
        let quote = if only_single_quotes { b'"' } else { b'\'' };
        to.extend_from_slice(&[b'b', quote]);
        for &byte in key {
            // Rust escapes bytes as Python does, except that it always escapes both quotes.
            if matches!(byte, b' '..=b'~') && byte != quote && byte != b'\\' {
                to.push(byte);
            } else {
                to.extend(byte.escape_ascii());
            }
        }
        to.push(quote);
        true
    }
}
