//! libmemcached, as a C program uses it: behaviors apply in the order given.

mod behavior;
mod machine;
mod namespace;
pub(crate) mod option_string;
mod server_list;

pub(crate) use behavior::Behavior;
pub(crate) use machine::Machine;
pub(super) use server_list::{admit, parse as parse_list};

use super::Pool;
use super::{Adding, Client, Version, in_behavior};
use crate::placement::Placement;
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, Value};

/// The first release of the maintained fork, which mended several getters and murmur3.
const FORK: Version = Version(1, 1, 0);

#[derive(Clone, Debug)]
struct Libmemcached(Machine);

pub(super) fn create(version: Version, char: Char) -> Box<dyn Client> {
    Box::new(Libmemcached(Machine::new(version, char)))
}

impl Client for Libmemcached {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        server_list::parse(spec, self.0.version())
    }

    fn admit(&self, server: Server) -> Result<Server> {
        admit(server)
    }

    fn add_servers(&mut self, new: &[Server], how: Adding, all: &mut Vec<Server>) -> Result<()> {
        self.0.add_servers(new, how, all);
        Ok(())
    }

    fn adds_while_running(&self) -> bool {
        true
    }

    fn adding(&self) -> Adding {
        Adding::AsList
    }

    fn set_behaviors(&mut self, list: &[(String, Value)], servers: &mut [Server]) -> Result<()> {
        for (name, value) in list {
            let behavior = Behavior::named(name)
                .or_else(|| super::pylibmc::behavior_named(name))
                .ok_or_else(|| {
                    Error::unknown("behavior", name, Behavior::all().map(Behavior::name))
                })?;
            self.0
                .set(behavior, value, servers)
                .map_err(in_behavior(name))?;
        }
        Ok(())
    }

    fn behaviors(&self) -> Behaviors {
        let read = |behavior: Behavior| Some((behavior.name().to_owned(), self.0.get(behavior)?));
        Behavior::all().filter_map(read).collect()
    }

    fn become_clone(&mut self, servers: &mut [Server]) {
        self.0.become_clone(servers);
    }

    fn machine(&self) -> Option<&Machine> {
        Some(&self.0)
    }

    fn mark(&mut self, _: &Server, _: bool) -> Result<()> {
        self.0.mark();
        Ok(())
    }

    fn compile(&self, pool: Pool) -> Placement {
        self.0.compile(pool)
    }
}
