//! A node is a name. The address to dial is read from it, or given beside it.

use crate::client::address;
use crate::server::{parse_port, parse_weight};
use crate::{Error, Result, Server, Value};

/// What python-binary-memcached puts after the address of a server that has no login.
const NO_LOGIN: &str = "_None_None";

const SETTINGS: [&str; 6] = [
    "weight", "vnodes", "hostname", "port", "instance", "nodename",
];

pub(super) fn label(server: &Server) -> String {
    server
        .name()
        .map_or_else(|| server.to_string(), str::to_owned)
}

/// A name, or `host:port:weight [name]`.
pub(super) fn parse(spec: &str) -> Result<Server> {
    let (first, name) = spec.split_once(' ').unwrap_or((spec, ""));
    let has_port = |rest: &str| !rest.ends_with(']') && rest.contains(':');
    let is_address = |rest: &str| {
        let host = rest.rsplit_once(':').map_or(rest, |parts| parts.0);
        rest.starts_with('/') || (has_port(rest) && (host.ends_with(']') || !host.contains(':')))
    };
    match first.rsplit_once(':').filter(|(rest, _)| is_address(rest)) {
        Some((rest, weight)) if !rest.starts_with("::") => {
            let server = address::parse(rest)?.with_weight(parse_weight(weight)?);
            called(
                server,
                Some(name.trim()).filter(|n| !n.is_empty()).unwrap_or(rest),
            )
        }
        _ => named(spec),
    }
}

/// `(name, weight)`, or a name and its table of settings.
pub(super) fn parse_fields(fields: &[Value]) -> Result<Server> {
    let [name, given] = fields else {
        return Err(Value::List(fields.to_vec()).wrong_type("a node's name and its weight"));
    };
    let (name, number) = (name.text()?, |value: &Value| parse_weight(&value.digits()?));
    let Value::Map(settings) = given else {
        return Ok(named(name)?.with_weight(number(given)?));
    };
    if let Some((unknown, _)) = settings.iter().find(|row| !SETTINGS.contains(&&*row.0)) {
        return Err(Error::unknown("setting", unknown, SETTINGS));
    }
    let get = |wanted| {
        let found = settings.iter().rfind(|row| row.0 == wanted);
        found.map(|row| &row.1).filter(|value| !value.is_nothing())
    };
    let mut server = named(get("hostname").map_or(Ok(name), Value::text)?)?;
    if let Some(port) = get("port") {
        server = server.with_port(parse_port(&port.digits()?)?);
    }
    let server = Server::new(
        server.host(),
        server.port(),
        get("weight").map_or(Ok(1), number)?,
    )?;
    match get("vnodes").map(number).transpose()? {
        Some(0) => Err(Error::invalid("vnodes is 0; give at least 1")),
        vnodes => called(server.with_vnodes(vnodes.unwrap_or(0)), name),
    }
}

fn named(name: &str) -> Result<Server> {
    called(
        address::parse(name.strip_suffix(NO_LOGIN).unwrap_or(name))?,
        name,
    )
}

fn called(server: Server, name: &str) -> Result<Server> {
    match server.to_string() == name {
        true => Ok(server),
        false => server.with_name(name),
    }
}
