//! A server as Dalli spells it.

use shardhash_placement::error::quoted;

use crate::client::Version;
use crate::server::{DEFAULT_PORT, parse_port, without_brackets};
use crate::{Error, Result, Server, limits};

pub(super) fn parse(spec: &str, version: Version) -> Result<Vec<Server>> {
    let parse = |entry: &str| match entry.strip_prefix("memcached://") {
        Some(rest) => parse_uri(rest, version),
        None => parse_address(entry),
    };
    let entries = spec.split(',').filter(|entry| !entry.is_empty());
    entries.take(limits::SERVERS + 1).map(parse).collect()
}

pub(super) fn normalize_server(server: Server, version: Version) -> Result<Server> {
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
    if server.is_socket() {
        needs(version, Version(2, 7, 3), "socket")?;
    } else if host.contains(':') {
        needs(version, Version(2, 7, 1), "IPv6 address")?;
    }
    let port = match server.port() {
        _ if server.is_socket() => 0,
        0 => DEFAULT_PORT,
        port => port,
    };
    Server::new(host, port, server.weight())
}

fn needs(version: Version, since: Version, what: &str) -> Result<()> {
    if version >= since {
        return Ok(());
    }
    let Version(major, minor, patch) = since;
    Err(Error::invalid(format!(
        "this release of Dalli takes no {what}, as {major}.{minor}.{patch} does; write host:port, \
         or name the release that Gemfile.lock has"
    )))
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
fn parse_uri(rest: &str, version: Version) -> Result<Server> {
    needs(version, Version(2, 2, 0), "URI")?;
    let authority = rest.split(['/', '?', '#']).next().unwrap_or(rest);
    let address = authority.rsplit('@').next().unwrap_or(authority);
    if address.starts_with('[') {
        // These turn the URI back into an address, and read that.
        if version < super::KEY_MANAGER_SINCE
            && let Some((host, port)) = address.split_once("]:")
        {
            return parse_address(&format!("{host}]:{}", parse_port(port)?));
        }
        return Err(Error::invalid(
            "Dalli takes the brackets in a URI for part of the host; write [IPv6]:port",
        ));
    }
    match address.split_once(':').unwrap_or((address, "")) {
        (host, "") => {
            if version >= Version(2, 7, 1) {
                needs(version, super::KEY_MANAGER_SINCE, "URI without a port")?;
            }
            Server::new(host, DEFAULT_PORT, 1)
        }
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
        let fix = "use a whole number up to 4294967295, with no 0 in front";
        Error::invalid(format!("bad port or weight {}; {fix}", quoted(digits)))
    })
}
