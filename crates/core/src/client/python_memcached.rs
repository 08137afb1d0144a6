//! python-memcached: a CRC of the key, modulo a list that holds each server `weight` times.

use shardhash_placement::error::quoted;
use shardhash_placement::{
    CRC32, Failover, KeyHash, NO_SERVER, OtherHash, Placement, Retry, Table,
};

use super::options::Options;
use super::spec::ValueKind;
use super::{Candidate, Client, ClientSpec, OptionSpec, Order, Pool, Version, VersionRange};
use crate::client::NodeNaming;
use crate::server::{DEFAULT_PORT, parse_port, parse_weight};
use crate::value::Behaviors;
use crate::{Char, Error, ErrorKind, Hash, Result, Server, ServerSpec, Value};

/// The first release to keep 15 bits of the CRC.
const SHORT_CRC_FROM: Version = Version(1, 45, 0);

/// The first release to leave a hash value of 0 as it is.
const ZERO_FROM: Version = Version(1, 60, 0);

const KEY_ENCODER_FROM: Version = Version(1, 60, 0);

/// A flag that stands for a call to the module's function of this name.
const OLD_HASH: &str = "useOldServerHashFunction";

const KEY_ENCODER: &str = "key_encoder";

pub(super) static SPEC: ClientSpec = ClientSpec {
    name: "python-memcached",
    rule: "It takes 15 bits of the key's CRC-32, modulo a list that holds each server \
        `weight` times.",
    traps: "A key `(h, key)` brings its own hash. A `key_encoder` is refused: look up the \
        encoded keys.",
    server_syntax: "`host[:port]`, `inet6:[v6]:port`, `unix:/path` or `(\"host:port\", weight)`",
    outage: "It hashes the key again, and gives up after 10 tries in all.",
    versions: &[
        VersionRange::read("1.44", "1.44").noting(
            "The whole CRC-32, signed as on Python 2. It was compared with 1.59 given such a hash.",
        ),
        VersionRange::read("1.45", "1.58").noting("As 1.59."),
        VersionRange::run("1.59").noting("A hash of 0 becomes 1, which moves one key in 32,768."),
        VersionRange::read("1.60", "1.61").noting("As 1.62."),
        VersionRange::run("1.62"),
    ],
    options,
    create,
    candidates,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |server| matches!(server, ServerSpec::Text(text) if text.starts_with("unix:")),
};

/// The keywords of `Client`.
fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(OLD_HASH, ValueKind::Flag),
        OptionSpec::placement(KEY_ENCODER, ValueKind::Other("only None")),
    ];
    let inert = "debug pickleProtocol pickler unpickler compressor decompressor pload pid \
        server_max_key_length server_max_value_length dead_retry socket_timeout cache_cas \
        flush_on_reconnect check_keys";
    OptionSpec::list(&matter, inert)
}

fn candidates() -> Vec<Candidate> {
    let buckets = |client| Candidate::of(client).ordered(Order::WeightedSlots);
    vec![
        buckets("python-memcached"),
        buckets("python-memcached@1.59"),
        buckets("python-memcached").with(OLD_HASH, true).rarer(),
        buckets("python-memcached@1.44").rarer(),
    ]
}

const RETRIES: u8 = 9;

/// Python 2's CRC-32 is signed. Adding this makes it a `u32`.
const BIAS: u32 = 1 << 31;

static BIASED_CRC32: OtherHash = OtherHash {
    name: "signed crc32 + 2^31",
    function: |key| crc32fast::hash(key) ^ BIAS,
    many: Some(|keys, digests| {
        shardhash_placement::hash::crc32_many(keys, digests);
        digests.iter_mut().for_each(|crc| *crc ^= BIAS);
    }),
};

#[derive(Clone, Debug)]
struct PythonMemcached {
    version: Version,
    old_hash: bool,
    options: Options,
}

fn create(version: Version, _: Char) -> Box<dyn Client> {
    Box::new(PythonMemcached {
        version,
        old_hash: false,
        options: Options::default(),
    })
}

/// The index for a `(hash, key)` tuple, whose hash value is here in decimal.
pub(crate) fn index_hashed(
    client: &dyn Client,
    hash: &str,
    servers: &[Server],
    placement: &Placement,
) -> Result<u32> {
    let Some(client) = client.downcast::<PythonMemcached>() else {
        let message = "only python-memcached takes a (hash, key) tuple; give the key alone";
        return Err(Error::new(ErrorKind::WrongType, message));
    };
    let digits = hash.strip_prefix('-').unwrap_or(hash);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(Error::invalid(format!(
            "bad hash value {}; give a whole number in decimal",
            quoted(hash)
        )));
    }
    let total = bucket_count(servers).max(1);
    let next = |rest: u64, digit: u8| (rest * 10 + u64::from(digit - b'0')) % total;
    let mut bucket = digits.bytes().fold(0, next);
    if hash.starts_with('-') {
        bucket = (total - bucket) % total;
    }
    let holder = runs_from(bucket, servers).find(|&(_, buckets)| buckets > 0);
    let first = holder.map_or(NO_SERVER, |(owner, _)| owner);
    Ok(placement.failover().map_or(first, |failover| {
        let found = failover
            .if_up(first)
            .or_else(|| client.crc().after(failover, hash));
        found.unwrap_or(NO_SERVER)
    }))
}

impl Client for PythonMemcached {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![parse_address(spec)?])
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        let [address, weight] = fields else {
            return Err(Value::List(fields.to_vec()).wrong_type("(\"host:port\", weight)"));
        };
        Ok(parse_address(address.text()?)?.with_weight(parse_weight(&weight.digits()?)?))
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        let mut known = options();
        known.retain(|option| option.name != KEY_ENCODER || self.version >= KEY_ENCODER_FROM);
        self.options.set("python-memcached", &known, given, |name, value| {
            match name {
                OLD_HASH => self.old_hash = value.flag()?,
                KEY_ENCODER if !value.is_nothing() => {
                    return Err(Error::invalid(format!(
                        "{value} changes the keys, and shardhash can't run it; look up the encoded keys, \
                         in a cluster without {KEY_ENCODER}"
                    )));
                }
                _ => {}
            }
            Ok(())
        })
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[(OLD_HASH, false.into())])
    }

    // A `str` key is hashed as UTF-8, so any bytes are a key.
    fn compile(&self, pool: Pool) -> Placement {
        let total = bucket_count(pool.servers).max(1);
        let buckets = |first| Table::buckets(runs_from(first, pool.servers));
        let short_crc = KeyHash::library(Hash::Crc, Char::NATIVE);
        let (hash, table) = match self.crc() {
            // Turning the list takes the bias off again.
            Crc::Signed => (
                KeyHash::Other(&BIASED_CRC32),
                buckets(total - u64::from(BIAS) % total),
            ),
            Crc::Whole => (KeyHash::Other(&CRC32), buckets(0)),
            Crc::Short => (short_crc, buckets(0)),
            Crc::ShortOrOne => {
                let buckets = buckets(0);
                (
                    short_crc,
                    Table::of_15_bits(|crc| buckets.index(crc.max(1))),
                )
            }
        };
        if pool.any_down() {
            Placement::failing_over(Failover::new(hash, table, pool.down, self.crc()))
        } else {
            Placement::new(hash, table)
        }
    }
}

impl PythonMemcached {
    fn crc(&self) -> Crc {
        if self.version < SHORT_CRC_FROM {
            Crc::Signed
        } else if self.old_hash {
            Crc::Whole
        } else if self.version < ZERO_FROM {
            Crc::ShortOrOne
        } else {
            Crc::Short
        }
    }
}

/// What the client makes of a key's CRC-32.
#[derive(Clone, Copy, Debug)]
enum Crc {
    /// The oldest releases run only on Python 2.
    Signed,
    Whole,
    Short,
    ShortOrOne,
}

impl Crc {
    /// The number that the client has, for one of our hash values.
    fn number(self, hash: u32) -> i64 {
        match self {
            Self::Signed => i64::from(hash) - i64::from(BIAS),
            Self::ShortOrOne => hash.max(1).into(),
            Self::Whole | Self::Short => hash.into(),
        }
    }

    /// Each retry hashes the last hash value and the try's number, both in decimal.
    fn after(self, failover: &Failover, first: &str) -> Option<u32> {
        let (mut digits, mut last) = (itoa::Buffer::new(), None);
        (0..RETRIES).find_map(|number| {
            let text = last.map_or(first, |hash| digits.format(self.number(hash)));
            let hash = failover.digest([text.as_bytes(), &[b'0' + number]]);
            last = Some(hash);
            failover.try_hash(hash)
        })
    }
}

impl Retry for Crc {
    fn retry(&self, failover: &Failover, _: &[u8], hash: u32) -> Option<u32> {
        self.after(failover, itoa::Buffer::new().format(self.number(hash)))
    }
}

fn bucket_count(servers: &[Server]) -> u64 {
    servers
        .iter()
        .map(|server| u64::from(server.weight()))
        .sum()
}

/// The list of buckets as runs of (owner, length), from bucket `first` round to the one before it.
fn runs_from(first: u64, servers: &[Server]) -> impl Iterator<Item = (u32, u32)> {
    let split = (0..).zip(servers).scan(first, |to_skip, (owner, server)| {
        let skipped = u64::from(server.weight()).min(*to_skip);
        *to_skip -= skipped;
        Some((owner, skipped as u32, server.weight() - skipped as u32))
    });
    let after = split.clone().map(|(owner, _, kept)| (owner, kept));
    after.chain(split.map(|(owner, skipped, _)| (owner, skipped)))
}

fn parse_address(spec: &str) -> Result<Server> {
    if let Some(path) = spec.strip_prefix("unix:") {
        return Server::socket(path, 1);
    }
    let ipv6 = || {
        let (host, rest) = spec.strip_prefix("inet6:[")?.split_once(']')?;
        Some((host, port_digits(rest)?)).filter(|_| !host.contains('['))
    };
    let (host, digits) = ipv6()
        .or_else(|| host_and_port(spec.strip_prefix("inet:")?))
        .or_else(|| host_and_port(spec))
        .filter(|(host, _)| !host.is_empty() && !host.starts_with('/'))
        .ok_or_else(|| {
            Error::invalid(
                "write host[:port], inet6:[IPv6][:port] or unix:/path, \
                 and a weight as (\"host:port\", weight)",
            )
        })?;
    Server::new(host, digits.map_or(Ok(DEFAULT_PORT), parse_port)?, 1)
}

fn host_and_port(address: &str) -> Option<(&str, Option<&str>)> {
    let (host, rest) = address.split_at(address.find(':').unwrap_or(address.len()));
    Some((host, port_digits(rest)?))
}

/// Reads what follows a host: nothing, or a colon and digits.
fn port_digits(rest: &str) -> Option<Option<&str>> {
    match rest.strip_prefix(':') {
        Some(digits) => digits
            .bytes()
            .all(|byte| byte.is_ascii_digit())
            .then_some(Some(digits)),
        None => rest.is_empty().then_some(None),
    }
}
