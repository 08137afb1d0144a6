//! A backend, as routelib and `mcp.backend` spell it.

use crate::client::address;
use crate::server::malformed_host::is_plainly_an_address;
use crate::server::without_brackets;
use crate::{Error, Result, Server, Value};

/// Reads `host:port [label] [_down_]`. A backend that is down keeps its keys, so the mark is dropped.
pub(super) fn parse(spec: &str) -> Result<Server> {
    let syntax = || Error::invalid("write host:port, with a space before any label");
    let spec = spec.trim();
    let mut words = spec
        .strip_suffix("_down_")
        .unwrap_or(spec)
        .split_whitespace();
    let (address, label) = (words.next().ok_or_else(syntax)?, words.next());
    if words.next().is_some() || label.is_some_and(is_plainly_an_address) {
        return Err(syntax());
    }
    let (host, port) = address.rsplit_once(':').ok_or_else(syntax)?;
    let server = address::parse_fields(&[without_brackets(host).into(), port.into()])?;
    match label {
        Some(label) => server.with_name(label),
        None => Ok(server),
    }
}

/// Reads the arguments of `mcp.backend(label, host, port)`.
pub(super) fn parse_fields(fields: &[Value]) -> Result<Server> {
    match fields {
        [label, address @ ..] if address.len() == 2 => {
            address::parse_fields(address)?.with_name(label.text()?)
        }
        _ => Err(Value::List(fields.to_vec()).wrong_type("(label, host, port)")),
    }
}

pub(super) fn normalize_server(server: Server) -> Result<Server> {
    if server.is_socket() {
        return Err(Error::invalid(
            "the proxy's backends can't be Unix sockets; write host:port",
        ));
    }
    address::unweighted("the proxy", server)
}
