//! Java's socket addresses, read and printed without resolving anything.
//!
//! `host/ip:port` becomes a server at the IP address, with the host as its name.

use std::net::IpAddr;

use crate::client::rings::short_label;
use crate::error::quoted;
use crate::server::{DEFAULT_PORT, parse_port, without_brackets};
use crate::{Error, Result, Server};

/// `KetamaNodeKeyFormatter.Format`.
#[derive(Clone, Copy, Debug)]
pub(super) enum Format {
    Spymemcached,
    Libmemcached,
}

/// The entries of a list as `AddrUtil.getAddresses` takes it.
pub(super) fn entries(list: &str) -> impl Iterator<Item = &str> {
    list.split(|c: char| c == ',' || c.is_ascii_whitespace())
        .filter(|entry| !entry.is_empty())
}

pub(super) fn parse(entry: &str) -> Result<Server> {
    let (host, port) = entry
        .rsplit_once(':')
        .ok_or_else(|| Error::invalid("write ip:port, host:port or host/ip:port"))?;
    let port = parse_port(port)?;
    let (name, host) = match host.split_once('/') {
        Some((_, ip)) if ip_address(ip).is_none() => return Err(bad_host(ip)),
        Some(name_and_ip) => name_and_ip,
        None => ("", host),
    };
    let server = Server::new(host, port, 1)?;
    match name {
        "" => Ok(server),
        _ => server.with_name(name),
    }
}

/// Gives each IP address one spelling, so that equal addresses compare equal.
pub(super) fn admit(server: &Server) -> Result<Server> {
    if server.is_socket() {
        return Err(Error::invalid(
            "spymemcached has no Unix sockets; write host/ip:port",
        ));
    }
    let host = server.host();
    // Java reads 127.1 as an address too.
    let is_numeric = host.chars().all(|c| c == '.' || c.is_ascii_digit());
    let host = match ip_address(host) {
        Some(ip) => ip.to_string(),
        None if is_numeric || host.contains([':', '[']) => return Err(bad_host(host)),
        None => host.to_owned(),
    };
    let port = match server.port() {
        0 => DEFAULT_PORT,
        port => port,
    };
    let admitted = Server::new(&host, port, server.weight())?;
    match server.name() {
        Some(name) => admitted.with_name(name),
        None => Ok(admitted),
    }
}

/// The server's name in the ring, or a refusal if Java would get a part of it from DNS.
pub(super) fn label(server: &Server, format: Format) -> Result<String> {
    let (host, port) = (server.host(), server.port());
    match (format, server.name(), ip_address(host)) {
        (Format::Spymemcached, None, Some(ip)) => Ok(format!("{}:{port}", printed(ip))),
        (Format::Spymemcached, Some(name), Some(ip)) => {
            Ok(format!("{name}/{}:{port}", printed(ip)))
        }
        (Format::Spymemcached, _, None) => Err(Error::invalid(format!(
            "spymemcached's ring holds the IP address of {}, and shardhash never resolves a name; \
             write host/ip:port, as in {host}/10.0.0.1:{port}",
            quoted(host)
        ))),
        (Format::Libmemcached, Some(name), _) => Ok(short_label(&Server::new(name, port, 1)?)),
        (Format::Libmemcached, None, None) => Ok(short_label(server)),
        (Format::Libmemcached, None, Some(ip)) => Err(Error::invalid(format!(
            "the LIBMEMCACHED format holds the name that reverse DNS gives {host}, and shardhash \
             never asks DNS; write name/{server}, or {}/{server} if it has no name",
            without_brackets(&printed(ip))
        ))),
    }
}

fn ip_address(host: &str) -> Option<IpAddr> {
    let ip: IpAddr = without_brackets(host).parse().ok()?;
    Some(ip.to_canonical())
}

/// As Java 14 and later print it in a socket address: IPv6 in brackets, with all eight groups.
fn printed(ip: IpAddr) -> String {
    match ip {
        IpAddr::V4(ip) => ip.to_string(),
        IpAddr::V6(ip) => format!("[{}]", ip.segments().map(|s| format!("{s:x}")).join(":")),
    }
}

fn bad_host(host: &str) -> Error {
    Error::invalid(format!(
        "bad address {}; write ip:port or host/ip:port, with an IP such as 10.0.0.1 or [::1]",
        quoted(host)
    ))
}
