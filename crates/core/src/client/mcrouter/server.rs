//! A server as mcrouter spells it.

use crate::server::{DEFAULT_PORT, parse_port, without_brackets};
use crate::{Error, Result, Server};

/// What may follow an address, in this order. None of it bears on placement.
const SUFFIXES: [(&str, &[&str]); 3] = [
    ("protocol", &["ascii", "caret", "thrift", "xdp"]),
    (
        "security",
        &["plain", "ssl", "tls_to_plain", "fizz", "ktls12"],
    ),
    ("compression", &["compressed", "notcompressed"]),
];

pub(super) fn parse(spec: &str) -> Result<Server> {
    let syntax = || {
        Error::invalid(
            "write host:port, [IPv6]:port or unix:/path, then any :protocol:security:compression",
        )
    };
    let (server, suffixes) = if let Some(rest) = spec.strip_prefix("unix:") {
        let (path, suffixes) = rest.split_once(':').unwrap_or((rest, ""));
        (Server::socket(path, 1)?, suffixes)
    } else {
        let split = match spec.strip_prefix('[') {
            Some(rest) => rest.split_once("]:"),
            None => spec.split_once(':'),
        };
        let is_host = |(host, _): &(&str, &str)| !host.is_empty() && !host.starts_with('/');
        let (host, rest) = split.filter(is_host).ok_or_else(syntax)?;
        let (port, suffixes) = rest.split_once(':').unwrap_or((rest, ""));
        (Server::new(host, parse_port(port)?, 1)?, suffixes)
    };
    let mut words = suffixes.split(':');
    for ((what, known), word) in SUFFIXES.into_iter().zip(&mut words) {
        if !word.is_empty() && !known.contains(&word) {
            return Err(Error::unknown(what, word, known.iter().copied()));
        }
    }
    words.next().map_or(Ok(server), |_| Err(syntax()))
}

pub(super) fn normalize_server(server: Server) -> Result<Server> {
    if server.weight() > 1 {
        return Err(Error::invalid(format!(
            "mcrouter has no way to give a server the weight {}; set hash_func=WeightedCh3, and \
             weights to a fraction for each server",
            server.weight()
        )));
    }
    let port = match server.port() {
        _ if server.is_socket() => 0,
        0 => DEFAULT_PORT,
        port => port,
    };
    Server::new(without_brackets(server.host()), port, 1)
}
