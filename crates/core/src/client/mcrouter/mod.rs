//! One pool of mcrouter, with the fields of the `hash` of the route that leads to it.

mod ch3;
mod failover;
mod file;
mod hash_route;
mod key;
mod lists;
mod rendezvous;
mod server;
mod spec;

use std::collections::HashSet;

use shardhash_placement::error::quoted;
use shardhash_placement::{CRC31, KeyHash, Placement, Table};

use self::ch3::{ATTEMPTS, Ch3, ConstShard, WeightedCh3};
use self::failover::{Tries, Try};
use self::hash_route::HashRoute;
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

    /// Whether both start from the same hash of a key.
    fn is_kin_of(self, other: Self) -> bool {
        let kind = |function: Self| (function == Self::Crc32, function.has_tags());
        kind(self) == kind(other)
    }

    fn has_tags(self) -> bool {
        matches!(self, Self::Rendezvous | Self::WeightedRendezvous)
    }
}

/// How the route over a pool's servers chooses among them.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Route {
    Hashed,
    Everywhere,
    First,
}

const ROUTES: &[(&str, Route)] = &[
    ("PoolRoute", Route::Hashed),
    ("AllSyncRoute", Route::Everywhere),
    ("AllAsyncRoute", Route::Everywhere),
    ("AllFastestRoute", Route::Everywhere),
    ("AllInitialRoute", Route::Everywhere),
    ("AllMajorityRoute", Route::Everywhere),
    ("FailoverRoute", Route::First),
    ("FailoverWithExptimeRoute", Route::First),
    ("MissFailoverRoute", Route::First),
];

impl Route {
    /// What a route of this `kind` does with `Pool|name`, if that can be told.
    fn over_servers(kind: &str) -> Option<Self> {
        Some(ROUTES.iter().find(|route| route.0 == kind)?.1)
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
    route: Route,
    failover: Vec<Try>,
    hash_route: Option<HashRoute>,
    /// The fields of its file that mcrouter doesn't read.
    ignored: Vec<String>,
    down: HashSet<String>,
}

fn create(version: Version, _: Char) -> Box<dyn Client> {
    Box::new(Mcrouter::new(version))
}

impl Mcrouter {
    fn new(version: Version) -> Self {
        Self {
            version,
            options: Options::default(),
            function: Function::Ch3,
            salt: Vec::new(),
            weights: None,
            tags: None,
            keeps_routing_prefix: false,
            route: Route::Hashed,
            failover: Vec::new(),
            hash_route: None,
            ignored: Vec::new(),
            down: HashSet::new(),
        }
    }

    /// The choice among so many `servers`, for the bytes that are hashed.
    fn picks(&self, servers: usize) -> Placement {
        let ch3 = Ch3(servers as u32);
        match self.function {
            _ if self.route == Route::First => {
                Placement::new(KeyHash::Other(&CRC31), Table::Fixed(0))
            }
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
        }
    }

    /// `picks` for whole keys.
    fn viewed(&self, picks: Placement, salt: &[u8]) -> Placement {
        let placement = picks.viewing(key::Hashed {
            has_routing_prefix: self.keeps_routing_prefix,
            salt: salt.to_vec(),
        });
        match self.keeps_routing_prefix {
            true => placement,
            false => placement.behind(key::Unrouted),
        }
    }

    /// The placement while a server is down, if the route then leads elsewhere in the pool.
    fn failing_over(&self, pool: &Pool) -> Option<Placement> {
        let mut salts = vec![&self.salt[..]];
        salts.extend(self.failover.iter().map_while(|next| match next {
            Try::Salted(salt) => Some(salt.as_bytes()),
            _ => None,
        }));
        let ends_in_order = self.route == Route::Everywhere
            || self.failover.get(salts.len() - 1) == Some(&Try::InOrder);
        if !pool.down.contains(&true) || (salts.len() == 1 && !ends_in_order) {
            return None;
        }
        let salted = |salt: &[u8]| {
            self.picks(pool.servers.len()).viewing(key::Hashed {
                has_routing_prefix: false,
                salt: salt.to_vec(),
            })
        };
        let tries = Tries::new(
            salts.into_iter().map(salted).collect(),
            pool.down,
            ends_in_order,
        );
        Some(self.viewed(Placement::by_formula(tries), b""))
    }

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
                    spec::ROUTE => self.route = choose("route", ROUTES, value)?,
                    spec::FAILOVER => self.failover = Try::list(value)?,
                    spec::HASH_ROUTE => {
                        self.hash_route = Some(HashRoute::read(value, Self::new(self.version))?);
                    }
                    spec::IGNORED => self.ignored = lists::tags(value).unwrap_or_default(),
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
        if self.route == Route::First {
            let first = servers
                .iter()
                .position(|s| !self.down.contains(&s.to_string()));
            return Some(
                (0..servers.len())
                    .map(|at| f64::from(Some(at) == first))
                    .collect(),
            );
        }
        let is_weighted =
            self.function.has_weights() && self.route == Route::Hashed && servers.len() > 1;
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

    fn warnings(&self, servers: &[Server]) -> Vec<Advice> {
        let mut found = Vec::from_iter(failover::warning(&self.failover, &self.down));
        if self.route == Route::Everywhere && servers.len() > 1 {
            let message = "The route writes every key to every server of the pool. A look-up names \
                one of them, and shares and moves count only that one";
            found.push(Advice::new(
                "replicated",
                message,
                "Look for a key on any of them",
            ));
        }
        found.extend(
            self.hash_route
                .iter()
                .filter_map(|above| above.warning(self, servers.len())),
        );
        if !self.ignored.is_empty() {
            let fields = quoted(&self.ignored.join(", "));
            let message = format!("mcrouter ignores {fields}, and so does shardhash");
            let fix = "Remove it. To have it count, which moves keys, put hash_func or salt in a \
                PoolRoute's hash, or directly in a HashRoute";
            found.push(Advice::new("ignored_hash", message, fix));
        }
        found
    }

    fn mark(&mut self, server: &Server, down: bool) -> Result<()> {
        match down {
            true => self.down.insert(server.to_string()),
            false => self.down.remove(&server.to_string()),
        };
        Ok(())
    }

    fn fixes_for(&self, goal: Goal) -> Option<Vec<Fix>> {
        Some(match (goal, self.function) {
            (Goal::Ring, Function::Crc32) => fixes_with("Ch3"),
            _ => Vec::new(),
        })
    }

    fn compile(&self, pool: Pool) -> Placement {
        let servers = pool.servers.len();
        let while_all_are_up = || self.viewed(self.picks(servers), &self.salt);
        let placement = self.failing_over(&pool).unwrap_or_else(while_all_are_up);
        match (&self.hash_route, self.route) {
            (_, Route::Everywhere) => placement.with_replicas(servers - 1),
            (Some(above), _) => above.gate(placement),
            (None, _) => placement,
        }
    }
}
