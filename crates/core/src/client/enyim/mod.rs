//! EnyimMemcachedCore, for .NET: a ring of FNV-1a, in its present form or its legacy one.

mod key;
mod spec;

use shardhash_placement::{KeyHash, OtherHash, Placement, Point, Table};

use self::key::Transformer;
pub(super) use self::spec::SPEC;
use super::advice::{Fix, Goal};
use super::options::{Options, constant};
use super::pool::Member;
use super::rings::{check_points, point_count};
use super::spymemcached::address;
use super::{AddMode, Client, Pool, Version};
use crate::client::ServerList;
use crate::value::Behaviors;
use crate::{Char, Error, Hash, Result, Server, Value};

const NAME: &str = "enyim";

const LEGACY: &str = "UseLegacyNodeLocator";
const LOCATOR: &str = "NodeLocator";
const FACTORY: &str = "NodeLocatorFactory";
const POINTS: &str = "serverAddressMutations";
const TRANSFORMER: &str = "KeyTransformer";
const TLS: &str = "UseSslStream";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Locator {
    Default,
    Legacy,
    /// Every key goes to the first server.
    Single,
}

const LOCATORS: &[(&str, Locator)] = &[
    ("DefaultNodeLocator", Locator::Default),
    ("LegacyNodeLocator", Locator::Legacy),
    ("SingleNodeLocator", Locator::Single),
];

const TRANSFORMERS: &[(&str, Option<Transformer>)] = &[
    ("DefaultKeyTransformer", None),
    ("Base64KeyTransformer", Some(Transformer::Base64)),
    ("SHA1KeyTransformer", Some(Transformer::Sha1)),
];

/// The legacy locator's hash object gets its offset basis only once it has been used.
static FROM_ZERO: OtherHash = OtherHash {
    name: "FNV-1a from 0",
    function: |key| {
        let step = |hash: u32, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x100_0193);
        key.iter().fold(0, step)
    },
    many: None,
};

#[derive(Clone, Debug)]
struct Enyim {
    version: Version,
    options: Options,
    wants_legacy: bool,
    locator: Option<Locator>,
    has_factory: bool,
    points: u32,
    transformer: Option<Transformer>,
    uses_tls: bool,
}

fn create(version: Version, _: Char) -> Box<dyn Client> {
    Box::new(Enyim {
        version,
        options: Options::default(),
        wants_legacy: false,
        locator: None,
        has_factory: false,
        points: 100,
        transformer: None,
        uses_tls: false,
    })
}

impl Enyim {
    fn locator(&self) -> Locator {
        let heeds_flag = self.version >= Version(3, 2, 0) && self.version != Version(3, 3, 0);
        let chosen = match self.locator {
            _ if self.has_factory => Locator::Default,
            Some(locator) => locator,
            None if self.wants_legacy && heeds_flag => Locator::Legacy,
            None => Locator::Default,
        };
        match chosen {
            Locator::Default if self.version < Version(3, 0, 0) => Locator::Legacy,
            _ => chosen,
        }
    }

    /// The end point as .NET prints it, or a refusal if the client would get that from DNS.
    fn label(&self, server: &Server) -> Result<String> {
        let is_named = server.name().is_some() || address::ip_of(server).is_err();
        let keeps_text = (self.uses_tls && self.version >= Version(2, 5, 4))
            || (is_named && self.version >= Version(3, 3, 0));
        if keeps_text && self.version < Version(3, 4, 2) {
            let host = server.name().unwrap_or(server.host());
            return Ok(format!("Unspecified/{host}:{}", server.port()));
        }
        address::ip_of(server).map(|_| server.to_string())
    }

    fn check(&self, new: &[Server], earlier: usize) -> Result<()> {
        check_points(u64::from(self.points) * (earlier + new.len()) as u64)?;
        new.iter()
            .try_for_each(|server| self.label(server).map(drop))
    }

    fn ring(&self, members: &[Member], is_legacy: bool) -> Table {
        let fnv = Hash::Fnv1a32.function(Char::Unsigned);
        let mut points = Vec::with_capacity(members.len() * self.points as usize + 2);
        // Of equal points the later server's wins.
        for &(owner, server) in members.iter().rev() {
            // `check` has passed every server, so nothing is refused here.
            let label = self.label(server).unwrap_or_default();
            let value = |number| match (is_legacy, number) {
                (false, _) => fnv(format!("{number}-{label}").as_bytes()),
                (true, 0) => (FROM_ZERO.function)(format!("{label}-0").as_bytes()),
                (true, _) => fnv(format!("{label}-{number}").as_bytes()),
            };
            points.extend(
                (0..self.points)
                    .map(value)
                    .map(|value| Point { value, owner }),
            );
        }
        // The two ends are crossed: a hash beyond either goes to the point at the other.
        let lowest = points.iter().min_by_key(|point| point.value).copied();
        let highest = points.iter().min_by_key(|point| !point.value).copied();
        if let Some((lowest, highest)) = lowest.zip(highest) {
            points.extend(
                lowest
                    .value
                    .checked_sub(1)
                    .map(|value| Point { value, ..highest }),
            );
            points.push(Point {
                value: u32::MAX,
                ..lowest
            });
        }
        Table::ring(points)
    }
}

impl Client for Enyim {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![address::parse(spec)?])
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        if server.weight() != 1 {
            return Err(Error::invalid("Enyim has no weights; leave the weight out"));
        }
        address::normalize_server(&server)
    }

    fn add_servers(&mut self, new: &[Server], _: AddMode, servers: &mut ServerList) -> Result<()> {
        self.check(new, servers.len())?;
        servers.extend_from_slice(new);
        Ok(())
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], servers: &mut [Server]) -> Result<()> {
        let apply = |name, value: &Value| {
            match name {
                LEGACY => self.wants_legacy = value.flag()?,
                LOCATOR => self.locator = type_named("locator", LOCATORS, value)?,
                FACTORY => {
                    let factories = [("DefaultNodeLocatorFactory", ())];
                    self.has_factory = type_named("factory", &factories, value)?.is_some();
                }
                POINTS => self.points = point_count(value)?,
                TRANSFORMER if value.text().is_ok_and(|name| name.contains("TigerHash")) => {
                    return Err(Error::invalid(
                        "shardhash has no Tiger hash; leave it out, and look up the keys that it returns",
                    ));
                }
                TRANSFORMER => {
                    self.transformer = type_named("transformer", TRANSFORMERS, value)?.flatten();
                }
                TLS => self.uses_tls = value.flag()?,
                _ => {}
            }
            Ok(())
        };
        self.options.set(NAME, &spec::options(), given, apply)?;
        self.check(servers, 0)
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[(LEGACY, false.into())])
    }

    fn fixes_for(&self, goal: Goal) -> Option<Vec<Fix>> {
        let fix = vec![(LEGACY.to_owned(), "false".to_owned())];
        Some(Vec::from_iter(
            matches!(goal, Goal::SoundHash).then_some(fix),
        ))
    }

    fn compile(&self, pool: Pool) -> Placement {
        let (members, fnv) = (
            pool.members(true),
            KeyHash::library(Hash::Fnv1a32, Char::Unsigned),
        );
        let placement = match self.locator() {
            Locator::Default => Placement::new(fnv, self.ring(&members, false)),
            Locator::Legacy => {
                Placement::new(KeyHash::Other(&FROM_ZERO), self.ring(&members, true))
            }
            Locator::Single => Placement::new(fnv, Table::Fixed(members[0].0)),
        };
        match self.transformer {
            Some(transformer) => placement.behind(transformer),
            None => placement,
        }
    }
}

/// A .NET type, which may have its namespace before it and its assembly after it.
fn type_named<T: Clone>(what: &str, choices: &[(&str, T)], value: &Value) -> Result<Option<T>> {
    if value.is_nothing() || value.text()?.is_empty() {
        return Ok(None);
    }
    let name = value.text()?.split(',').next().unwrap_or_default();
    constant(what, choices, &name.trim().into()).map(Some)
}
