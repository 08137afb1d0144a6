//! Java's socket addresses, read and printed without resolving anything.
//!
//! `host/ip:port` becomes a server at the IP address, with the host as its name.

use std::net::IpAddr;

use shardhash_placement::error::quoted;

use crate::client::rings::short_label;
use crate::server::{DEFAULT_PORT, parse_port, parse_weight, without_brackets};
use crate::{Error, Result, Server, Value, limits};

/// `KetamaNodeKeyFormatter.Format`.
#[derive(Clone, Copy, Debug)]
pub(in crate::client) enum Format {
    Spymemcached,
    Libmemcached,
}

/// The entries of a list as `AddrUtil.getAddresses` takes it.
pub(super) fn entries(list: &str) -> impl Iterator<Item = &str> {
    list.split(|c: char| c == ',' || c.is_ascii_whitespace())
        .filter(|entry| !entry.is_empty())
}

pub(in crate::client) fn parse_list(list: &str) -> Result<Vec<Server>> {
    entries(list).take(limits::SERVERS + 1).map(parse).collect()
}

/// Reads `(address, weight)`.
pub(in crate::client) fn parse_weighted(fields: &[Value]) -> Result<Server> {
    let [entry, weight] = fields else {
        return Err(Value::List(fields.to_vec()).wrong_type("an address and its weight"));
    };
    Ok(parse(entry.text()?)?.with_weight(parse_weight(&weight.digits()?)?))
}

pub(in crate::client) fn parse(entry: &str) -> Result<Server> {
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
pub(in crate::client) fn normalize_server(server: &Server) -> Result<Server> {
    if server.is_socket() {
        return Err(Error::invalid(
            "this client has no Unix sockets; write host/ip:port",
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
pub(in crate::client) fn label(server: &Server, format: Format) -> Result<String> {
    match format {
        Format::Spymemcached => Ok(socket_address(server)?.trim_start_matches('/').to_owned()),
        Format::Libmemcached => Ok(short_label(&Server::new(
            host_name(server)?,
            server.port(),
            1,
        )?)),
    }
}

/// `InetSocketAddress.toString`: `host/ip:port`, where the host may be empty.
pub(in crate::client) fn socket_address(server: &Server) -> Result<String> {
    let (name, ip) = (server.name().unwrap_or_default(), printed(ip_of(server)?));
    Ok(format!("{name}/{ip}:{}", server.port()))
}

/// `getHostAddress`, with the port unless that is memcached's usual one.
pub(in crate::client) fn short_ip_label(server: &Server) -> Result<String> {
    let ip = printed(ip_of(server)?);
    Ok(short_label(&Server::new(
        without_brackets(&ip),
        server.port(),
        1,
    )?))
}

/// `getHostName`, or a refusal if Java would get that from reverse DNS.
pub(in crate::client) fn host_name(server: &Server) -> Result<&str> {
    let host = server.host();
    match (server.name(), ip_address(host)) {
        (Some(name), _) => Ok(name),
        (None, None) => Ok(host),
        (None, Some(ip)) => Err(Error::invalid(format!(
            "this ring holds the name that reverse DNS gives {host}, and shardhash \
             never asks DNS; write name/{server}, or {}/{server} if it has no name",
            without_brackets(&printed(ip))
        ))),
    }
}

/// The server's IP address, or a refusal if only its name was given.
pub(in crate::client) fn ip_of(server: &Server) -> Result<IpAddr> {
    let (host, port) = (server.host(), server.port());
    ip_address(host).ok_or_else(|| {
        Error::invalid(format!(
            "this client's ring holds the IP address of {}, and shardhash never resolves a name; \
             write host/ip:port, as in {host}/10.0.0.1:{port}",
            quoted(host)
        ))
    })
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
