//! A server as `addServer` takes it, or as an entry of `session.save_path`.

use shardhash_placement::error::quoted;

use crate::client::libmemcached::php_memcached::int_of_string;
use crate::server::{parse_port, parse_weight, without_brackets};
use crate::{Error, Result, Server, Value, limits};

const UNIX: &str = "unix:";

/// What the ring's texts start with.
pub(super) fn label(server: &Server) -> String {
    match server.name() {
        Some(name) => name.to_owned(),
        None if server.is_socket() => format!("unix://{}:0", server.host()),
        None => server.to_string(),
    }
}

pub(super) fn entries(list: &str) -> impl Iterator<Item = &str> {
    let entries = list.split(|c: char| c == ',' || c.is_ascii_whitespace());
    entries
        .filter(|entry| !entry.is_empty())
        .take(limits::SERVERS + 1)
}

/// Whether `entry` has something that only a save path has.
pub(super) fn is_of_save_path(entry: &str) -> bool {
    entry.contains('?') || (entry.contains("://") && !entry.starts_with(UNIX))
}

pub(super) fn parse(entry: &str, default_port: u16) -> Result<Server> {
    if is_of_save_path(entry) || entry.starts_with(UNIX) {
        return parse_url(entry);
    }
    if entry.starts_with('/') {
        let (path, weight) = entry.rsplit_once(':').unwrap_or((entry, "1"));
        return Server::socket(path, parse_weight(weight)?.max(1));
    }
    let (host, numbers) = split_host(entry);
    let (port, weight) = numbers.split_once(':').unwrap_or((numbers, "1"));
    let port = if port.is_empty() {
        default_port
    } else {
        parse_port(port)?
    };
    Server::new(host, port, parse_weight(weight)?)
}

/// The host without brackets, and what follows its colon.
fn split_host(address: &str) -> (&str, &str) {
    let after_brackets = address.rfind(']').unwrap_or(0);
    let colon = address[after_brackets..].find(':');
    let (host, rest) = address.split_at(colon.map_or(address.len(), |at| after_brackets + at));
    let bare = without_brackets(host);
    (
        if bare.contains(':') { bare } else { host },
        rest.get(1..).unwrap_or_default(),
    )
}

/// An entry of a save path.
pub(super) fn parse_url(entry: &str) -> Result<Server> {
    let (address, query) = entry.split_once('?').unwrap_or((entry, ""));
    if query.contains('%') {
        let query = quoted(query);
        return Err(Error::invalid(format!(
            "write the query {query} without % escapes"
        )));
    }
    let weight = query
        .rsplit('&')
        .find_map(|pair| pair.strip_prefix("weight="));
    let weight = weight.map_or(1, int_of_string);
    let weight = parse_weight(&weight.to_string())?;
    if let Some(path) = address.strip_prefix(UNIX) {
        let path = path.strip_prefix("//").unwrap_or(path);
        return Server::socket(path.strip_suffix(":0").unwrap_or(path), weight);
    }
    let address = address.split_once("://").map_or(address, |parts| parts.1);
    match split_host(address.trim_end_matches('/')) {
        (host, port) if host.is_empty() || port.is_empty() || host.contains('/') => {
            Err(Error::invalid(format!(
                "PHP can't reach {} in a save path; write tcp://host:port or unix:///path",
                quoted(entry)
            )))
        }
        (host, port) => Server::new(host, parse_port(port)?, weight),
    }
}

/// `(host, port, weight)`, or `addServer`'s own `(host, port, persistent, weight, …)`. The host is
/// hashed as it was typed, so an unusual spelling is kept as the server's name.
pub(super) fn parse_fields(fields: &[Value], default_port: u16) -> Result<Server> {
    let (host, port, weight) = match fields {
        [host] => (host, None, None),
        [host, port] | [host, port, Value::Bool(_)] => (host, Some(port), None),
        [host, port, weight]
        | [host, port, _, weight]
        | [host, port, _, weight, _]
        | [host, port, _, weight, _, _] => (host, Some(port), Some(weight)),
        _ => return Err(Value::List(fields.to_vec()).wrong_type("(host, port, weight)")),
    };
    let typed = crate::secret::without_logins(host.text()?)?;
    let port = port.map_or(Ok(default_port), |port| parse_port(&port.digits()?))?;
    let weight = weight.map_or(Ok(1), |weight| parse_weight(&weight.digits()?))?;
    let server = match typed.strip_prefix("unix://") {
        Some(path) => Server::socket(path, weight)?,
        None => {
            let host = typed.strip_prefix("tcp://").unwrap_or(&typed);
            Server::new(without_brackets(host), port, weight)?
        }
    };
    match format!("{typed}:{port}") {
        name if name == label(&server) => Ok(server),
        name => server.with_name(&name),
    }
}
