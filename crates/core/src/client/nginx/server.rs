//! The arguments of an upstream's `server` directive. A backup is a server of weight 0.

use shardhash_placement::CrcChain;
use shardhash_placement::error::quoted;

use crate::client::perl::chain;
use crate::server::{parse_port, parse_weight, without_brackets};
use crate::{Error, Result, Server};

pub(super) const DOWN: &str = "down";
pub(super) const BACKUP: &str = "backup";

const HTTP_PORT: u16 = 80;

const PARAMETERS: [&str; 7] = [
    "weight",
    DOWN,
    BACKUP,
    "max_fails",
    "fail_timeout",
    "max_conns",
    "route",
];

fn words(spec: &str) -> Vec<&str> {
    let mut words: Vec<&str> = spec
        .trim_end()
        .trim_end_matches(';')
        .split_ascii_whitespace()
        .collect();
    if words.len() > 1 && words[0] == "server" {
        words.remove(0);
    }
    words
}

pub(super) fn without_down(spec: &str) -> Option<String> {
    let words = words(spec);
    let (address, parameters) = words.split_first()?;
    let others = parameters.iter().filter(|word| **word != DOWN);
    let kept = || Vec::from_iter([address].into_iter().chain(others).copied()).join(" ");
    parameters.contains(&DOWN).then(kept)
}

pub(super) fn parse(spec: &str) -> Result<Server> {
    let words = words(spec);
    let (typed, parameters) = words.split_first().unwrap_or((&"", &[]));
    let mut weight = 1;
    for &parameter in parameters {
        let refuse = |why: &str| Err(Error::invalid(format!("{} {why}", quoted(parameter))));
        match parameter.split_once('=').unwrap_or((parameter, "")) {
            ("weight", number) => match parse_weight(number)? {
                0 => return refuse("is refused by nginx; give at least 1, or write down"),
                number => weight = number,
            },
            (DOWN, _) => {
                return refuse("can't be given here; leave it out, and mark the server down");
            }
            ("resolve" | "service", _) => {
                return refuse("takes the servers from DNS; list those that nginx has found");
            }
            (BACKUP, _) if parameter != BACKUP => return refuse("takes no value; write backup"),
            (name, _) if PARAMETERS.contains(&name) => {}
            (name, _) => return Err(Error::unknown("parameter", name, PARAMETERS)),
        }
    }
    Ok(
        address(typed)?.with_weight(if parameters.contains(&BACKUP) {
            0
        } else {
            weight
        }),
    )
}

pub(super) fn is_backup(server: &Server) -> bool {
    server.weight() == 0
}

/// The ring hashes an address as it was typed, so an unusual spelling is kept as its name.
fn address(typed: &str) -> Result<Server> {
    let scheme = typed
        .split_at_checked(5)
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("unix:"));
    if let Some(path) = scheme
        .map(|parts| parts.1)
        .or(typed.starts_with('/').then_some(typed))
    {
        return Server::socket(path, 1);
    }
    let (host, digits) = host_and_port(typed);
    let port = digits.map_or(Ok(HTTP_PORT), parse_port)?;
    let bare = without_brackets(host);
    if port == 0 || bare.is_empty() || bare.contains('/') || bare.contains(':') != (bare != host) {
        return Err(Error::invalid(
            "write host[:port], [IPv6][:port] or unix:/path, and a weight after it as weight=2",
        ));
    }
    let server = Server::new(bare, port, 1)?;
    match server.to_string() == typed {
        true => Ok(server),
        false => server.with_name(typed),
    }
}

fn host_and_port(typed: &str) -> (&str, Option<&str>) {
    match typed.rsplit_once(':').filter(|_| !typed.ends_with(']')) {
        Some((host, port)) => (host, Some(port)),
        None => (typed, None),
    }
}

pub(super) fn points(server: &Server) -> CrcChain {
    let typed = server
        .name()
        .map_or_else(|| server.to_string(), str::to_owned);
    match host_and_port(&typed) {
        (host, Some(port)) if !server.is_socket() => chain(host, port),
        _ => chain(&typed, ""),
    }
}
