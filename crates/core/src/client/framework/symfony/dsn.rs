//! `memcached://[login@]host[:port][/weight][?options]` and `memcached:?host[a]&host[b:port]=weight`.

use std::collections::HashSet;

use percent_encoding::percent_decode_str;
use shardhash_placement::error::quoted;

use super::options::{self, IN_QUERY, keyed};
use crate::client::libmemcached::php_memcached::int_of_string;
use crate::server::{DEFAULT_PORT, parse_port, parse_weight};
use crate::value::Behaviors;
use crate::{Error, Result, Server, ServerSpec, limits};

const SCHEME: &str = "memcached:";

const FORM: &str = "write memcached://host:port, or memcached:?host[a:port]&host[b:port]";

pub(super) struct Dsn {
    /// The server before the query.
    first: Option<Server>,
    /// The query's `host[…]`.
    more: Vec<Server>,
    options: Behaviors,
}

impl Dsn {
    pub(super) fn into_servers(self) -> Vec<Server> {
        self.first.into_iter().chain(self.more).collect()
    }
}

/// A host may be called `memcached`, so `memcached:11211` is an address.
pub(super) fn is_one(text: &str) -> bool {
    let rest = text.trim().strip_prefix(SCHEME);
    rest.is_some_and(|rest| !rest.bytes().all(|b| b == b':' || b.is_ascii_digit()))
}

/// `host:port:weight`, which stands for the array that Symfony takes in place of a DSN.
pub(super) fn address(text: &str) -> Result<&str> {
    if text.contains("://") || text.contains('?') {
        return Err(Error::invalid(format!(
            "not a DSN that Symfony takes; {FORM}"
        )));
    }
    Ok(text)
}

/// The options in a list's DSNs, and its servers: those of the queries come after all others.
pub(super) fn unpack(list: &[ServerSpec]) -> Result<(Behaviors, Vec<ServerSpec>)> {
    let (mut queries, mut servers, mut more) = (Vec::new(), Vec::new(), Vec::new());
    let mut had_only_query = false;
    for spec in list {
        let text = match spec {
            ServerSpec::Text(text) if is_one(text) => text,
            _ => {
                servers.push(spec.clone());
                continue;
            }
        };
        let explain = |error: Error| error.within(format!("server {spec}"));
        for text in joined(text) {
            if had_only_query {
                return Err(explain(Error::invalid(
                    "Symfony fails on a DSN that follows one with only host[…] servers; put that \
                     one last, or all servers in it",
                )));
            }
            let dsn = parse(text).map_err(explain)?;
            had_only_query = dsn.first.is_none();
            // Symfony passes over the options of a DSN that has no server before its query.
            queries.extend(dsn.first.is_some().then_some(dsn.options));
            servers.extend(dsn.first.map(ServerSpec::Server));
            more.extend(dsn.more.into_iter().map(ServerSpec::Server));
            limits::check("servers", servers.len() + more.len(), limits::SERVERS)?;
        }
    }
    servers.append(&mut more);
    // A later DSN's options stand before an earlier one's, and prevail.
    let mut seen = HashSet::new();
    let latest_first = queries.into_iter().rev().flatten();
    let kept = latest_first.filter(|(name, _)| seen.insert(name.clone()));
    let marked = kept.map(|(name, value)| (format!("{IN_QUERY}{name}"), value));
    Ok((marked.collect(), servers))
}

/// The DSNs of a list with commas between them, which Symfony takes once it has been split.
fn joined(text: &str) -> impl Iterator<Item = &str> {
    let commas = text.match_indices(',').map(|(at, _)| at);
    let ends = commas.filter(|&at| text[at + 1..].trim_start().starts_with(SCHEME));
    ends.chain([text.len()]).scan(0, |start, end| {
        Some(&text[std::mem::replace(start, end + 1)..end])
    })
}

pub(super) fn parse(text: &str) -> Result<Dsn> {
    let rest = text.trim().strip_prefix(SCHEME).unwrap_or(text);
    let (has_authority, rest) = rest
        .strip_prefix("//")
        .map_or((false, rest), |rest| (true, rest));
    let rest = rest.split_once('@').map_or(rest, |(_login, rest)| rest);
    let rest = rest.split('#').next().unwrap_or(rest);
    let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (mut hosts, mut pairs) = (Vec::new(), Vec::new());
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        let (name, value) = (decoded(name)?, decoded(value)?);
        let name = name.trim_start_matches(' ');
        match name
            .strip_prefix("host[")
            .and_then(|host| host.strip_suffix(']'))
        {
            Some(host) => hosts.push((host.to_owned(), value)),
            None if name == "host" || name.starts_with("host[") => {
                return Err(Error::invalid(format!("bad host in the query; {FORM}")));
            }
            None => pairs.push((name.replace(['.', ' '], "_"), value)),
        }
    }
    let option = |(name, text): (String, String)| {
        options::from_query(&name, text).map(|value| (name, value))
    };
    let more = keyed(hosts)
        .into_iter()
        .map(|(host, weight)| in_query(&host, &weight));
    let dsn = Dsn {
        first: (!place.is_empty())
            .then(|| before_query(place, has_authority))
            .transpose()?,
        more: more.collect::<Result<_>>()?,
        options: keyed(pairs).into_iter().filter_map(option).collect(),
    };
    if dsn.first.is_none() && dsn.more.is_empty() {
        return Err(Error::invalid(format!("the DSN has no server; {FORM}")));
    }
    Ok(dsn)
}

fn decoded(text: &str) -> Result<String> {
    let spaced = text.replace('+', " ");
    let bytes = percent_decode_str(&spaced).collect();
    String::from_utf8(bytes)
        .map_err(|_| Error::invalid("the query is not UTF-8; mend its % escapes"))
}

/// The weight is the path's last part. `?weight=` has no effect, though Symfony's manual shows it.
fn before_query(place: &str, has_authority: bool) -> Result<Server> {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    let weighted = place.rsplit_once('/').filter(|(_, last)| is_number(last));
    let (place, weight) = weighted.unwrap_or((place, "0"));
    let weight = parse_weight(weight)?;
    if place.starts_with('/') || !has_authority {
        return server(place, 0, weight, false);
    }
    let address = place.split('/').next().unwrap_or(place);
    let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
        Some((host, "")) => (host, DEFAULT_PORT),
        Some((host, port)) if !address.contains([',', ';']) => (host, parse_port(port)?),
        _ => (address, DEFAULT_PORT),
    };
    // The brackets of an IPv6 host stay, and are hashed.
    server(host, port, weight, host.starts_with('['))
}

fn in_query(address: &str, weight: &str) -> Result<Server> {
    if address.contains(['[', ']']) {
        return Err(Error::invalid(
            "PHP can't read brackets inside host[…]; write host[::1:11211]",
        ));
    }
    let (host, port) = match address.rsplit_once(':') {
        Some((host, "")) => (host, 0),
        Some((host, port)) => (host, parse_port(port)?),
        None => (address, DEFAULT_PORT),
    };
    let weight = parse_weight(&int_of_string(weight).to_string())?;
    server(host, port, weight, host.matches(':').count() > 1)
}

fn server(host: &str, port: u16, weight: u32, is_ipv6: bool) -> Result<Server> {
    let is_joined = host.contains([',', ';', ' ']) || (host.contains(':') && !is_ipv6);
    if host.is_empty() || (is_joined && !host.starts_with('/')) {
        let host = quoted(host);
        return Err(Error::invalid(format!(
            "Symfony would take {host} for one host; {FORM}"
        )));
    }
    Server::new(host, port, weight)
}
