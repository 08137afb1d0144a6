//! spymemcached, for Java: a list taken modulo its length, or a ketama ring.

pub(super) mod address;
pub(super) mod elasticache;
pub(super) mod hashes;
mod redistribute;
mod spec;
mod weights;

use shardhash_placement::{Failover, Placement, Table};

use self::address::Format;
use self::hashes::{ALGORITHMS, Algorithm, NATIVE};
use self::redistribute::{NextIndex, NextPoints};
pub(super) use self::spec::SPEC;
use self::weights::Weights;
use super::digest::Digest;
use super::listed_weights::ListedWeights;
use super::options::{Options, constant};
use super::rings::{PointLabel, digest_points, hashed_ring, ketama_digests, points_of};
use super::{AddMode, Client, ClientSpec, Pool, Version};
use crate::client::ServerList;
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, Value};

const FACTORY: &str = "connectionFactory";
const LOCATOR: &str = "locatorType";
const HASH: &str = "hashAlg";
const FORMAT: &str = "ketamaNodeKeyFormat";
const WEIGHTS: &str = "weights";
const FAILURE_MODE: &str = "failureMode";

/// What the client's fields and parameters call the same options.
const ALIASES: &[(&str, &str)] = &[
    ("locator", LOCATOR),
    ("hash", HASH),
    ("nodeKeyFormat", FORMAT),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Locator {
    ArrayMod,
    Consistent,
}

const LOCATORS: &[(&str, Locator)] = &[
    ("ARRAY_MOD", Locator::ArrayMod),
    ("CONSISTENT", Locator::Consistent),
];

const FACTORIES: &[(&str, Locator)] = &[
    ("DefaultConnectionFactory", Locator::ArrayMod),
    ("BinaryConnectionFactory", Locator::ArrayMod),
    ("KetamaConnectionFactory", Locator::Consistent),
];

/// Whether each mode sends a key elsewhere.
const FAILURE_MODES: &[(&str, bool)] =
    &[("Redistribute", true), ("Retry", false), ("Cancel", false)];

const FORMATS: &[(&str, Format)] = &[
    ("SPYMEMCACHED", Format::Spymemcached),
    ("LIBMEMCACHED", Format::Libmemcached),
];

/// The first release with weights and key formats.
const WEIGHTS_FROM: Version = Version(2, 12, 0);

const POINTS_A_SERVER: u32 = 160;

#[derive(Clone, Debug)]
struct Spymemcached {
    /// Its own, or that of a fork.
    spec: &'static ClientSpec,
    /// spymemcached's, also in a fork.
    version: Version,
    /// What `KETAMA_HASH` is.
    ketama: Digest,
    options: Options,
    /// The factory's own locator. It also decides the hash, unless that is given.
    factory: Locator,
    locator: Option<Locator>,
    algorithm: Option<Algorithm>,
    format: Format,
    redistributes: bool,
    weights: Weights,
    total_weight: u64,
}

fn create(version: Version, _: Char) -> Box<dyn Client> {
    Box::new(Spymemcached::new(&SPEC, version, Digest::Md5))
}

impl Spymemcached {
    fn new(spec: &'static ClientSpec, version: Version, ketama: Digest) -> Self {
        Self {
            spec,
            version,
            ketama,
            options: Options::default(),
            factory: Locator::ArrayMod,
            locator: None,
            algorithm: None,
            format: Format::Spymemcached,
            redistributes: true,
            weights: Weights::None,
            total_weight: 0,
        }
    }

    fn has_ring(&self) -> bool {
        self.locator.unwrap_or(self.factory) == Locator::Consistent
    }

    fn is_weighted(&self) -> bool {
        !matches!(self.weights, Weights::None)
    }

    fn weight(&self, server: &Server) -> Result<u32> {
        match &self.weights {
            Weights::OfServers(_) => Ok(server.weight()),
            _ if server.weight() != 1 => Err(Error::invalid(format!(
                "the weight of {server} would be ignored; if the program passes weights, first set \
                 {FACTORY}=KetamaConnectionFactory and {WEIGHTS}=true, and if not, give none"
            ))),
            Weights::None => Ok(1),
            Weights::ByAddress(weights) => {
                let missing = || Error::invalid(format!("{WEIGHTS} lacks {server}; add it there"));
                weights
                    .get(&server.to_string())
                    .copied()
                    .ok_or_else(missing)
            }
        }
    }

    /// Adds the servers' weights to `total`, or refuses servers that the options can't place.
    fn check(&self, servers: &[Server], mut total: u64) -> Result<u64> {
        for server in servers {
            if self.has_ring() {
                address::label(server, self.format)?;
            } else if self.is_weighted() {
                return Err(Error::invalid(format!(
                    "ARRAY_MOD has no weights; a program that passes them has a ring, so set \
                     {FACTORY}=KetamaConnectionFactory, or {LOCATOR}=CONSISTENT and its {HASH}"
                )));
            }
            total += u64::from(self.weight(server)?);
        }
        if i32::try_from(total).is_err() {
            return Err(Error::invalid(format!(
                "the weights add up to {total}, which overflows Java's int; make them smaller"
            )));
        }
        Ok(total)
    }

    fn ring(&self, servers: &[Server], algorithm: Algorithm) -> Result<Table> {
        let by_digest = self.is_weighted() || matches!(algorithm, Algorithm::Ketama);
        let point_label = |(owner, server): (usize, &Server)| {
            let count = if self.is_weighted() {
                ketama_digests(self.weight(server)?, self.total_weight, servers.len())
            } else if by_digest {
                POINTS_A_SERVER / 4
            } else {
                POINTS_A_SERVER
            };
            let (owner, text) = (owner as u32, address::label(server, self.format)? + "-");
            Ok(PointLabel { owner, text, count })
        };
        // Of equal points the later server's wins.
        let last_first = servers.iter().enumerate().rev();
        let point_labels = last_first.map(point_label).collect::<Result<Vec<_>>>()?;
        Ok(if by_digest {
            Table::ring(digest_points(&point_labels, self.ketama))
        } else {
            hashed_ring(&point_labels, &algorithm.key_hash(self.ketama))
        })
    }
}

impl Client for Spymemcached {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        address::parse_list(spec)
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        address::parse_weighted(fields)
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        address::normalize_server(&server)
    }

    fn add_servers(&mut self, new: &[Server], _: AddMode, servers: &mut ServerList) -> Result<()> {
        let new = ListedWeights::weigh(self.weights.listed(), new, servers.len())?;
        self.total_weight = self.check(&new, self.total_weight)?;
        servers.extend(new);
        Ok(())
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], servers: &mut [Server]) -> Result<()> {
        let unalias = |(name, value): &(String, Value)| {
            let alias = ALIASES.iter().find(|row| row.0.eq_ignore_ascii_case(name));
            (alias.map_or(&**name, |row| row.1).to_owned(), value.clone())
        };
        let given: Behaviors = given.iter().map(unalias).collect();
        let known = (self.spec.options)();
        let is_aws = |name: &str| name.eq_ignore_ascii_case("clientMode");
        if given.iter().any(|(name, _)| is_aws(name)) && !known.iter().any(|o| is_aws(o.name)) {
            return Err(Error::invalid(
                "clientMode belongs to AWS's Java client, whose ketama differs from spymemcached's \
                 since its 1.2.0; use the client elasticache-java",
            ));
        }
        let apply = |name, value: &Value| {
            match name {
                FACTORY => self.factory = constant("connection factory", FACTORIES, value)?,
                LOCATOR => self.locator = Some(constant("locator", LOCATORS, value)?),
                HASH => self.algorithm = Some(constant("hash", ALGORITHMS, value)?),
                FORMAT => self.format = constant("key format", FORMATS, value)?,
                FAILURE_MODE => {
                    self.redistributes = constant("failure mode", FAILURE_MODES, value)?
                }
                WEIGHTS => self.weights = Weights::read(value)?,
                _ => {}
            }
            Ok(())
        };
        self.options.set(self.spec.name, &known, &given, apply)?;
        let is_newer = self.is_weighted() || matches!(self.format, Format::Libmemcached);
        if is_newer && self.version < WEIGHTS_FROM {
            return Err(Error::invalid(format!(
                "{WEIGHTS} and {FORMAT} came in spymemcached 2.12.0, after this release; check the version"
            )));
        }
        if let Some(listed) = self.weights.listed() {
            listed.apply(servers)?;
        }
        self.total_weight = self.check(servers, 0)?;
        Ok(())
    }

    fn behaviors(&self) -> Behaviors {
        let (locator, hash) = match self.factory {
            Locator::ArrayMod => ("ARRAY_MOD", NATIVE.name),
            Locator::Consistent => ("CONSISTENT", "KETAMA_HASH"),
        };
        self.options.read_back(&[
            (LOCATOR, locator.into()),
            (HASH, hash.into()),
            (FORMAT, FORMATS[0].0.into()),
            (FAILURE_MODE, "Redistribute".into()),
        ])
    }

    fn server_options(&self) -> Vec<super::ServerOption> {
        Vec::from_iter(self.weights.listed().map(|listed| listed.option(WEIGHTS)))
    }

    fn ring_points(&self, server: &Server, count: u32) -> Option<Vec<u32>> {
        let label = address::label(server, self.format).ok()?;
        let points = || {
            points_of(label + "-", count.div_ceil(4), |text| {
                self.ketama.words(text)
            })
        };
        (self.has_ring() && self.is_weighted()).then(points)
    }

    fn compile(&self, pool: Pool) -> Placement {
        let algorithm = self.algorithm.unwrap_or(match self.factory {
            Locator::ArrayMod => Algorithm::OverUtf16(&NATIVE),
            Locator::Consistent => Algorithm::Ketama,
        });
        let table = if self.has_ring() {
            // `check` has passed every server, so nothing is refused here.
            self.ring(pool.servers, algorithm).unwrap_or(Table::EMPTY)
        } else {
            Table::modulo(pool.servers.len())
        };
        let hash = algorithm.key_hash(self.ketama);
        if !(self.redistributes && pool.any_down()) {
            Placement::new(hash, table)
        } else if self.has_ring() {
            Placement::failing_over(Failover::new(hash, table, pool.down, NextPoints))
        } else {
            Placement::failing_over(Failover::new(hash, table, pool.down, NextIndex))
        }
    }
}
