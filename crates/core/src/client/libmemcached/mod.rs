//! libmemcached, as a C program uses it: behaviors apply in the order given.

mod aws;
mod behavior;
pub mod c_calls;
mod memcached_st;
mod namespace;
pub mod option_string;
pub(super) mod php_memcached;
pub(super) mod pylibmc;
mod server_syntax;

pub use behavior::Behavior;
use memcached_st::{Dialect, MemcachedSt, delegate_to_memcached_st};
use server_syntax::{normalize_server, parse as parse_list};

use super::advice::Fix;
use super::options::unknown_option;
use super::{AddMode, Client, ClientSpec, OptionSpec, Version, VersionRange, in_behavior};
use crate::client::{NodeNaming, ServerList};
use crate::value::Behaviors;
use crate::{Char, Result, Server, Value};

/// The first release of the maintained fork, which fixed several getters and murmur3.
const FORK: Version = Version(1, 1, 0);

pub(super) static SPEC: ClientSpec = ClientSpec {
    name: "libmemcached",
    rule: "It takes the one-at-a-time hash modulo the number of servers, or makes a ring.",
    traps: "Behaviors apply in the order given, and that order can decide placement. They go \
        by their C names too, as in `MEMCACHED_BEHAVIOR_SORT_HOSTS`.",
    server_syntax: "`host[:port[:weight]]`, or a list of those between commas",
    outage: "Keys stay. With `remove_failed_servers` or `auto_eject_hosts`, a ring is rebuilt \
        without the server, but under a modulo keys still stay.",
    versions: &[
        VersionRange::read("1.0.10", "1.0.15").noting(
            "As 1.0.16, with murmur3 from 1.0.15. Earlier releases turn weighting on by other \
             rules, and are refused.",
        ),
        VersionRange::run("1.0.16").noting("Through pylibmc 1.6.3's wheel."),
        VersionRange::read("1.0.17", "1.0.18").noting(
            "1.0.18 differs from 1.0.16 only in \"virtual bucket\" without a map. \
                AWS's fork of 1.0.18 places as it does.",
        ),
        VersionRange::read("1.1.0", "1.1.3"),
        VersionRange::run("1.1.4"),
    ],
    options,
    create,
    // Whatever it can do, pylibmc can.
    candidates: Vec::new,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

fn options() -> Vec<OptionSpec> {
    let option = |behavior: Behavior| behavior.as_option(behavior.name());
    Behavior::all().map(option).chain(aws::OPTIONS).collect()
}

#[derive(Clone, Debug)]
struct Libmemcached(MemcachedSt, aws::AwsSettings);

fn create(version: Version, char: Char) -> Box<dyn Client> {
    Box::new(Libmemcached(
        MemcachedSt::new(version, char),
        aws::AwsSettings::default(),
    ))
}

impl Dialect for Libmemcached {
    fn spell(&self, behavior: Behavior, value: &str) -> Option<Fix> {
        Some(vec![(behavior.name().to_owned(), value.to_owned())])
    }
}

impl Client for Libmemcached {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        server_syntax::parse(spec, self.0.version())
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        self.1.check(&server)?;
        normalize_server(server)
    }

    fn add_servers(&mut self, new: &[Server], how: AddMode, all: &mut ServerList) -> Result<()> {
        self.0.add_servers(new, how, all);
        Ok(())
    }

    fn adds_while_running(&self) -> bool {
        true
    }

    fn add_mode(&self) -> AddMode {
        AddMode::AsList
    }

    fn set_behaviors(&mut self, list: &[(String, Value)], servers: &mut [Server]) -> Result<()> {
        for (name, value) in list {
            if self.1.take(name, value, servers)? {
                continue;
            }
            let behavior = Behavior::named(name)
                .or_else(|| pylibmc::behavior_named(name))
                .ok_or_else(|| unknown_option("behavior", name, SPEC.name, &options()))?;
            self.0
                .set(behavior, value, servers)
                .map_err(in_behavior(name))?;
        }
        Ok(())
    }

    fn behaviors(&self) -> Behaviors {
        let read = |behavior: Behavior| Some((behavior.name().to_owned(), self.0.get(behavior)?));
        Behavior::all()
            .filter_map(read)
            .chain(self.1.read_back())
            .collect()
    }

    fn become_clone(&mut self, servers: &mut [Server]) {
        self.0.become_clone(servers);
    }

    delegate_to_memcached_st!(0);
}
