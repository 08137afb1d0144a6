//! One pool of mcrouter, with the fields of the `hash` of the route that leads to it.

mod ch3;
mod file;
mod key;
mod lists;
mod rendezvous;
mod server;
mod spec;

use shardhash_placement::{CRC31, KeyHash, Placement, Table};

use self::ch3::{ATTEMPTS, Ch3, ConstShard, WeightedCh3};
use self::rendezvous::{Comparison, Rendezvous};
pub(super) use self::spec::SPEC;
use super::advice::{Fix, Goal};
use super::options::{Options, choose, namespace};
use super::{AddMode, Advice, Client, Pool, Version};
use crate::client::ServerList;
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, Value};

/// The first release that is named by its date.
const WEEKLY_FROM: Version = Version(2021, 0, 0);

/// What WeightedCh3 gives a server that the weights don't reach.
const MISSING_WEIGHT: f64 = 0.5;

/// The share of keys that may get their server regardless of its weight, without advice.
const UNWEIGHED: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Function {
    Ch3,
    WeightedCh3,
    Crc32,
    ConstShard,
    Rendezvous,
    WeightedRendezvous,
}

const FUNCTIONS: &[(&str, Function)] = &[
    ("Ch3", Function::Ch3),
    ("WeightedCh3", Function::WeightedCh3),
    ("Crc32", Function::Crc32),
    ("ConstShard", Function::ConstShard),
    ("Rendezvous", Function::Rendezvous),
    ("WeightedRendezvous", Function::WeightedRendezvous),
];

impl Function {
    fn named(name: &Value) -> Result<Self> {
        match name.text()? {
            "Latest" | "LoadBalancer" | "WeightedCh3Rv" => Err(Error::invalid(format!(
                "{name} chooses by more than the key and the pool, so where a key is can't be \
                 told; ask the servers for it"
            ))),
            _ => choose("hash_func", FUNCTIONS, name),
        }
    }

    fn has_weights(self) -> bool {
        matches!(self, Self::WeightedCh3 | Self::WeightedRendezvous)
    }

    fn has_tags(self) -> bool {
        matches!(self, Self::Rendezvous | Self::WeightedRendezvous)
    }
}

#[derive(Clone, Debug)]
struct Mcrouter {
    version: Version,
    options: Options,
    function: Function,
    salt: Vec<u8>,
    weights: Option<Vec<f64>>,
    tags: Option<Vec<String>>,
    keeps_routing_prefix: bool,
}

fn create(version: Version, _: Char) -> Box<dyn Client> {
    Box::new(Mcrouter {
        version,
        options: Options::default(),
        function: Function::Ch3,
        salt: Vec::new(),
        weights: None,
        tags: None,
        keeps_routing_prefix: false,
    })
}

impl Mcrouter {
    fn weights_of(&self, servers: usize) -> Vec<f64> {
        let mut weights = self.weights.clone().unwrap_or_default();
        weights.resize(servers, MISSING_WEIGHT);
        weights
    }

    fn rendezvous(&self, comparison: Comparison) -> Placement {
        let tags = self.tags.as_deref().unwrap_or_default();
        Placement::by_formula(Rendezvous::new(tags, comparison))
    }

    fn weighted_ch3_traps(&self, servers: usize) -> Vec<Advice> {
        let mut found = Vec::new();
        let given = self.weights.as_ref().map_or(0, Vec::len);
        if given < servers {
            let message = format!(
                "The weights cover {given} of {servers} servers, and the rest get {MISSING_WEIGHT}"
            );
            let fix = "Give a weight for each server";
            found.push(Advice::new("missing_weights", message, fix));
        }
        let mean = self.weights_of(servers).iter().sum::<f64>() / servers as f64;
        let unweighed = (1.0 - mean).powi(ATTEMPTS.into());
        if unweighed > UNWEIGHED {
            let message = format!(
                "The weights are so small that {:.0}% of the keys are placed regardless of them, \
                 even on a server of weight 0",
                100.0 * unweighed
            );
            let fix = "Scale the weights so that the largest is 1, and drop unused servers";
            found.push(Advice::new("small_weights", message, fix));
        }
        found
    }
}

fn fixes_with(function: &str) -> Vec<Fix> {
    vec![vec![("hash_func".to_owned(), function.to_owned())]]
}

impl Client for Mcrouter {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![server::parse(spec)?])
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        server::normalize_server(server)
    }

    fn add_servers(&mut self, new: &[Server], _: AddMode, all: &mut ServerList) -> Result<()> {
        self.check_lists(all.len(), all.len() + new.len())?;
        all.extend_from_slice(new);
        Ok(())
    }

    fn set_behaviors(&mut self, list: &[(String, Value)], servers: &mut [Server]) -> Result<()> {
        self.options
            .set("mcrouter", &spec::options(), list, |name, value| {
                match name {
                    "hash_func" => self.function = Function::named(value)?,
                    "salt" => self.salt = namespace(value)?.into(),
                    "weights" => self.weights = Some(lists::weights(value)?),
                    "tags" => self.tags = Some(lists::tags(value)?),
                    _ => self.keeps_routing_prefix = value.flag()?,
                }
                Ok(())
            })?;
        if self.function == Function::WeightedRendezvous && self.version < WEEKLY_FROM {
            let message = "WeightedRendezvous came after 0.41.0; check the version";
            return Err(Error::invalid(message));
        }
        self.check_lists(0, servers.len())
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[("hash_func", "Ch3".into())])
    }

    fn weights(&self, servers: &[Server]) -> Option<Vec<f64>> {
        let is_weighted = self.function.has_weights() && servers.len() > 1;
        is_weighted.then(|| self.weights_of(servers.len()))
    }

    fn server_options(&self) -> Vec<super::ServerOption> {
        self.lists()
    }

    fn advice(&self, servers: &[Server]) -> Vec<Advice> {
        let weights = self.weights.as_deref().unwrap_or_default();
        match self.function {
            Function::WeightedCh3 => self.weighted_ch3_traps(servers.len()),
            function if !function.has_weights() && weights.iter().any(|&w| w != weights[0]) => {
                let message = "The weights differ, but this hash function ignores them";
                let fixes = match function {
                    Function::Rendezvous => fixes_with("WeightedRendezvous"),
                    _ => fixes_with("WeightedCh3"),
                };
                let advice = Advice::new("ignored_weights", message, "Drop the weights");
                vec![advice.fixed_by(fixes, "Set {}, or drop the weights")]
            }
            _ => Vec::new(),
        }
    }

    fn fixes_for(&self, goal: Goal) -> Option<Vec<Fix>> {
        Some(match (goal, self.function) {
            (Goal::Ring, Function::Crc32) => fixes_with("Ch3"),
            _ => Vec::new(),
        })
    }

    fn compile(&self, pool: Pool) -> Placement {
        let servers = pool.servers.len();
        let ch3 = Ch3(servers as u32);
        let placement = match self.function {
            Function::Crc32 => Placement::new(KeyHash::Other(&CRC31), Table::modulo(servers)),
            Function::Ch3 => Placement::by_formula(ch3),
            _ if servers == 1 => Placement::by_formula(ch3),
            Function::ConstShard => Placement::by_formula(ConstShard(ch3)),
            Function::WeightedCh3 => {
                Placement::by_formula(WeightedCh3::new(&self.weights_of(servers)))
            }
            Function::Rendezvous if self.version < WEEKLY_FROM => {
                self.rendezvous(Comparison::Whole)
            }
            Function::Rendezvous => self.rendezvous(Comparison::Rounded),
            Function::WeightedRendezvous => {
                self.rendezvous(Comparison::Weighted(self.weights_of(servers)))
            }
        };
        let placement = placement.viewing(key::Hashed {
            has_routing_prefix: self.keeps_routing_prefix,
            salt: self.salt.clone(),
        });
        match self.keeps_routing_prefix {
            true => placement,
            false => placement.behind(key::Unrouted),
        }
    }
}
