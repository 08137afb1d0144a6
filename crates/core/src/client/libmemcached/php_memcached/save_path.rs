//! `session.save_path`, which the extension hands to libmemcached's list parser.
//!
//! People write it as PHP's other extension, memcache, takes it. Some of that works by accident;
//! the rest makes a host that can't be reached, and is refused here.

use shardhash_placement::error::quoted;

use super::cast::leading_whole;
use super::release::V3_0;
use crate::client::Version;
use crate::client::libmemcached::parse_list;
use crate::{Error, Result, Server, limits};

const PERSISTENT: &str = "PERSISTENT=";

/// Whether `text` has something that only a save path has.
pub(super) fn is_one(text: &str) -> bool {
    let after_login = text.rsplit('@').next().unwrap_or(text);
    after_login.contains('?') || text.starts_with(PERSISTENT)
}

pub(super) fn parse(text: &str, release: Version, library: Version) -> Result<Vec<Server>> {
    let list = without_persistent_id(text, release)?;
    if list.contains("--SERVER") {
        return Err(Error::invalid(
            "this is libmemcached's option string, which only php-memcached 2.x takes as a save \
             path; read it with --options or from_options, and give the session's bare id",
        ));
    }
    let entries = list.trim_end().strip_suffix(',').unwrap_or(list).split(',');
    let mut servers = Vec::new();
    for entry in entries.take(limits::SERVERS + 1) {
        servers.extend(parse_list(&without_query(entry)?, library)?);
    }
    Ok(servers)
}

/// libmemcached skips one space after a comma. Any other before a port is part of the host.
pub(super) fn check_spaces(list: &str) -> Result<()> {
    for (position, entry) in list.split(',').enumerate() {
        let after_comma = entry.strip_prefix(char::is_whitespace);
        let entry = after_comma.filter(|_| position > 0).unwrap_or(entry);
        let host = entry.split(':').next().unwrap_or(entry);
        if host != host.trim() {
            return Err(Error::invalid(format!(
                "PHP takes the space in {} for part of the host, and can't reach it; remove the \
                 space",
                quoted(entry)
            )));
        }
    }
    Ok(())
}

fn without_persistent_id(text: &str, release: Version) -> Result<&str> {
    if !text.contains(PERSISTENT) {
        return Ok(text);
    }
    if release >= V3_0 {
        return Err(Error::invalid(
            "since 3.0, PHP stores no session if its save path has PERSISTENT=; take it out there \
             and here, or name the release that you run, as in php-memcached@2.2.0",
        ));
    }
    let id_and_list = text.strip_prefix(PERSISTENT);
    let list = id_and_list.and_then(|rest| Some(rest.split_once(' ')?.1));
    list.ok_or_else(|| Error::invalid("write PERSISTENT=id first, then a space and the servers"))
}

/// The port ends at its last digit, so a query after it is lost, `weight=` and all.
fn without_query(entry: &str) -> Result<String> {
    let (address, query) = entry.split_once('?').unzip();
    let address = address.unwrap_or(entry);
    if let Some((scheme, _)) = address.split_once("://") {
        return Err(Error::invalid(format!(
            "PHP's memcached extension takes {} for the host, and can't reach it; write host:port \
             or a socket's path. Only PHP's other extension, memcache, takes a scheme",
            quoted(scheme.trim())
        )));
    }
    let Some(query) = query else {
        return Ok(entry.to_owned());
    };
    let after_host = address.rsplit(']').next().unwrap_or(address);
    let Some((_, numbers)) = after_host.split_once(':') else {
        return Err(Error::invalid(
            "without a port, PHP takes the query for part of the host, and can't reach it; remove \
             the query, which has no effect",
        ));
    };
    // The weight is whatever follows the first space, or else the first colon, even in the query.
    let tail = format!("{numbers}?{query}");
    let weight = tail.split_once(' ').or_else(|| tail.split_once(':'));
    let weight = weight.and_then(|(_, rest)| leading_whole(rest));
    let port = numbers.split([' ', ':']).next().unwrap_or(numbers);
    let host = &address[..address.len() - numbers.len()];
    Ok(format!("{host}{port}:{}", weight.unwrap_or(1)))
}
