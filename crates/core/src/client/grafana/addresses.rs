//! The setting `addresses`. It places no key, but it can show that the servers given are not the
//! ones that the product sorts.

use std::collections::HashSet;

use crate::client::Advice;
use crate::server::without_brackets;
use crate::{Server, Value};

#[derive(Clone, Debug, Default)]
pub(super) enum Addresses {
    /// None, a template, or a mixture.
    #[default]
    Unknown,
    Listed(HashSet<String>),
    /// From `dns+` or `dnssrv+`.
    Ips,
    /// From `dnssrvnoa+`.
    Names,
}

impl Addresses {
    pub(super) fn of(value: &Value) -> Self {
        let items = value.list().unwrap_or(std::slice::from_ref(value));
        let texts = items.iter().filter_map(|item| item.text().ok());
        let entries = texts.flat_map(|text| text.split(',')).map(str::trim);
        let entries = Vec::from_iter(entries.filter(|entry| !entry.is_empty()));
        let all = |is: fn(&str) -> bool| !entries.is_empty() && entries.iter().all(|e| is(e));
        if all(|entry| entry.starts_with("dns+") || entry.starts_with("dnssrv+")) {
            Self::Ips
        } else if all(|entry| entry.starts_with("dnssrvnoa+")) {
            Self::Names
        } else if all(|entry| !entry.contains(['+', '$', '{', '"', '\''])) {
            Self::Listed(entries.into_iter().map(str::to_owned).collect())
        } else {
            Self::Unknown
        }
    }

    /// It looks at every server only when there are as many as the setting lists.
    pub(super) fn doubt(&self, servers: &[Server]) -> Option<Advice> {
        let is_ip = |server: &&Server| {
            without_brackets(server.host())
                .parse::<std::net::IpAddr>()
                .is_ok()
        };
        let ends = [servers.first()?, servers.last()?];
        let (message, fix) = match self {
            Self::Listed(listed)
                if listed.len() != servers.len()
                    || *listed != servers.iter().map(Server::to_string).collect() =>
            {
                (
                    "The setting addresses lists other servers than those given, and is not used",
                    "Give each of its addresses once as a server, or leave it out",
                )
            }
            Self::Ips if !ends.iter().all(is_ip) => (
                "With dns+ or dnssrv+ the product sorts IP addresses, and the names given may sort \
                 otherwise",
                "Give the servers by IP address",
            ),
            Self::Names if ends.iter().any(is_ip) => (
                "With dnssrvnoa+ the product sorts host names, and the IP addresses given may sort \
                 otherwise",
                "Give the servers by the names in the SRV records",
            ),
            _ => return None,
        };
        Some(Advice::new("other_addresses", message, fix))
    }
}
