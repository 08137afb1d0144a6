//! Server lists that the client might have, and the other spellings of its servers.

use std::collections::HashMap;
use std::net::IpAddr;

use shardhash_core::Server;
use shardhash_placement::NO_SERVER;

/// A server as the client might have it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Listed {
    pub(crate) server: Server,
    /// The first position of its address in the user's list, by which a sample knows it.
    pub(crate) holder: u32,
}

impl Listed {
    /// A stand-in for a server that the user didn't give, for lists where only positions count.
    pub(crate) fn unlisted(number: usize) -> Option<Self> {
        let server = Server::new("127.255.255.254", u16::try_from(number + 1).ok()?, 1).ok()?;
        Some(Self {
            server,
            holder: NO_SERVER,
        })
    }

    pub(crate) fn is_given(&self) -> bool {
        self.holder != NO_SERVER
    }
}

pub(crate) type Listing = Vec<Listed>;

pub(crate) fn as_given(servers: &[Server]) -> Listing {
    let mut firsts = HashMap::new();
    let listed = |(index, server)| Listed {
        holder: *firsts.entry(Server::address(server)).or_insert(index),
        server: Server::clone(server),
    };
    (0..).zip(servers).map(listed).collect()
}

pub(crate) fn without(listing: &[Listed], is_gone: impl Fn(u32) -> bool) -> Listing {
    let kept = listing.iter().filter(|listed| !is_gone(listed.holder));
    kept.cloned().collect()
}

pub(crate) fn weighted(listing: &[Listed], weights: impl IntoIterator<Item = u32>) -> Listing {
    let weigh = |(listed, weight): (&Listed, u32)| Listed {
        server: listed.server.clone().with_weight(weight),
        holder: listed.holder,
    };
    listing.iter().zip(weights).map(weigh).collect()
}

/// What else is known of a server's host, from discovery or from connecting to it.
#[derive(Clone, Debug, Default)]
pub struct Aliases {
    /// Its host name.
    pub name: Option<String>,
    /// Its IP address.
    pub ip: Option<String>,
}

/// The ways in which a client's configuration can give a host.
#[derive(Clone, Copy)]
pub(crate) enum Spelling {
    Ip,
    Name,
    /// The name up to its first dot.
    ShortName,
    /// Java's `name/ip`.
    Both,
}

impl Spelling {
    pub(crate) const ALL: [Self; 4] = [Self::Ip, Self::Name, Self::Both, Self::ShortName];

    /// `None` if the server has no such spelling that we know.
    pub(crate) fn of(self, listed: &Listed, aliases: &[Aliases]) -> Option<Listed> {
        let (server, holder) = (&listed.server, listed.holder);
        let aliases = aliases
            .get(holder as usize)
            .filter(|_| !server.is_socket())?;
        let host = server.address().0;
        let (name, ip) = match host.parse::<IpAddr>() {
            Ok(_) if matches!(host, "127.0.0.1" | "::1") => {
                (aliases.name.as_deref().or(Some("localhost")), Some(host))
            }
            Ok(_) => (aliases.name.as_deref().or(server.name()), Some(host)),
            Err(_) if host == "localhost" => {
                (Some(host), aliases.ip.as_deref().or(Some("127.0.0.1")))
            }
            Err(_) => (Some(host), aliases.ip.as_deref()),
        };
        let at = |host| Server::new(host, server.port(), server.weight()).ok();
        let server = match self {
            Self::Ip => at(ip?)?,
            Self::Name => at(name?)?,
            Self::ShortName => at(name?.split_once('.')?.0)?,
            Self::Both => at(ip?)?.with_name(name?).ok()?,
        };
        Some(Listed { server, holder })
    }
}

/// The list under each spelling that changes it.
pub(crate) fn respelled(listing: &[Listed], aliases: &[Aliases]) -> Vec<Listing> {
    let mut found: Vec<Listing> = Vec::new();
    for spelling in Spelling::ALL {
        let spell = |listed: &Listed| {
            spelling
                .of(listed, aliases)
                .unwrap_or_else(|| listed.clone())
        };
        let other: Listing = listing.iter().map(spell).collect();
        if other != listing && !found.contains(&other) {
            found.push(other);
        }
    }
    found
}
