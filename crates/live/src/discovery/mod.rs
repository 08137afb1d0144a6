//! Auto Discovery: the node list that ElastiCache and Memorystore publish.

pub(super) mod endpoint;
mod reply;
mod watcher;

use std::str::FromStr;

pub use endpoint::{Endpoint, discover, discover_while};
use shardhash_core::client::{ClientId, NodeNaming};
use shardhash_core::{Error, Result, Server};
pub use watcher::{WatchOptions, Watcher, watch};

/// A cluster's nodes at one time, from [`discover`].
///
/// ```
/// use shardhash::live::{Discovery, RingName};
///
/// let found = Discovery::parse(
///     b"CONFIG cluster 0 48\r\n7\ncache1|127.0.1.1|11211 cache2|127.0.1.2|11211\n\r\nEND\r\n",
/// )?;
/// let cluster = shardhash::Cluster::new(found.servers("pylibmc", RingName::Host)?)?;
/// assert_eq!((found.version, cluster.servers().len()), (7, 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Discovery {
    /// It rises with every change to the list.
    pub version: u64,
    /// In the endpoint's order. There is at least one.
    pub nodes: Vec<Node>,
}

/// One node, as the endpoint spells it.
///
/// ```
/// use shardhash::live::Discovery;
///
/// let found = Discovery::parse(
///     b"CONFIG cluster 0 48\r\n7\ncache1|127.0.1.1|11211 cache2|127.0.1.2|11211\n\r\nEND\r\n",
/// )?;
/// let node = &found.nodes[1];
/// assert_eq!((&*node.host, &*node.ip, node.port), ("cache2", "127.0.1.2", 11211));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Node {
    /// Its host name.
    pub host: String,
    /// Its IP address, or empty if the endpoint gave none.
    pub ip: String,
    /// Its port.
    pub port: u16,
}

/// Which of a node's two names is hashed. AWS's own clients differ.
///
/// The two give different rings, so choose as your client does:
///
/// ```
/// use shardhash::live::{Discovery, RingName};
///
/// let found = Discovery::parse(
///     b"CONFIG cluster 0 48\r\n7\ncache1|127.0.1.1|11211 cache2|127.0.1.2|11211\n\r\nEND\r\n",
/// )?;
/// assert_eq!(found.servers("pylibmc", RingName::Host)?[0].host(), "cache1");
/// assert_eq!(found.servers("pylibmc", RingName::Ip)?[0].host(), "127.0.1.1");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RingName {
    /// The host name, as in AWS's libmemcached and PHP clients and in emcache.
    #[default]
    Host,
    /// The IP address, which `elasticache-java` always takes. A node that has none goes by its host name.
    Ip,
}

impl FromStr for RingName {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.trim().to_ascii_lowercase().as_str() {
            "host" => Ok(Self::Host),
            "ip" => Ok(Self::Ip),
            _ => Err(Error::unknown("ring name", name, ["host", "ip"])),
        }
    }
}

impl Discovery {
    /// The nodes as servers of `client`, for a builder or [`Cluster::set_servers`](shardhash_core::Cluster::set_servers).
    ///
    /// # Errors
    /// The client is unknown.
    pub fn servers(&self, client: &str, ring_name: RingName) -> Result<Vec<Server>> {
        let nodes = self.nodes.iter();
        ring_name.servers(client, nodes.map(|n| (&*n.host, &*n.ip, n.port)))
    }
}

impl RingName {
    /// For bindings, which keep their own nodes: [`Discovery::servers`] of hosts, IPs and ports.
    #[doc(hidden)]
    pub fn servers<'a>(
        self,
        client: &str,
        nodes: impl Iterator<Item = (&'a str, &'a str, u16)>,
    ) -> Result<Vec<Server>> {
        let naming = client.parse::<ClientId>()?.spec.node_naming;
        let server = |(host, ip, port): (&str, &str, u16)| match self {
            _ if ip.is_empty() => Server::new(host, port, 1),
            _ if naming == NodeNaming::IpOnly => Server::new(ip, port, 1),
            Self::Host if naming == NodeNaming::AsChosen => Server::new(host, port, 1),
            // Java keeps no name for an address that it was given as a literal.
            Self::Host if host != ip => Server::new(ip, port, 1)?.with_name(host),
            Self::Host | Self::Ip => Server::new(ip, port, 1),
        };
        nodes.map(server).collect()
    }
}
