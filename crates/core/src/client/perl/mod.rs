//! Perl's Cache::Memcached and Cache::Memcached::Fast, and the rules that nginx took from them.

pub(super) mod fast;
pub(super) mod plain;

use std::net::Ipv6Addr;

use shardhash_placement::{CrcChain, Failover, KeyHash, Point, Retry, Table};

use crate::server::{parse_port, without_brackets};
use crate::{Char, Error, Hash, Result, Server, Value};

pub(super) fn short_crc() -> KeyHash {
    KeyHash::library(Hash::Crc, Char::NATIVE)
}

/// The list that holds each server `weight` times.
pub(super) fn buckets(servers: &[Server]) -> Table {
    Table::buckets((0..).zip(servers.iter().map(Server::weight)))
}

/// Adds the hash of the key behind 1, 2, … to the hash value, this many times at most.
#[derive(Debug)]
pub(super) struct AddedHashes(pub(super) u32);

impl Retry for AddedHashes {
    fn retry(&self, failover: &Failover, hashed: &[u8], mut hash: u32) -> Option<u32> {
        let mut digits = itoa::Buffer::new();
        (1..=self.0).find_map(|number| {
            hash += failover.digest([digits.format(number).as_bytes(), hashed]);
            failover.try_hash(hash)
        })
    }
}

/// The points of the server at this address.
pub(super) fn chain(host: &str, port: &str) -> CrcChain {
    CrcChain::new([host, port].join("\0").as_bytes())
}

/// The first `count` points of each server's `chain`, in the order of the list.
pub(super) fn all_points(
    servers: &[Server],
    chain: fn(&Server) -> CrcChain,
    count: impl Fn(&Server) -> usize,
) -> Vec<Point> {
    let chains = (0..)
        .zip(servers)
        .map(|(owner, s)| (owner, chain(s), count(s)));
    CrcChain::all_points(&Vec::from_iter(chains))
}

/// The port follows the last colon. One that is spelled oddly is kept in the server's name.
fn parse_address(spec: &str) -> Result<Server> {
    if spec.starts_with('/') {
        return Server::socket(spec, 1);
    }
    let is_host = |host: &str| match host.contains(':') {
        true => without_brackets(host).parse::<Ipv6Addr>().is_ok(),
        false => !host.is_empty(),
    };
    let Some((host, port)) = spec.rsplit_once(':').filter(|(host, _)| is_host(host)) else {
        return Err(Error::invalid(
            "write host:port or /path/to/socket, and a weight as [\"host:port\", weight]",
        ));
    };
    let host = without_brackets(host);
    let server = Server::new(host, parse_port(port)?, 1)?;
    match server.port().to_string() == port {
        true => Ok(server),
        false => server.with_name(&format!("{host}:{port}")),
    }
}

/// `[address, weight]`, with the weight still to be read.
fn parse_pair(fields: &[Value]) -> Result<(Server, &Value)> {
    let [address, weight] = fields else {
        return Err(Value::List(fields.to_vec()).wrong_type("[\"host:port\", weight]"));
    };
    Ok((parse_address(address.text()?)?, weight))
}

/// A namespace as Perl makes a string of it.
fn namespace(value: &Value) -> Result<String> {
    match value {
        Value::None => Ok(String::new()),
        Value::Int(number) => Ok(number.to_string()),
        _ => super::options::namespace(value).map(str::to_owned),
    }
}

fn is_true(value: &Value) -> Result<bool> {
    Ok(!matches!(value.text(), Ok("" | "undef")) && value.truthy()?)
}
