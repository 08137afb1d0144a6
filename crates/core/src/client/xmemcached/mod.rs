//! xmemcached, for Java, with each of its locators that goes by the key.

mod hashes;
mod rules;
mod spec;
mod standbys;

use shardhash_placement::{Placement, Table};

use self::hashes::{ALGORITHMS, Algorithm};
use self::rules::{Election, HighBits, Sanitized, ring_sharing_points};
pub(super) use self::spec::SPEC;
use self::standbys::{STANDBYS, Standbys};
use super::advice::{Fix, Goal};
use super::digest::Digest;
use super::listed_weights::ListedWeights;
use super::options::{Options, constant};
use super::pool::Member;
use super::rings::{
    PointLabel, check_points, digest_points, hashed_points, hashed_ring, md5_points, point_count,
};
use super::spymemcached::address::{self, Format};
use super::spymemcached::hashes::NATIVE;
use super::{AddMode, Advice, Client, Pool, UnpackedList, Version};
use crate::client::ServerList;
use crate::value::Behaviors;
use crate::{Char, Error, Hash, Result, Server, ServerSpec, Value, sort};

const NAME: &str = "xmemcached";

const LOCATOR: &str = "sessionLocator";
const HASH: &str = "hashAlgorithm";
const WEIGHTS: &str = "weights";
const NGINX: &str = "cwNginxUpstreamConsistent";
const GWHALIN: &str = "gwhalinMemcachedJavaClientCompatibiltyConsistent";
const REPETITIONS: &str = "numReps";
const CONNECTIONS: &str = "connectionPoolSize";
const SANITIZE: &str = "sanitizeKeys";
const COMPARATOR: &str = "sessionComparator";
const KEY_PROVIDER: &str = "keyProvider";
const FAILURE_MODE: &str = "failureMode";

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Locator {
    #[default]
    Array,
    Ketama,
    Libmemcached,
    Election,
    Php,
    RoundRobin,
}

const KETAMA: &str = "KetamaMemcachedSessionLocator";

const LOCATORS: &[(&str, Locator)] = &[
    ("ArrayMemcachedSessionLocator", Locator::Array),
    (KETAMA, Locator::Ketama),
    ("LibmemcachedMemcachedSessionLocator", Locator::Libmemcached),
    ("ElectionMemcachedSessionLocator", Locator::Election),
    ("PHPMemcacheSessionLocator", Locator::Php),
    ("RoundRobinMemcachedSessionLocator", Locator::RoundRobin),
];

/// Whether each keeps the order of the list.
const COMPARATORS: &[(&str, bool)] = &[
    ("IndexMemcachedSessionComparator", true),
    ("AddressMemcachedSessionComparator", false),
];

const POINTS_A_WEIGHT: u32 = 160;

#[derive(Clone, Debug, Default)]
struct Xmemcached {
    options: Options,
    locator: Locator,
    algorithm: Option<Algorithm>,
    weights: Option<ListedWeights>,
    like_nginx: bool,
    like_gwhalin: bool,
    repetitions: u32,
    connections: u32,
    sanitizes: bool,
    keeps_dead_servers: bool,
    standbys: Standbys,
    /// The points or scores that the servers so far take, or for an election their cost in points.
    points: u64,
}

fn create(_: Version, _: Char) -> Box<dyn Client> {
    Box::new(Xmemcached {
        repetitions: 100,
        connections: 1,
        ..Xmemcached::default()
    })
}

impl Xmemcached {
    fn algorithm(&self) -> Algorithm {
        match (self.locator, self.algorithm) {
            // The one constructor that takes this flag ignores the hash that it is given.
            (Locator::Ketama, _) if self.like_gwhalin => Algorithm::Ketama,
            (_, Some(given)) => given,
            (Locator::Ketama | Locator::Election, _) => Algorithm::Ketama,
            (Locator::Libmemcached, _) => Algorithm::Library(Hash::Default),
            _ => Algorithm::Other(&NATIVE),
        }
    }

    /// What the locator hashes for `server`, or a refusal if Java would get a part of it from DNS.
    fn label(&self, server: &Server) -> Result<String> {
        match self.locator {
            Locator::Ketama if self.like_nginx => address::short_ip_label(server),
            Locator::Ketama if self.like_gwhalin => {
                Ok(format!("{}:{}", address::host_name(server)?, server.port()))
            }
            Locator::Ketama | Locator::Election => address::socket_address(server),
            Locator::Libmemcached => address::label(server, Format::Libmemcached),
            Locator::Array | Locator::Php | Locator::RoundRobin => Ok(String::new()),
        }
    }

    /// Adds the servers' points to `points`, or refuses servers that the locator can't place.
    fn check(&self, servers: &[Server], mut points: u64) -> Result<u64> {
        for server in servers {
            self.label(server)?;
            points += match self.locator {
                Locator::Ketama | Locator::Election => {
                    u64::from(POINTS_A_WEIGHT) * u64::from(server.weight())
                }
                Locator::Libmemcached => self.repetitions.into(),
                Locator::Array | Locator::Php | Locator::RoundRobin => 0,
            };
        }
        check_points(points).map(|()| points)
    }

    fn point_labels(&self, members: &[Member], count: impl Fn(u32) -> u32) -> Vec<PointLabel> {
        let point_label = |&(owner, server): &Member| PointLabel {
            owner,
            // `check` has passed every server, so nothing is refused here.
            text: self.label(server).unwrap_or_default() + "-",
            count: count(server.weight()),
        };
        members.iter().map(point_label).collect()
    }

    fn ketama(&self, members: &[Member]) -> Table {
        let mut members = members.to_vec();
        sort::by_cached_key(&mut members, |(_, server)| self.label(server).ok());
        let point_labels = |each: u32| self.point_labels(&members, |weight| each * weight);
        let points = match self.algorithm() {
            Algorithm::Ketama => digest_points(&point_labels(POINTS_A_WEIGHT / 4), Digest::Md5),
            other => hashed_points(&point_labels(POINTS_A_WEIGHT), &other.key_hash()),
        };
        ring_sharing_points(points, self.connections)
    }
}

impl Client for Xmemcached {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        let pairs = standbys::parse(spec)?;
        Ok(pairs.into_iter().map(|(main, _)| main).collect())
    }

    fn unpack_list(&self, list: &[ServerSpec]) -> Result<Option<UnpackedList>> {
        Ok(standbys::unpack(list))
    }

    fn uses_standbys(&self) -> Option<bool> {
        Some(self.keeps_dead_servers)
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        address::parse_weighted(fields)
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        address::normalize_server(&server)
    }

    fn add_servers(&mut self, new: &[Server], _: AddMode, servers: &mut ServerList) -> Result<()> {
        let new = ListedWeights::weigh(self.weights.as_ref(), new, servers.len())?;
        self.points = self.check(&new, self.points)?;
        servers.extend(new);
        Ok(())
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], servers: &mut [Server]) -> Result<()> {
        let apply = |name, value: &Value| {
            match name {
                LOCATOR => self.locator = constant("locator", LOCATORS, value)?,
                HASH => self.algorithm = Some(constant("hash", ALGORITHMS, value)?),
                WEIGHTS => self.weights = read_weights(value)?,
                NGINX => self.like_nginx = value.flag()?,
                GWHALIN => self.like_gwhalin = value.flag()?,
                REPETITIONS => self.repetitions = point_count(value)?,
                CONNECTIONS => self.connections = point_count(value)?,
                SANITIZE => self.sanitizes = value.flag()?,
                FAILURE_MODE => self.keeps_dead_servers = value.flag()?,
                STANDBYS => self.standbys.set(value)?,
                COMPARATOR if !constant("comparator", COMPARATORS, value)? => {
                    return Err(Error::invalid(
                        "shardhash doesn't sort as this comparator does; leave it out, and list \
                         the servers in the order that it gives them",
                    ));
                }
                KEY_PROVIDER if !value.is_nothing() => {
                    return Err(Error::invalid(
                        "shardhash can't run it; leave it out, and look up the keys that it returns",
                    ));
                }
                _ => {}
            }
            Ok(())
        };
        self.options.set(NAME, &spec::options(), given, apply)?;
        if self.locator == Locator::RoundRobin {
            return Err(Error::invalid(
                "the round-robin locator takes the servers in turn, so a key has no server of its \
                 own; a cache needs another locator",
            ));
        }
        if self.locator == Locator::Php && self.connections > 1 {
            return Err(Error::invalid(format!(
                "this locator lists a server once for each connection; leave {CONNECTIONS} out, \
                 and multiply each weight by it"
            )));
        }
        if let Some(weights) = &self.weights {
            weights.apply(servers)?;
        }
        self.points = self.check(servers, 0)?;
        Ok(())
    }

    fn behaviors(&self) -> Behaviors {
        let defaults = [
            (LOCATOR, LOCATORS[0].0.into()),
            (FAILURE_MODE, false.into()),
        ];
        self.options.read_back(&defaults)
    }

    fn advice(&self, servers: &[Server]) -> Vec<Advice> {
        let differ = servers
            .windows(2)
            .any(|two| two[0].weight() != two[1].weight());
        let message = "The weights differ, but this locator ignores them";
        let advice = || Advice::new("ignored_weights", message, "Drop the weights");
        Vec::from_iter((self.locator == Locator::Libmemcached && differ).then(advice))
    }

    fn warnings(&self, _: &[Server]) -> Vec<Advice> {
        self.standbys.warnings(self.keeps_dead_servers)
    }

    fn mark(&mut self, server: &Server, down: bool) -> Result<()> {
        self.standbys.mark(server, down);
        Ok(())
    }

    fn fixes_for(&self, goal: Goal) -> Option<Vec<Fix>> {
        let (name, value) = match goal {
            Goal::SoundHash => (HASH, "KETAMA_HASH"),
            Goal::Ring => (LOCATOR, KETAMA),
            Goal::Ejection => (FAILURE_MODE, "false"),
        };
        Some(vec![vec![(name.to_owned(), value.to_owned())]])
    }

    fn server_options(&self) -> Vec<super::ServerOption> {
        Vec::from_iter(self.weights.as_ref().map(|listed| listed.option(WEIGHTS)))
    }

    fn ring_points(&self, server: &Server, count: u32) -> Option<Vec<u32>> {
        let is_md5 = matches!(
            (self.locator, self.algorithm()),
            (Locator::Ketama, Algorithm::Ketama)
        );
        let label = self.label(server).ok().filter(|_| is_md5)?;
        Some(md5_points(label + "-", count))
    }

    fn compile(&self, pool: Pool) -> Placement {
        let members = pool.members(!self.keeps_dead_servers);
        let weights = members
            .iter()
            .map(|&(owner, server)| (owner, server.weight()));
        let hash = self.algorithm().key_hash();
        let placement = match self.locator {
            Locator::Array | Locator::RoundRobin => Placement::new(hash, Table::buckets(weights)),
            Locator::Ketama => Placement::new(hash, self.ketama(&members)),
            Locator::Libmemcached => {
                let ring = hashed_ring(&self.point_labels(&members, |_| self.repetitions), &hash);
                Placement::new(hash, ring)
            }
            Locator::Election => {
                let point_labels = self.point_labels(&members, |weight| weight);
                Placement::by_formula(Election { hash, point_labels })
            }
            Locator::Php => Placement::by_formula(HighBits::new(hash, weights)),
        };
        match self.sanitizes {
            true => placement.behind(Sanitized),
            false => placement,
        }
    }
}

/// A list, or `None` for the servers' own weights.
fn read_weights(value: &Value) -> Result<Option<ListedWeights>> {
    match ListedWeights::read(value)? {
        None if value.is_nothing() || value.list().is_ok() || value.flag() == Ok(true) => Ok(None),
        None => Err(value.wrong_type("a list such as 2,1,1, or true for the servers' own weights")),
        listed => Ok(listed),
    }
}
