//! A server as it is typed, and as the ring hashes it.

use std::net::Ipv6Addr;

use crate::server::{DEFAULT_PORT, parse_port};
use crate::{Error, Result, Server};

/// The ring hashes a server as it was typed, so an unusual spelling is kept as its name.
pub(super) fn parse_address(spec: &str, weight: u32) -> Result<Server> {
    if spec.starts_with('/') {
        return Server::socket(spec, weight);
    }
    let (host, port) = match spec.rsplit_once(':') {
        Some((host, port)) => (host, parse_port(port).ok()),
        None => (spec, Some(DEFAULT_PORT)),
    };
    let is_name = !host.is_empty() && !host.contains([':', ',', '[', ' ']);
    let Some(port) = port.filter(|_| is_name || host.parse::<Ipv6Addr>().is_ok()) else {
        return Err(Error::invalid(
            "write one host[:port] with a port up to 65535, IPv6:port without brackets, \
             or /path/to/socket; give weights as a table of address and weight",
        ));
    };
    let server = Server::new(host, port, weight)?;
    if port != 0 && usual_spelling(&server) == spec {
        return Ok(server);
    }
    server.with_name(spec)
}

fn usual_spelling(server: &Server) -> String {
    if server.is_socket() {
        return server.host().to_owned();
    }
    format!("{}:{}", server.host(), server.port())
}

/// The ring looks for the port after the first colon, so an IPv6 address always keeps its port.
pub(super) fn label(server: &Server, drop_usual_port: bool) -> String {
    let typed = server
        .name()
        .map_or_else(|| usual_spelling(server), str::to_owned);
    match typed.split_once(':') {
        Some((host, port)) if drop_usual_port && parse_port(port) == Ok(DEFAULT_PORT) => {
            host.to_owned()
        }
        _ => typed,
    }
}
