//! emcache: rendezvous hashing with so few distinct scores that its rule for ties matters.

use std::cmp::Reverse;
use std::collections::HashMap;

use shardhash_placement::hash::Scoring;
use shardhash_placement::{Placement, Rendezvous};

use super::options::Options;
use super::{Candidate, Client, ClientSpec, OptionSpec, Pool, Version, VersionRange, address};
use crate::client::NodeNaming;
use crate::value::Behaviors;
use crate::{Char, Result, Server, Value, sort};

const PURGE: &str = "purge_unhealthy_nodes";

pub(super) static SPEC: ClientSpec = ClientSpec {
    name: "emcache",
    rule: "Each server gets a score from Murmur3 x64 of the key and its address, and the highest \
        wins (rendezvous hashing). There are only 640 different scores.",
    traps: "Ties are common, and the order of the list can break them. `127.0.1.1:11211` and \
        `127.0.1.11:1211` always tie.",
    server_syntax: "`host[:port]`, `[v6]:port`, `/socket` or `(host, port)`",
    outage: "Keys stay. With `purge_unhealthy_nodes`, each goes to its next best server.",
    versions: &[
        VersionRange::read("0.6.2", "1.3.3").noting("As 1.4.0. Unix sockets came in 1.3.0."),
        VersionRange::run("1.4.0")
            .noting("Its rule for unsigned `char`, where a score is one byte, was only read."),
    ],
    options,
    create,
    candidates: || vec![Candidate::of("emcache").ejecting_by(PURGE)],
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// The keywords of `create_client`. With `autodiscovery`, the servers are the discovered nodes.
fn options() -> Vec<OptionSpec> {
    let matter = [OptionSpec::ejects(PURGE), OptionSpec::secret("password")];
    let inert = "timeout max_connections min_connections purge_unused_connections_after \
        connection_timeout cluster_events autobatching autobatching_max_keys ssl ssl_verify \
        ssl_extra_ca username autodiscovery autodiscovery_poll_interval autodiscovery_timeout";
    OptionSpec::list(&matter, inert)
}

#[derive(Clone, Debug)]
struct Emcache {
    char: Char,
    options: Options,
    purges: bool,
    /// When each server's health last changed: each change sends one to the back.
    marked: HashMap<Server, u64>,
    marks: u64,
}

fn create(_: Version, char: Char) -> Box<dyn Client> {
    let options = Options::default();
    Box::new(Emcache {
        char,
        options,
        purges: false,
        marked: HashMap::new(),
        marks: 0,
    })
}

impl Client for Emcache {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![address::parse(spec)?])
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        address::parse_fields(fields)
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        address::normalize_server("emcache", server)
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        self.options
            .set("emcache", &options(), given, |name, value| {
                if name == PURGE {
                    self.purges = value.truthy()?;
                }
                Ok(())
            })
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[(PURGE, false.into())])
    }

    fn mark(&mut self, server: &Server, _: bool) -> Result<()> {
        self.marks += 1;
        self.marked.insert(server.clone(), self.marks);
        Ok(())
    }

    fn compile(&self, pool: Pool) -> Placement {
        let scoring = Scoring::LabelLast(self.char);
        let mut members = pool.members(self.purges);
        sort::by_cached_key(&mut members, |&(index, server)| {
            (pool.down[index as usize], self.marked.get(server))
        });
        let mut nodes = address::nodes(&members, "");
        // A tie goes to the node whose label alone scores higher, and then to the earlier.
        let alone: HashMap<u32, u32> = Rendezvous::new(scoring, &nodes).scores(b"").collect();
        sort::by_key(&mut nodes, |node| Reverse(alone[&node.owner]));
        Placement::rendezvous(Rendezvous::new(scoring, &nodes))
    }
}
