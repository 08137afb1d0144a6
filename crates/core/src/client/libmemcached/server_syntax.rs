//! The syntax of `memcached_servers_parse`, and libmemcached's defaults for a server.

use super::FORK;
use crate::client::Version;
use crate::server::{DEFAULT_PORT, parse_port, parse_weight};
use crate::{Error, Result, Server, limits};

/// Reads `host[:port[:weight]]` or `host:port weight`, any number of them between commas.
pub(crate) fn parse(list: &str, version: Version) -> Result<Vec<Server>> {
    let entries = list.trim_end().strip_suffix(',').unwrap_or(list).split(',');
    let entries = entries.take(limits::SERVERS + 1);
    entries.map(|entry| parse_entry(entry, version)).collect()
}

fn parse_entry(entry: &str, version: Version) -> Result<Server> {
    let space_follows = entry[entry.trim_end().len()..].contains(' ');
    let entry = entry.trim();
    // An IPv6 host keeps its brackets, and they are hashed with it.
    let brackets_end = match entry.find('[').and(entry.find(']')) {
        Some(_) if version < FORK => {
            let fix = "add it by host and port";
            return Err(Error::invalid(format!(
                "libmemcached before 1.1 can't read an IPv6 address in a list; {fix}"
            )));
        }
        end => end.unwrap_or(0),
    };
    let (host, numbers) = match entry[brackets_end..].find(':') {
        Some(colon) => (
            &entry[..brackets_end + colon],
            &entry[brackets_end + colon + 1..],
        ),
        None => (entry, "0"),
    };
    if host.is_empty() {
        return Err(Error::invalid(
            "a host is missing; write host[:port[:weight]], with an IPv6 host in brackets",
        ));
    }
    let (port, weight) = numbers.split_once([' ', ':']).unwrap_or((numbers, "1"));
    let mut server = Server::new(host, parse_port(port)?, parse_weight(weight)?)?;
    // libmemcached looks for the weight after a space first, even one that ends the entry.
    if space_follows && !numbers.contains(' ') {
        server = server.with_weight(1);
    }
    Ok(if server.is_socket() {
        server.with_port(0)
    } else {
        server
    })
}

/// An empty host is `localhost`, port 0 is 11211 unless on a socket, and weight 0 is 1.
pub(crate) fn normalize_server(mut server: Server) -> Result<Server> {
    if server.host().is_empty() {
        server =
            Server::new("localhost", server.port(), server.weight())?.over_udp(server.is_udp());
    }
    if server.port() == 0 && !server.is_socket() {
        server = server.with_port(DEFAULT_PORT);
    }
    let weight = server.weight().max(1);
    Ok(server.with_weight(weight))
}
