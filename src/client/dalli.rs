//! Dalli, for Ruby: a SHA-1 ring that is walked downwards from the key's CRC-32.

use super::Pool;
use super::digest::Digest;
use super::options::{Options, choose, namespace};
use super::rings::{Stem, for_each_chunk};
use super::spec::{Takes, names};
use super::{Candidate, ClientSpec, OptionSpec, VersionRange};
use super::{Client, Storage, Version};
use crate::error::quoted;
use crate::placement::{CRC32, KeyHash, KeyView, Placement, Point, Scratch, Table};
use crate::placement::{Failover, Retry};
use crate::server::{DEFAULT_PORT, parse_port, without_brackets};
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, Value, limits};

pub(super) static SPEC: ClientSpec = ClientSpec {
    name: "dalli",
    rule: "It makes a ring from SHA-1, and takes the last point at or *below* the key's \
        CRC-32.",
    traps: "The namespace is hashed. A key of more than 250 characters is shortened first. A \
        leading 0 makes a port or weight octal.",
    server_syntax: "`host[:port[:weight]]`, `[v6]:port`, `/socket` or `memcached://…`",
    outage: "With `failover`, which is on by default, it hashes the key again, and gives up \
        after 20 tries in all. Without that it gives up at once.",
    versions: &[VersionRange::run("3.0.6")],
    options,
    create,
    candidates: || vec![Candidate::of("dalli")],
    formats: &[],
    claims_server: |_| false,
};

fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::prefix("namespace"),
        OptionSpec::placement("digest_class", Takes::OneOf(|| names(DIGEST_CLASSES))),
        OptionSpec::ejects("failover"),
        OptionSpec::secret("password"),
    ];
    let inert = "threadsafe expires_in cache_nils compress compression compression_min_size compressor \
        serializer value_max_bytes protocol_implementation down_retry_delay socket_timeout \
        socket_max_failures socket_failure_delay keepalive rcvbuf sndbuf ssl_context username";
    OptionSpec::list(&matter, inert)
}

const DIGEST_CLASSES: &[(&str, Digest)] = &[
    ("Digest::MD5", Digest::Md5),
    ("Digest::SHA1", Digest::Sha1),
    ("Digest::SHA256", Digest::Sha256),
    ("Digest::SHA512", Digest::Sha512),
];

const POINTS_A_SERVER: u64 = 160;
const RETRIES: u32 = 19;
const LONGEST_KEY: usize = 250;

/// Stands before the digest in a shortened key, whichever digest that is.
const DIGEST_MARK: &[u8] = b":md5:";

#[derive(Clone, Debug)]
struct Dalli {
    options: Options,
    stored_key: StoredKey,
    fails_over: bool,
}

fn create(_: Version, _: Char) -> Box<dyn Client> {
    Box::new(Dalli {
        options: Options::default(),
        fails_over: true,
        stored_key: StoredKey {
            prefix: String::new(),
            digest: Digest::Md5,
        },
    })
}

impl Client for Dalli {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        let parse = |entry: &str| match entry.strip_prefix("memcached://") {
            Some(rest) => parse_uri(rest),
            None => parse_address(entry),
        };
        let entries = spec.split(',').filter(|entry| !entry.is_empty());
        entries.take(limits::SERVERS + 1).map(parse).collect()
    }

    fn admit(&self, server: Server) -> Result<Server> {
        if server.name().is_some() {
            return Err(Error::invalid(
                "Dalli places by address; leave the name out",
            ));
        }
        let host = without_brackets(server.host());
        let has_space = !server.is_socket() && host.contains(char::is_whitespace);
        if host.is_empty() || has_space {
            return Err(Error::invalid(format!(
                "bad host {}; give a name or an address, without spaces",
                quoted(host)
            )));
        }
        let port = match server.port() {
            _ if server.is_socket() => 0,
            0 => DEFAULT_PORT,
            port => port,
        };
        Server::new(host, port, server.weight())
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        let key = &mut self.stored_key;
        self.options.set("Dalli", &options(), given, |name, value| {
            match (name, value) {
                ("namespace", Value::None | Value::Bool(false)) => key.prefix.clear(),
                ("namespace", Value::Int(number)) => key.prefix = format!("{number}:"),
                ("namespace", _) => key.prefix = format!("{}:", namespace(value)?),
                // Only false turns it off; nil doesn't.
                ("failover", _) => self.fails_over = *value == Value::None || value.flag()?,
                ("digest_class", _) => {
                    let class = value.text()?.trim_start_matches("::");
                    let class = class.trim_start_matches("OpenSSL::").into();
                    key.digest = choose("digest class", DIGEST_CLASSES, &class)?;
                }
                _ => {}
            }
            Ok(())
        })
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[
            ("namespace", Value::None),
            ("digest_class", DIGEST_CLASSES[0].0.into()),
            ("failover", true.into()),
        ])
    }

    fn storage(&self) -> Storage {
        Storage {
            prefix: self.stored_key.prefix.clone().into(),
            prefix_is_hashed: true,
            ..Storage::default()
        }
    }

    fn compile(&self, pool: Pool) -> Placement {
        let table = match pool.servers {
            [_] => Table::Fixed(0),
            servers => ring(servers),
        };
        let hash = KeyHash::Other(&CRC32);
        let placement = if pool.any_down() {
            let retries = if self.fails_over { RETRIES } else { 0 };
            Placement::failing_over(Failover::new(hash, table, pool.down, NumberedKey(retries)))
        } else {
            Placement::new(hash, table)
        };
        placement.viewing(self.stored_key.clone())
    }
}

/// Hashes the key again behind 0, 1, …, this many times at most.
#[derive(Debug)]
struct NumberedKey(u32);

impl Retry for NumberedKey {
    fn retry(&self, failover: &Failover, hashed: &[u8], _: u32) -> Option<u32> {
        let mut digits = itoa::Buffer::new();
        (0..self.0).find_map(|number| {
            failover.try_hash(failover.digest([digits.format(number).as_bytes(), hashed]))
        })
    }
}

fn ring(servers: &[Server]) -> Table {
    let total: u64 = servers.iter().map(|s| u64::from(s.weight())).sum();
    let all_points = servers.len() as u64 * POINTS_A_SERVER;
    let stem = |(owner, server): (usize, &Server)| Stem {
        owner: owner as u32,
        text: if server.is_socket() {
            format!("{}:", server.host())
        } else {
            format!("{}:{}:", server.host(), server.port())
        },
        count: ((all_points * u64::from(server.weight())) as f64 / total as f64) as u32,
    };
    // Of equal points the later server's wins, where Ruby's sort is stable, as with glibc 2.36.
    let stems: Vec<Stem> = servers.iter().enumerate().rev().map(stem).collect();
    let mut points = Vec::new();
    for_each_chunk(&stems, |texts, owners| {
        points.extend(texts.iter().zip(owners).map(|(text, &owner)| Point {
            value: Digest::Sha1.words(text)[0].swap_bytes(),
            owner,
        }));
    });
    Table::flipped_ring(points)
}

/// The key as Dalli stores it: behind its namespace, and shortened if it has too many characters.
///
/// A key that is not UTF-8 stands for a binary Ruby string, in which each byte is a character.
#[derive(Clone, Debug, PartialEq)]
struct StoredKey {
    prefix: String,
    digest: Digest,
}

impl KeyView for StoredKey {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        let start = to.len();
        to.extend_from_slice(self.prefix.as_bytes());
        to.extend_from_slice(key);
        let whole = &to[start..];
        if whole.len() <= LONGEST_KEY {
            return true;
        }
        let text = std::str::from_utf8(whole).ok();
        let offset_of = |character: usize| match text {
            Some(text) => text.char_indices().nth(character).map(|found| found.0),
            None => Some(character),
        };
        if offset_of(LONGEST_KEY).is_none() {
            return true;
        }
        let digest = self.digest.of(whole);
        let length = LONGEST_KEY - usize::from(self.prefix.is_empty());
        let kept = offset_of(length - DIGEST_MARK.len() - 2 * digest.len()).unwrap_or(whole.len());
        to.truncate(start + kept);
        to.extend_from_slice(DIGEST_MARK);
        let nibbles = digest.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        to.extend(nibbles.map(|nibble| b"0123456789abcdef"[usize::from(nibble)]));
        true
    }
}

fn syntax() -> Error {
    Error::invalid(
        "write host[:port[:weight]], [IPv6]:port, /path/to/socket[:weight] \
         or memcached://user:password@host:port",
    )
}

fn parse_address(entry: &str) -> Result<Server> {
    let host_end = match entry.strip_prefix('[') {
        Some(rest) => {
            let (address, _) = rest.split_once(']').ok_or_else(syntax)?;
            if !address.chars().all(|c| c == ':' || c.is_ascii_hexdigit()) {
                return Err(syntax());
            }
            address.len() + "[]".len()
        }
        None => entry.find(':').unwrap_or(entry.len()),
    };
    let (host, numbers) = entry.split_at(host_end);
    let numbers: Vec<&str> = numbers.split(':').collect();
    match (host.starts_with('/'), numbers.as_slice()) {
        (true, [""]) => Server::socket(host, 1),
        (true, ["", weight]) => Server::socket(host, ruby_integer(weight)?),
        (false, [""]) => Server::new(host, DEFAULT_PORT, 1),
        (false, ["", port]) => Server::new(host, ruby_port(port)?, 1),
        (false, ["", port, weight]) => Server::new(host, ruby_port(port)?, ruby_integer(weight)?),
        _ => Err(syntax()),
    }
}

/// Reads what follows `memcached://`. The credentials have no say in placement, and are dropped.
fn parse_uri(rest: &str) -> Result<Server> {
    let authority = rest.split(['/', '?', '#']).next().unwrap_or(rest);
    let address = authority.rsplit('@').next().unwrap_or(authority);
    if address.starts_with('[') {
        return Err(Error::invalid(
            "Dalli takes the brackets in a URI for part of the host; write [IPv6]:port",
        ));
    }
    match address.split_once(':').unwrap_or((address, "")) {
        (host, "") => Server::new(host, DEFAULT_PORT, 1),
        (host, port) => Server::new(host, parse_port(port)?, 1),
    }
}

fn ruby_port(digits: &str) -> Result<u16> {
    parse_port(&ruby_integer(digits)?.to_string())
}

/// To Ruby, digits that start with 0 are octal.
fn ruby_integer(digits: &str) -> Result<u32> {
    let radix = if digits.starts_with('0') { 8 } else { 10 };
    let number = u32::from_str_radix(digits, radix).ok();
    number.filter(|_| !digits.starts_with('+')).ok_or_else(|| {
        let mend = "use a whole number up to 4294967295, with no 0 in front";
        Error::invalid(format!("bad port or weight {}; {mend}", quoted(digits)))
    })
}
