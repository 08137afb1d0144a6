//! Servers for the clients that know an address by Python's `(host, port)` or a socket's path, and
//! have neither weights nor names.

use shardhash_placement::RendezvousNode;
use shardhash_placement::error::quoted;

use super::pool::Member;
use crate::server::{DEFAULT_PORT, parse_port, without_brackets};
use crate::{Error, Result, Server, Value};

/// Reads `host[:port]`, `[IPv6][:port]` or `[unix:]/path`. The port follows the last colon.
pub(super) fn parse(spec: &str) -> Result<Server> {
    if let Some(path) = spec
        .strip_prefix("unix:")
        .or(spec.starts_with('/').then_some(spec))
    {
        return Server::socket(path, 1);
    }
    let (host, port) = match spec.rsplit_once(':').filter(|_| !spec.ends_with(']')) {
        Some((host, port)) => (host, parse_port(port)?),
        None => (spec, DEFAULT_PORT),
    };
    if host.starts_with('[') {
        return Server::new(host.trim_matches(['[', ']']), port, 1);
    }
    Server::new(host, port, 1)
}

/// Reads `host[:port]`, `[IPv6][:port]` or `[unix://]/path[:0]`, as PHP applications spell them.
pub(super) fn parse_php(spec: &str) -> Result<Server> {
    let path = spec.strip_prefix("unix://");
    if let Some(path) = path.or(spec.starts_with('/').then_some(spec)) {
        return Server::socket(path.strip_suffix(":0").unwrap_or(path), 1);
    }
    let server = parse(spec)?;
    if server.host().is_empty() || (server.host().contains(':') && !spec.starts_with('[')) {
        return Err(Error::invalid(
            "write host:port, [IPv6]:port or unix:///path, with no weight after it",
        ));
    }
    Ok(server)
}

/// Reads `(host, port)`. Both are hashed as written, so only their plain spellings are taken.
pub(super) fn parse_fields(fields: &[Value]) -> Result<Server> {
    let [host, port] = fields else {
        return Err(Value::List(fields.to_vec()).wrong_type("(host, port)"));
    };
    if matches!(port, Value::Float(_)) {
        return Err(port.wrong_type("a port without a decimal point"));
    }
    let (host, digits) = (host.text()?, port.digits()?);
    let port = parse_port(&digits)?;
    if digits != port.to_string() {
        let digits = quoted(&digits);
        return Err(Error::invalid(format!(
            "the client would hash the port {digits} as it is typed, which shardhash can't follow; \
             only if the program passes a number, write {port}"
        )));
    }
    if host.starts_with(['[', '/']) {
        return Err(Error::invalid(format!(
            "the client can't dial the host {}; leave out brackets, and give a socket as a string",
            quoted(host)
        )));
    }
    Server::new(host, port, 1)
}

pub(super) fn normalize_server(client: &str, server: Server) -> Result<Server> {
    let unknown = match (server.weight(), server.name()) {
        (1, None) => return Server::new(without_brackets(server.host()), server.address().1, 1),
        (1, Some(name)) => format!("name {}", quoted(name)),
        (weight, _) => format!("weight {weight}"),
    };
    Err(Error::invalid(format!(
        "{client} has no way to give a server the {unknown}; if the program gives one, it uses \
         another client or hasher, so name that"
    )))
}

/// Checks a server for a `list` in which the only way to weigh a server is to repeat it.
pub(super) fn unweighted(list: &str, server: Server) -> Result<Server> {
    if server.weight() > 1 {
        return Err(Error::invalid(format!(
            "{list} has no weights; list the server {} times, at the places where the \
             program's own list has it",
            server.weight()
        )));
    }
    let port = match server.port() {
        0 if !server.is_socket() => DEFAULT_PORT,
        port => port,
    };
    Ok(server.with_port(port).with_weight(1))
}

/// Each server under its path, or its host and port with `separator` between them.
pub(super) fn nodes(members: &[Member], separator: &str) -> Vec<RendezvousNode> {
    let node = |&(owner, server): &Member| {
        let mut label = server.host().to_owned();
        if !server.is_socket() {
            label += &format!("{separator}{}", server.port());
        }
        let label = label.into_bytes();
        RendezvousNode { owner, label }
    };
    members.iter().map(node).collect()
}
