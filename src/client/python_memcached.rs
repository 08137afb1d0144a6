//! python-memcached: a CRC of the key, modulo a list that holds each server `weight` times.

use super::options::Options;
use super::{Client, Version};
use crate::error::quoted;
use crate::placement::{CRC32, KeyHash, NO_SERVER, OtherHash, Placement, Table};
use crate::server::{DEFAULT_PORT, parse_port, parse_weight};
use crate::value::Behaviors;
use crate::{Char, Error, Hash, Result, Server, Value};

/// The first release to keep 15 bits of the CRC.
const SHORT_CRC_FROM: Version = Version(1, 45, 0);

/// The first release to leave a hash value of 0 as it is.
const ZERO_FROM: Version = Version(1, 60, 0);

const KEY_ENCODER_FROM: Version = Version(1, 60, 0);

/// A flag that stands for a call to the module's function of this name.
const OLD_HASH: &str = "useOldServerHashFunction";

const KEY_ENCODER: &str = "key_encoder";

/// The keywords of `Client`, the newest last.
const OPTIONS: &[&str] = &[
    OLD_HASH,
    "debug",
    "pickleProtocol",
    "pickler",
    "unpickler",
    "compressor",
    "decompressor",
    "pload",
    "pid",
    "server_max_key_length",
    "server_max_value_length",
    "dead_retry",
    "socket_timeout",
    "cache_cas",
    "flush_on_reconnect",
    "check_keys",
    KEY_ENCODER,
];

const SHORT_CRC_VALUES: u32 = 1 << 15;

/// Python 2's CRC-32 is signed. Adding this makes it a `u32`.
const BIAS: u32 = 1 << 31;

static BIASED_CRC32: OtherHash = OtherHash {
    name: "signed crc32 + 2^31",
    function: |key| crc32fast::hash(key) ^ BIAS,
};

#[derive(Clone, Debug)]
struct PythonMemcached {
    version: Version,
    old_hash: bool,
    options: Options,
}

pub(super) fn create(version: Version, _: Char) -> Box<dyn Client> {
    Box::new(PythonMemcached {
        version,
        old_hash: false,
        options: Options::default(),
    })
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
        let known = &OPTIONS[..OPTIONS.len() - usize::from(self.version < KEY_ENCODER_FROM)];
        self.options.set("python-memcached", known, given, |name, value| {
            match name {
                OLD_HASH => self.old_hash = value.flag()?,
                KEY_ENCODER if *value != Value::None => {
                    return Err(Error::invalid(format!(
                        "{value} would change the keys; leave it out, and look up the encoded keys"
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

    fn index_hashed(&self, hash: &str, servers: &[Server]) -> Result<u32> {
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
        Ok(holder.map_or(NO_SERVER, |(owner, _)| owner))
    }

    // A `str` key is hashed as UTF-8, so any bytes are a key.
    fn compile(&self, servers: &[Server]) -> Placement {
        let (hash, first_bucket) = if self.version < SHORT_CRC_FROM {
            // These releases run only on Python 2. Turning the list takes the bias off again.
            let total = bucket_count(servers).max(1);
            (
                KeyHash::Other(&BIASED_CRC32),
                total - u64::from(BIAS) % total,
            )
        } else if self.old_hash {
            (KeyHash::Other(&CRC32), 0)
        } else {
            (KeyHash::library(Hash::Crc, Char::NATIVE), 0)
        };
        let mut table = Table::buckets(runs_from(first_bucket, servers));
        if (SHORT_CRC_FROM..ZERO_FROM).contains(&self.version) && !self.old_hash {
            table = Table::Map(
                (0..SHORT_CRC_VALUES)
                    .map(|crc| table.index(crc.max(1)))
                    .collect(),
            );
        }
        Placement::new(hash, table)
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
