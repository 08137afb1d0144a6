//! memjs, for Node.js: Java's `String.hashCode` without its sign, modulo the number of servers.

use shardhash_placement::{Failover, KeyHash, OtherHash, Placement, Retry, Table};

use super::options::Options;
use super::spymemcached::hashes::NATIVE;
use super::{
    Advice, Candidate, Client, ClientSpec, OptionSpec, Order, Pool, Version, VersionRange, address,
};
use crate::client::NodeNaming;
use crate::server::{DEFAULT_PORT, parse_port};
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, Value};

pub(super) static SPEC: ClientSpec = ClientSpec {
    name: "memjs",
    rule: "It takes Java's `String.hashCode` without its sign, modulo the number of servers.",
    traps: "It has no weights and no ring. It agrees with Java's clients only on keys whose \
        hash is not negative.",
    server_syntax: "`[user:password@]host[:port]`, or a list of those between commas",
    outage: "Keys stay. With `failover`, they all go to the next server in the list that is up.",
    versions: &[VersionRange::run("1.3.2")],
    options,
    create,
    candidates: || {
        let memjs = Candidate::of("memjs").ejecting_by(FAILOVER);
        vec![memjs.ordered(Order::Slots)]
    },
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

const FAILOVER: &str = "failover";
const TIMER: &str = "failoverTime";

fn options() -> Vec<OptionSpec> {
    let matter = [OptionSpec::ejects(FAILOVER), OptionSpec::secret("password")];
    let inert = "failoverTime retries retry_delay expires logger serializer timeout conntimeout \
        keepAlive keepAliveDelay username";
    OptionSpec::list(&matter, inert)
}

static KEY_HASH: OtherHash = OtherHash {
    name: "String.hashCode without its sign",
    function: |key| (NATIVE.function)(key).cast_signed().unsigned_abs(),
    many: None,
};

#[derive(Clone, Debug, Default)]
struct Memjs {
    options: Options,
    fails_over: bool,
}

fn create(_: Version, _: Char) -> Box<dyn Client> {
    Box::<Memjs>::default()
}

impl Client for Memjs {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        let server = |entry: &str| {
            let (host, port) = entry.trim().split_once(':').unwrap_or((entry.trim(), ""));
            if host.is_empty() || host.starts_with('/') || port.contains(':') {
                return Err(Error::invalid(
                    "write host[:port]; memjs takes no IPv6 address, socket or weight",
                ));
            }
            match port {
                "" => Server::new(host, DEFAULT_PORT, 1),
                _ => Server::new(host, parse_port(port)?, 1),
            }
        };
        spec.split(',').map(server).collect()
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        address::normalize_server("memjs", server)
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        self.options.set("memjs", &options(), given, |name, value| {
            if name == FAILOVER {
                self.fails_over = value.truthy()?;
            }
            Ok(())
        })
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[(FAILOVER, false.into())])
    }

    fn advice(&self, _: &[Server]) -> Vec<Advice> {
        let timer = self.options.get(TIMER).filter(|_| self.fails_over);
        Vec::from_iter(timer.and_then(|time| Advice::of_retry_timer(TIMER, time, 1)))
    }

    fn compile(&self, pool: Pool) -> Placement {
        let (hash, table) = (KeyHash::Other(&KEY_HASH), Table::modulo(pool.servers.len()));
        match self.fails_over && pool.any_down() {
            true => Placement::failing_over(Failover::new(hash, table, pool.down, NextInList)),
            false => Placement::new(hash, table),
        }
    }
}

#[derive(Debug)]
struct NextInList;

impl Retry for NextInList {
    fn retry(&self, failover: &Failover, _: &[u8], hash: u32) -> Option<u32> {
        let own = failover.table.index(hash);
        let mut others = (own..failover.servers()).chain(0..own);
        others.find_map(|index| failover.if_up(index))
    }
}
