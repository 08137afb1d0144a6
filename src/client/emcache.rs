//! emcache: rendezvous hashing with so few distinct scores that its rule for ties matters.

use std::cmp::Reverse;

use super::options::Options;
use super::{Client, Version, address};
use crate::hash::Scoring;
use crate::placement::{Placement, Rendezvous};
use crate::value::Behaviors;
use crate::{Char, Result, Server, Value};

/// The keywords of `create_client`. With `autodiscovery`, the servers are the discovered nodes.
const OPTIONS: &[&str] = &[
    "timeout",
    "max_connections",
    "min_connections",
    "purge_unused_connections_after",
    "connection_timeout",
    "cluster_events",
    "purge_unhealthy_nodes",
    "autobatching",
    "autobatching_max_keys",
    "ssl",
    "ssl_verify",
    "ssl_extra_ca",
    "username",
    "password",
    "autodiscovery",
    "autodiscovery_poll_interval",
    "autodiscovery_timeout",
];

#[derive(Clone, Debug)]
struct Emcache {
    char: Char,
    options: Options,
}

pub(super) fn create(_: Version, char: Char) -> Box<dyn Client> {
    let options = Options::default();
    Box::new(Emcache { char, options })
}

impl Client for Emcache {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![address::parse(spec)?])
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        address::parse_fields(fields)
    }

    fn admit(&self, server: Server) -> Result<Server> {
        address::admit("emcache", server)
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        self.options.set("emcache", OPTIONS, given, |_, _| Ok(()))
    }

    fn behaviors(&self) -> Behaviors {
        self.options
            .read_back(&[("purge_unhealthy_nodes", false.into())])
    }

    fn compile(&self, servers: &[Server]) -> Placement {
        let scoring = Scoring::LabelLast(self.char);
        let mut nodes = address::nodes(servers, "");
        // A tie goes to the node whose label alone scores higher, and then to the earlier.
        let alone: Vec<_> = Rendezvous::new(scoring, &nodes).scores(b"").collect();
        nodes.sort_by_key(|node| Reverse(alone[node.owner as usize].1));
        Placement::rendezvous(Rendezvous::new(scoring, &nodes))
    }
}
