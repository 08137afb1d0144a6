//! The ways to give one client's servers to another.

use crate::client::{ClientSpec, NodeNaming};
use crate::cluster::Cluster;
use crate::server::DEFAULT_PORT;
use crate::{Result, Server};

/// Nobody would paste a list that repeats a server more often.
const MOST_REPEATS: u32 = 100;

#[derive(Clone, Copy, Default)]
pub(super) struct Listing {
    weights: Weights,
    pub(super) names: Names,
}

#[derive(Clone, Copy, Default)]
enum Weights {
    #[default]
    Same,
    Equal,
    /// For a client that has none, each server is listed as often as its weight says.
    Repeated,
    /// A clone of a libmemcached client keeps its weighted ring only if a weight is above 1.
    Doubled,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Names {
    #[default]
    None,
    Same,
    Host,
    HostAndPort,
    /// As libmemcached's ring has it, without the usual port.
    ShortAddress,
    /// `host/ip:port`.
    AsJavaPrints,
    /// Names that sort as the list stands.
    Numbered,
    /// No names; the host name that the source has beside an IP address is dialled in its place.
    Dialled,
}

impl Listing {
    /// The same listing with each weight doubled, unless `servers` have one above 1 already.
    pub(super) fn doubled(self, servers: &[Server]) -> Option<Self> {
        let is_plain = servers.iter().all(|server| server.weight() <= 1);
        let weights = Weights::Doubled;
        (is_plain && matches!(self.weights, Weights::Same)).then_some(Self { weights, ..self })
    }

    pub(super) fn of(self, servers: &[Server]) -> Result<Vec<Server>> {
        let mut listed: Vec<Server> = Vec::new();
        for server in servers {
            let (weight, times) = match self.weights {
                Weights::Same => (server.weight(), 1),
                Weights::Equal => (1, 1),
                Weights::Repeated => (1, server.weight().min(MOST_REPEATS)),
                Weights::Doubled => (server.weight().max(1).saturating_mul(2), 1),
            };
            for _ in 0..times {
                listed.push(self.names.given(server, weight, listed.len())?);
            }
        }
        Ok(listed)
    }
}

impl Names {
    fn given(self, server: &Server, weight: u32, position: usize) -> Result<Server> {
        let ((host, port), own) = (server.address(), server.name());
        let name = match self {
            Self::None => None,
            Self::Dialled => return Server::new(own.unwrap_or(host), port, weight),
            Self::Same => own.map(str::to_owned),
            Self::Host => Some(host.to_owned()),
            Self::ShortAddress if port == DEFAULT_PORT => Some(server.host().to_owned()),
            Self::HostAndPort | Self::ShortAddress => Some(format!("{}:{port}", server.host())),
            Self::AsJavaPrints => own.map(|name| format!("{name}/{server}")),
            Self::Numbered => Some(format!("server{}", position + 1)),
        };
        let bare = Server::new(host, port, weight)?;
        match name {
            Some(name) => bare.with_name(&name),
            None => Ok(bare),
        }
    }
}

/// Whether the cluster's names are host names, each of which stands for the address beside it.
pub(super) fn has_host_names(cluster: &Cluster) -> bool {
    cluster.recipe.client.spec.node_naming == NodeNaming::HostWithIp
}

/// The listings that differ for the servers of `source`, the plainest first.
pub(super) fn all(source: &Cluster, target: &ClientSpec, takes_names: bool) -> Vec<Listing> {
    use Names::{AsJavaPrints, Dialled, Host, HostAndPort, Numbered, Same, ShortAddress};
    let mut names = vec![Names::None];
    match target.node_naming {
        _ if !takes_names => {}
        NodeNaming::HostWithIp => names.extend([Same, Host]),
        _ => names.extend([Same, ShortAddress, HostAndPort, AsJavaPrints, Numbered]),
    }
    names.extend(has_host_names(source).then_some(Dialled));
    let (mut listings, mut lists) = (Vec::new(), Vec::new());
    for weights in [Weights::Same, Weights::Equal, Weights::Repeated] {
        for &names in &names {
            let listing = Listing { weights, names };
            if let Ok(list) = listing.of(source.servers())
                && !lists.contains(&list)
            {
                lists.push(list);
                listings.push(listing);
            }
        }
    }
    listings
}
