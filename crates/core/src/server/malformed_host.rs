//! Text that was given as one host and plainly isn't one.
//!
//! Clients hash whatever they are given, so such a mistake would get an answer and no error.

use std::net::{IpAddr, Ipv6Addr};

use shardhash_placement::error::quoted;

use super::odd_host::Oddity;
use super::{Server, without_brackets};
use crate::{Error, Result};

const SEVERAL: &str = "looks like several servers; give each an entry of its own in the list, or \
    on a command line put commas between them";
const PASTED: &str = "looks like a pasted list or string; give the servers themselves, each as an \
    entry of its own, without the quotes and brackets around them";
const URI: &str = "looks like a URI or has a query string, which this client doesn't take here; \
    give the address alone, and any weight or option that goes with it in the client's own way";

impl Server {
    /// Refuses a host that is plainly a list, a URI or a host with its port, as a cluster does.
    /// It is for the bindings, and no part of the API.
    #[doc(hidden)]
    pub fn check_host(&self) -> Result<()> {
        // The searches below would be a twentieth of building a ring.
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b".-_".contains(&byte);
        if self.host().bytes().all(is_plain) {
            return Ok(());
        }
        let host = self.host().trim();
        let mistake = match self.is_socket() {
            true => mistake_in_path(host).map(str::to_owned),
            false => mistake_in_host(host)
                .map(|general| Oddity::of_marks(host).map_or(general, Oddity::mistake)),
        };
        mistake.map_or(Ok(()), |mistake| {
            Err(Error::invalid(format!(
                "the host {} {mistake}",
                quoted(host)
            )))
        })
    }
}

/// A path may hold any character, so only what follows a separator gives a list away.
fn mistake_in_path(path: &str) -> Option<&'static str> {
    let is_server = |word: &str| word.starts_with('/') || is_plainly_an_address(word);
    if path.split(is_separator).skip(1).any(is_server) {
        return Some(SEVERAL);
    }
    let (_, query) = path.split_once('?')?;
    query.contains('=').then_some(URI)
}

fn mistake_in_host(host: &str) -> Option<String> {
    let bare = without_brackets(host);
    let mistake = if is_pasted(bare) && !has_port(host) {
        PASTED
    } else if bare.contains("://") || bare.contains('?') {
        URI
    } else if bare.contains(is_separator) {
        SEVERAL
    } else if !bare.contains(':') || is_ipv6(bare) {
        return None;
    } else if let Some((host, port)) = host_and_port(host) {
        let host = quoted(without_brackets(host));
        return Some(format!(
            "has a port inside it; give the host {host} and the port {port}, each once"
        ));
    } else {
        "is neither a name nor an IPv6 address; give the host and its port, each once, with an \
         IPv6 address in brackets where a port follows it"
    };
    Some(mistake.to_owned())
}

/// Says what `text` was meant to be, if that shows, before the `refusal` of a client's parser.
pub fn explain(text: &str, refusal: Error, parses: impl Fn(&str) -> bool) -> Error {
    let text = text.trim();
    let is_server = |entry: &str| is_plainly_an_address(entry) || parses(entry);
    let is_list = |separator: fn(char) -> bool| {
        let entries = text.split(separator).map(str::trim);
        let mut entries = entries.filter(|entry| !entry.is_empty());
        entries.clone().nth(1).is_some() && entries.all(is_server)
    };
    let address = text.split_once("://").map_or(text, |(_, rest)| rest);
    let address = address.split(['?', ',']).next().unwrap_or(address);
    let is_uri = text.contains("://") || text.contains('?');
    let by_marks = Oddity::of_marks(text).map(Oddity::mistake);
    let mistake = if let Some(mistake) = &by_marks {
        mistake
    } else if is_pasted(text) && text.contains(['\'', '"', ',']) {
        PASTED
    } else if is_uri && is_server(address.trim_end_matches('/')) {
        URI
    } else if is_list(|c| ",;\n".contains(c)) || is_list(is_separator) {
        SEVERAL
    } else {
        return refusal;
    };
    Error::new(
        refusal.kind(),
        format!("this {mistake} (as it is: {refusal})"),
    )
}

/// An IP address, with any port and weight, or a name with a port like memcached's.
pub fn is_plainly_an_address(text: &str) -> bool {
    let is_ip = |host: &str| without_brackets(host).parse::<IpAddr>().is_ok();
    let with_port = |text: &str| {
        host_and_port(text).is_some_and(|(host, port)| {
            let is_name = host
                .chars()
                .all(|c| c.is_alphanumeric() || "-._".contains(c));
            is_ip(host) || host == "localhost" || (is_name && (11211..11300).contains(&port))
        })
    };
    is_ip(text) || with_port(text) || host_and_port(text).is_some_and(|(rest, _)| with_port(rest))
}

fn is_separator(c: char) -> bool {
    c == ',' || c == ';' || c.is_whitespace()
}

fn is_pasted(text: &str) -> bool {
    text.starts_with(['\'', '"', '[', '(', '{']) || text.ends_with([']', ')', '}'])
}

pub(crate) fn is_ipv6(host: &str) -> bool {
    let address = host.split_once('%').map_or(host, |(address, _)| address);
    address.parse::<Ipv6Addr>().is_ok()
}

/// Whether this is `[IPv6]:port`.
fn has_port(text: &str) -> bool {
    host_and_port(text).is_some_and(|(host, _)| is_ipv6(without_brackets(host)))
}

fn host_and_port(text: &str) -> Option<(&str, u16)> {
    let (host, port) = text.rsplit_once(':')?;
    let is_host = !host.is_empty() && !host.ends_with(':');
    Some((host, port.parse().ok()?)).filter(|_| is_host)
}
