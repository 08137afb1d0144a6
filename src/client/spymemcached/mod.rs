//! spymemcached, for Java: a list taken modulo its length, or a ketama ring.

mod address;
mod hashes;
mod redistribute;
mod spec;

use std::collections::HashMap;

use self::address::Format;
use self::hashes::{ALGORITHMS, Algorithm, NATIVE};
use self::redistribute::{NextIndex, NextPoints};
pub(super) use self::spec::SPEC;
use super::Pool;
use super::options::{Options, choose};
use super::rings::{Stem, hashed_ring, ketama_digests, md5_points, md5_ring};
use super::{Adding, Client, Version};
use crate::placement::Failover;
use crate::placement::{Placement, Table};
use crate::server::parse_weight;
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, Value, limits};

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

/// A ring whose weights are all 1 is not the ring without weights, so the user says which it is.
#[derive(Clone, Debug)]
enum Weights {
    None,
    OfServers,
    ByAddress(HashMap<String, u32>),
}

#[derive(Clone, Debug)]
struct Spymemcached {
    version: Version,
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
    Box::new(Spymemcached {
        version,
        options: Options::default(),
        factory: Locator::ArrayMod,
        locator: None,
        algorithm: None,
        format: Format::Spymemcached,
        redistributes: true,
        weights: Weights::None,
        total_weight: 0,
    })
}

impl Spymemcached {
    fn has_ring(&self) -> bool {
        self.locator.unwrap_or(self.factory) == Locator::Consistent
    }

    fn is_weighted(&self) -> bool {
        !matches!(self.weights, Weights::None)
    }

    fn weight(&self, server: &Server) -> Result<u32> {
        match &self.weights {
            Weights::OfServers => Ok(server.weight()),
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
        let by_md5 = self.is_weighted() || matches!(algorithm, Algorithm::Ketama);
        let stem = |(owner, server): (usize, &Server)| {
            let count = if self.is_weighted() {
                ketama_digests(self.weight(server)?, self.total_weight, servers.len())
            } else if by_md5 {
                POINTS_A_SERVER / 4
            } else {
                POINTS_A_SERVER
            };
            let (owner, text) = (owner as u32, address::label(server, self.format)? + "-");
            Ok(Stem { owner, text, count })
        };
        // Of equal points the later server's wins.
        let last_first = servers.iter().enumerate().rev();
        let stems = last_first.map(stem).collect::<Result<Vec<_>>>()?;
        Ok(if by_md5 {
            md5_ring(&stems)
        } else {
            hashed_ring(&stems, &algorithm.key_hash())
        })
    }
}

impl Client for Spymemcached {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        address::entries(spec)
            .take(limits::SERVERS + 1)
            .map(address::parse)
            .collect()
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        let [entry, weight] = fields else {
            return Err(Value::List(fields.to_vec()).wrong_type("an address and its weight"));
        };
        Ok(address::parse(entry.text()?)?.with_weight(parse_weight(&weight.digits()?)?))
    }

    #[cfg(feature = "live")]
    fn names_carry_ip(&self) -> bool {
        true
    }

    fn admit(&self, server: Server) -> Result<Server> {
        address::admit(&server)
    }

    fn add_servers(&mut self, new: &[Server], _: Adding, servers: &mut Vec<Server>) -> Result<()> {
        self.total_weight = self.check(new, self.total_weight)?;
        servers.extend_from_slice(new);
        Ok(())
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], servers: &mut [Server]) -> Result<()> {
        let unalias = |(name, value): &(String, Value)| {
            let alias = ALIASES.iter().find(|row| row.0.eq_ignore_ascii_case(name));
            (alias.map_or(&**name, |row| row.1).to_owned(), value.clone())
        };
        let given: Behaviors = given.iter().map(unalias).collect();
        if given
            .iter()
            .any(|(name, _)| name.eq_ignore_ascii_case("clientMode"))
        {
            return Err(Error::invalid(
                "clientMode belongs to AWS's Java client, whose ketama differs from spymemcached's \
                 since its 1.2.0; use spymemcached only for its earlier releases or other hashes",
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
                WEIGHTS => self.weights = read_weights(value)?,
                _ => {}
            }
            Ok(())
        };
        self.options
            .set("spymemcached", &spec::options(), &given, apply)?;
        let is_newer = self.is_weighted() || matches!(self.format, Format::Libmemcached);
        if is_newer && self.version < WEIGHTS_FROM {
            return Err(Error::invalid(format!(
                "{WEIGHTS} and {FORMAT} came in 2.12.0; check the version"
            )));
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

    fn ring_points(&self, server: &Server, count: u32) -> Option<Vec<u32>> {
        let label = address::label(server, self.format).ok()?;
        (self.has_ring() && self.is_weighted()).then(|| md5_points(label + "-", count))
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
        let hash = algorithm.key_hash();
        if !(self.redistributes && pool.any_down()) {
            Placement::new(hash, table)
        } else if self.has_ring() {
            Placement::failing_over(Failover::new(hash, table, pool.down, NextPoints))
        } else {
            Placement::failing_over(Failover::new(hash, table, pool.down, NextIndex))
        }
    }
}

/// A Java name, which may be qualified: `Locator.CONSISTENT`.
fn constant<T: Clone>(what: &str, choices: &[(&str, T)], value: &Value) -> Result<T> {
    let name = value.text()?;
    let last_part = name.rsplit('.').next().unwrap_or(name);
    choose(what, choices, &last_part.into())
}

/// A map from address to weight, that map as Java prints it, or true for the servers' own weights.
fn read_weights(value: &Value) -> Result<Weights> {
    let wrong = || value.wrong_type("true, a table of address and weight, or \"host/ip:port=2,…\"");
    let weighed = |entry: &str, weight: &str| {
        let server = address::admit(&address::parse(entry)?)?;
        Ok((server.to_string(), parse_weight(weight)?))
    };
    let weights: HashMap<String, u32> = match (value, value.flag()) {
        (_, Ok(true)) => return Ok(Weights::OfServers),
        (_, flag) if flag.is_ok() || value.is_nothing() => HashMap::new(),
        (Value::Map(pairs), _) => pairs
            .iter()
            .map(|(entry, weight)| weighed(entry, &weight.digits()?))
            .collect::<Result<_>>()?,
        (Value::Text(text), _) => address::entries(text.trim_matches(['{', '}']))
            .map(|pair| {
                let (entry, weight) = pair.split_once('=').ok_or_else(wrong)?;
                weighed(entry, weight)
            })
            .collect::<Result<_>>()?,
        _ => return Err(wrong()),
    };
    Ok(if weights.is_empty() {
        Weights::None
    } else {
        Weights::ByAddress(weights)
    })
}
