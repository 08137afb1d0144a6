//! memcached's built-in proxy. A pool has a filter, a key hash and a distribution, each its own choice.

mod backend;
mod filter;
mod spec;

use shardhash_placement::{Jump, KeyHash, Placement, Table, WideHash};
use xxhash_rust::xxh3::xxh3_64;

use self::filter::{Filter, Kind};
pub(super) use self::spec::SPEC;
use super::advice::{Fix, Goal};
use super::options::{Options, choose};
use super::pool::{first_listings, listing_counts};
use super::rings::{PointLabel, check_points, hashed_ring, md5_ring, point_count};
use super::{AddMode, Advice, Client, Pool, Version};
use crate::client::ServerList;
use crate::server::DEFAULT_PORT;
use crate::value::Behaviors;
use crate::{Char, Error, Hash, Result, Server, Value};

const NAME: &str = "memcached-proxy";

const DIST: &str = "dist";
const HASH: &str = "hash";
const SEED: &str = "seed";
const FILTER: &str = "filter";
const FILTER_CONF: &str = "filter_conf";
const MODE: &str = "omode";
const BUCKETS: &str = "obuckets";

const RING: &str = "dist_ring_hash";
const MD5: &str = "dist_ring_hash.hash";

/// Whether each is the ring.
const DISTS: &[(&str, bool)] = &[("dist_jump_hash", false), (RING, true)];

/// Whether each is MD5.
const HASHES: &[(&str, bool)] = &[("hash_xxhash", false), (MD5, true)];

const FILTERS: &[(&str, Kind)] = &[("stop", Kind::Stop), ("tags", Kind::Tags)];

/// How the ring's points are made: by XXH3 in the default mode, and by MD5 in the others.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    Default,
    Ketama,
    Twemproxy,
    Evcache,
}

const MODES: &[(&str, Mode)] = &[
    ("default", Mode::Default),
    ("ketama", Mode::Ketama),
    ("twemproxy", Mode::Twemproxy),
    ("evcache", Mode::Evcache),
];

const USUAL_BUCKETS: u32 = 160;

/// An option that is not given, or is `nil`, is `None`.
#[derive(Clone, Debug)]
struct Proxy {
    version: Version,
    options: Options,
    is_ring: Option<bool>,
    is_md5: Option<bool>,
    seed: u64,
    filter: Option<Kind>,
    filter_conf: Vec<u8>,
    mode: Option<Mode>,
    buckets: Option<u32>,
}

fn create(version: Version, _: Char) -> Box<dyn Client> {
    Box::new(Proxy {
        version,
        options: Options::default(),
        is_ring: None,
        is_md5: None,
        seed: 0,
        filter: None,
        filter_conf: Vec::new(),
        mode: None,
        buckets: None,
    })
}

impl Proxy {
    /// The ring's mode and points a server, if there is a ring.
    fn ring_shape(&self) -> Option<(Mode, u32)> {
        let mode = self.mode.unwrap_or(Mode::Default);
        (self.is_ring == Some(true)).then(|| (mode, self.buckets.unwrap_or(USUAL_BUCKETS)))
    }

    fn filter(&self) -> Option<Filter> {
        let conf = self.filter_conf.clone();
        self.filter.map(|kind| Filter { kind, conf })
    }

    /// Refuses what the proxy refuses, and what it places by memory that it never wrote.
    fn check(&self) -> Result<()> {
        let is_before = |patch| self.version < Version(1, 6, patch);
        let conf = self.filter_conf.as_slice();
        let has_bad_conf = !(2..=5).contains(&conf.len()) || conf.contains(&0);
        let has_equal_tags = matches!(conf, [open, close, ..] if open == close);
        let refusal = match self.ring_shape() {
            _ if self.filter.is_some() && has_bad_conf => {
                "a filter needs a filter_conf of 2 to 5 bytes, without a NUL; give one with it, \
                 such as {} for tags"
            }
            _ if self.filter == Some(Kind::Tags) && has_equal_tags && is_before(45) => {
                "tags of two equal bytes are broken before 1.6.45, where the proxy hashes past \
                 the key's end; use two different bytes, or upgrade"
            }
            Some((Mode::Default, _)) if is_before(45) => {
                "the ring's default omode is broken before 1.6.45, where the proxy never fills \
                 the ring; give the pool another omode, or upgrade"
            }
            Some((Mode::Evcache, _)) if is_before(16) => {
                "omode evcache is broken in 1.6.15, which cuts the points' texts short; upgrade"
            }
            Some((mode, buckets)) if mode != Mode::Default && !buckets.is_multiple_of(4) => {
                return Err(Error::invalid(format!(
                    "with {BUCKETS} {buckets} this {MODE} leaves points of the ring unwritten, so \
                     keys have no certain place; use a multiple of 4"
                )));
            }
            _ if self.is_ring.is_none()
                && is_before(19)
                && !self.options.read_back(&[]).is_empty() =>
            {
                "before 1.6.19 the proxy refuses a pool that has options but no dist; add \
                 dist=dist_jump_hash, or check the version"
            }
            _ => return Ok(()),
        };
        Err(Error::invalid(refusal))
    }

    fn check_size(&self, servers: usize) -> Result<()> {
        let buckets = self.ring_shape().map_or(0, |(_, buckets)| buckets);
        check_points(u64::from(buckets) * servers as u64)
    }
}

impl Client for Proxy {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![backend::parse(spec)?])
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        backend::parse_fields(fields)
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        backend::normalize_server(server)
    }

    fn add_servers(&mut self, new: &[Server], _: AddMode, servers: &mut ServerList) -> Result<()> {
        self.check_size(servers.len() + new.len())?;
        servers.extend_from_slice(new);
        Ok(())
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], servers: &mut [Server]) -> Result<()> {
        let apply = |name, value: &Value| {
            // A seed or a filter's text may well be the word nil.
            let text = (*value != Value::None).then(|| value.bytes());
            let value =
                Some(value).filter(|value| !value.is_nothing() && value.text() != Ok("nil"));
            match name {
                DIST => self.is_ring = lua_choice("distribution", DISTS, value)?,
                HASH => self.is_md5 = lua_choice("hash", HASHES, value)?,
                SEED => self.seed = text.transpose()?.map_or(0, xxh3_64),
                FILTER => self.filter = lua_choice("filter", FILTERS, value)?,
                FILTER_CONF => self.filter_conf = text.transpose()?.unwrap_or_default().into(),
                MODE => self.mode = lua_choice("mode", MODES, value)?,
                BUCKETS => self.buckets = value.map(point_count).transpose()?,
                _ => {}
            }
            Ok(())
        };
        self.options.set(NAME, &spec::options(), given, apply)?;
        self.check()?;
        self.check_size(servers.len())
    }

    fn behaviors(&self) -> Behaviors {
        let defaults = [(DIST, DISTS[0].0.into()), (HASH, HASHES[0].0.into())];
        self.options.read_back(&defaults)
    }

    fn weights(&self, servers: &[Server]) -> Option<Vec<f64>> {
        self.ring_shape().is_none().then(|| listing_counts(servers))
    }

    fn advice(&self, _: &[Server]) -> Vec<Advice> {
        let lacks_md5 =
            self.mode.is_some_and(|mode| mode != Mode::Default) && self.is_md5.is_none();
        let mut fix = Fix::from_iter(lacks_md5.then(|| (HASH.into(), MD5.into())));
        let advice = match self.ring_shape() {
            None if self.mode.is_some() || self.buckets.is_some() => {
                fix.insert(0, (DIST.into(), RING.into()));
                let message = "The pool has a ring's options but no ring, so it ignores them and \
                    uses jump hashing";
                Advice::new(
                    "omode_without_dist",
                    message,
                    "Remove them, which moves no key",
                )
                .fixed_by(
                    vec![fix],
                    "Remove them, or set {}, which moves most keys once",
                )
            }
            Some(_) if lacks_md5 => {
                let message = "The ring's points are made by MD5 but keys are hashed by XXH3, so \
                    the pool doesn't agree with the client that its mode is named for";
                Advice::new("omode_without_hash", message, "Hash the keys by MD5").fixed_by(
                    vec![fix],
                    "To agree with it, set {}, which moves most keys once",
                )
            }
            _ => return Vec::new(),
        };
        vec![advice]
    }

    fn fixes_for(&self, _: Goal) -> Option<Vec<Fix>> {
        Some(Vec::new())
    }

    fn key_warning(&self, keys: &[&[u8]], _: bool) -> Option<String> {
        let filter = self.filter().filter(|_| self.version < Version(1, 6, 41))?;
        keys.iter().any(|key| filter.nearly_stops(key)).then(|| {
            "before 1.6.41 the stop filter reads a byte past the key, so a key that ends in all \
             but the last byte of filter_conf may at times go to another server"
                .to_owned()
        })
    }

    fn compile(&self, pool: Pool) -> Placement {
        let is_md5 = self.is_md5 == Some(true);
        let placement = match self.ring_shape() {
            Some((mode, buckets)) => {
                let hash = match is_md5 {
                    true => KeyHash::library(Hash::Md5, Char::NATIVE),
                    false => KeyHash::Xxh3(self.seed),
                };
                Placement::new(hash, ring(pool.servers, mode, buckets))
            }
            None => {
                let hash = if is_md5 {
                    WideHash::Md5
                } else {
                    WideHash::Xxh3(self.seed)
                };
                let owners = first_listings(pool.servers);
                Placement::by_formula(Jump { hash, owners })
            }
        };
        match self.filter() {
            Some(filter) => placement.viewing(filter),
            None => placement,
        }
    }
}

fn ring(servers: &[Server], mode: Mode, buckets: u32) -> Table {
    let count = if mode == Mode::Default {
        buckets
    } else {
        buckets / 4
    };
    let point_label = |(owner, server): (u32, &Server)| {
        let text = match (mode, server.address()) {
            (Mode::Twemproxy, (host, DEFAULT_PORT)) => format!("{host}-"),
            (Mode::Evcache, (host, port)) => format!("{host}/{host}:{port}-"),
            (_, (host, port)) => format!("{host}:{port}-"),
        };
        PointLabel { owner, text, count }
    };
    let point_labels: Vec<PointLabel> = (0..).zip(servers).map(point_label).collect();
    match mode {
        Mode::Default => hashed_ring(&point_labels, &KeyHash::Xxh3(0)),
        _ => md5_ring(&point_labels),
    }
}

/// One of `choices`, which may be written as in Lua: in quotes, or as a member of `mcp`.
fn lua_choice<T: Clone>(
    what: &str,
    choices: &[(&str, T)],
    value: Option<&Value>,
) -> Result<Option<T>> {
    let chosen = |value: &Value| {
        let name = value.text()?.trim().trim_matches(['"', '\'']);
        choose(
            what,
            choices,
            &name.strip_prefix("mcp.").unwrap_or(name).into(),
        )
    };
    value.map(chosen).transpose()
}
