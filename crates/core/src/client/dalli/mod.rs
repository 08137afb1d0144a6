//! Dalli, for Ruby: a SHA-1 ring that is walked downwards from the key's CRC-32.

pub(super) mod key;
pub(super) mod ruby;
mod servers;
mod spec;

use std::collections::HashMap;

use key::{DIGEST_CLASSES, KeyOptions};
use shardhash_placement::error::quoted_bytes;
use shardhash_placement::{CRC32, Failover, KeyHash, Placement, Point, Retry, Table};
pub(super) use spec::SPEC;

use super::digest::Digest;
use super::options::Options;
use super::rings::{PointLabel, text_count};
use super::{Client, Pool, Storage, Version};
use crate::value::Behaviors;
use crate::{Char, Result, Server, Value};

const POINTS_A_SERVER: u64 = 160;
const RETRIES: u32 = 19;

/// Looking for shared points costs a second ring.
const MOST_SERVERS_FOR_TIES: usize = 1000;

/// The release that rewrote the handling of keys and of URIs.
const KEY_MANAGER_SINCE: Version = Version(3, 0, 5);
const SEPARATOR_SINCE: Version = Version(4, 3, 0);
const ONLY_META_SINCE: Version = Version(5, 0, 0);
/// From here on, any control character makes a key go as base64, and not only white space.
const ENCODES_CONTROLS_SINCE: Version = Version(5, 1, 0);

/// Whether the release measures a key as it is sent. That came as a patch to five series at once.
fn measures_as_sent(version: Version) -> bool {
    matches!(
        version,
        Version(3, 2, 12..)
            | Version(3, 3.., _)
            | Version(4, 3, 6..)
            | Version(4, 4.., _)
            | Version(5, 0, 9..)
            | Version(5, 1, 3..)
    ) || version >= Version(5, 2, 1)
}

#[derive(Clone, Debug)]
struct Dalli {
    version: Version,
    options: Options,
    key: KeyOptions,
    fails_over: bool,
}

fn create(version: Version, _: Char) -> Box<dyn Client> {
    Box::new(Dalli {
        version,
        options: Options::default(),
        key: KeyOptions::new(),
        fails_over: true,
    })
}

impl Dalli {
    fn placement(&self, table: Table, pool: Pool) -> Placement {
        let hash = KeyHash::Other(&CRC32);
        let placement = if pool.any_down() {
            let retries = if self.fails_over { RETRIES } else { 0 };
            Placement::failing_over(Failover::new(hash, table, pool.down, NumberedKey(retries)))
        } else {
            Placement::new(hash, table)
        };
        placement.viewing(self.key.in_release(self.version))
    }

    /// For when no release was named.
    fn shortened_otherwise_before(&self, keys: &[&[u8]]) -> Option<String> {
        let newest = self.key.in_release(self.version);
        let earlier = [
            (Version(5, 2, 0), "5.2.1", "4.3.3"),
            (Version(2, 7, 11), "3.0.5", "2.7.11"),
        ];
        earlier.into_iter().find_map(|(version, change, example)| {
            let older = self.key.in_release(version);
            let key = keys.iter().find(|key| newest.differs_on(&older, key))?;
            Some(format!(
                "{} is long, and Dalli shortens it differently before {change}. This answer is \
                 for the newest release; name the one in Gemfile.lock, such as dalli@{example}",
                quoted_bytes(key)
            ))
        })
    }

    /// The patches to older series are known only from the list of changes. It doesn't say what
    /// they do with a key that 5.2.1 sends as base64 and they don't.
    fn patch_may_differ(&self, keys: &[&[u8]]) -> Option<String> {
        if !measures_as_sent(self.version) || self.version >= ENCODES_CONTROLS_SINCE {
            return None;
        }
        let protocol = self.options.get("protocol").map(ruby::string);
        let is_meta =
            self.version >= ONLY_META_SINCE || matches!(protocol, Some(Ok(Some(p))) if p == "meta");
        let patched = self.key.in_release(self.version);
        let unpatched = patched.counting_characters();
        let is_control = |byte: &u8| matches!(byte, 0..=8 | 14..=31 | 127);
        let is_in_doubt = |key: &&&[u8]| {
            patched.differs_on(&unpatched, key) && (!is_meta || key.iter().any(is_control))
        };
        let key = keys.iter().find(is_in_doubt)?;
        Some(format!(
            "{} is long in base64, and this answer is for a Dalli that sends it so, as 5.2.1 does. \
             This release may not{}; check with `shardhash verify`",
            quoted_bytes(key),
            if is_meta {
                ""
            } else {
                ", without protocol=meta"
            }
        ))
    }
}

impl Client for Dalli {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        servers::parse(spec, self.version)
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        servers::normalize_server(server, self.version)
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        let (known, given) = (spec::options(), ruby::plain_names(given));
        self.options.set("Dalli", &known, &given, |name, value| {
            match name {
                "namespace" => self.key.set_namespace(value)?,
                "namespace_separator" if self.version >= SEPARATOR_SINCE => {
                    self.key.set_separator(value)?;
                }
                "digest_class" if ruby::is_falsy(value) && self.version < KEY_MANAGER_SINCE => {
                    self.key.digest = Digest::Md5;
                }
                "digest_class" => self.key.digest = key::digest_class(value)?,
                "failover" => self.fails_over = ruby::is_not_false(value)?,
                _ => {}
            }
            Ok(())
        })
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[
            ("namespace", Value::None),
            ("digest_class", DIGEST_CLASSES[0].0.into()),
            ("failover", true.into()),
        ])
    }

    fn key_warning(&self, keys: &[&[u8]], version_is_given: bool) -> Option<String> {
        match version_is_given {
            true => self.patch_may_differ(keys),
            false => self.shortened_otherwise_before(keys),
        }
    }

    fn storage(&self) -> Storage {
        Storage {
            prefix: self.key.in_release(self.version).prefix.into(),
            prefix_is_hashed: true,
            shortens: true,
            ..Storage::default()
        }
    }

    fn ring_points(&self, server: &Server, count: u32) -> Option<Vec<u32>> {
        let mut values = Vec::new();
        point_values(&point_label_text(server), count, |value| values.push(value));
        Some(values)
    }

    /// From 3.3, Ruby's sort keeps equal points in no order that we follow.
    fn rival(&self, pool: Pool) -> Option<(Placement, &'static str)> {
        if !(2..=MOST_SERVERS_FOR_TIES).contains(&pool.servers.len()) {
            return None;
        }
        let mut points = points(pool.servers);
        let mut owners = HashMap::with_capacity(points.len());
        let address = |point: &Point| pool.servers[point.owner as usize].address();
        let is_shared =
            |point: &Point| *owners.entry(point.value).or_insert(address(point)) != address(point);
        points.iter().any(is_shared).then(|| {
            points.reverse();
            let when = "if Ruby sorts a point that two servers share the other way, as 3.3 and \
                later can; check with `shardhash verify`";
            (self.placement(Table::flipped_ring(points), pool), when)
        })
    }

    fn compile(&self, pool: Pool) -> Placement {
        let table = match pool.servers {
            [_] => Table::Fixed(0),
            servers => Table::flipped_ring(points(servers)),
        };
        self.placement(table, pool)
    }
}

/// Hashes the key again behind 0, 1, …, this many times at most.
#[derive(Debug)]
struct NumberedKey(u32);

impl Retry for NumberedKey {
    fn retry(&self, failover: &Failover, hashed: &[u8], _: u32) -> Option<u32> {
        let mut digits = itoa::Buffer::new();
        (0..self.0).find_map(|number| {
            failover.try_hash(failover.digest([digits.format(number).as_bytes(), hashed]))
        })
    }
}

fn point_label_text(server: &Server) -> String {
    match server.is_socket() {
        true => format!("{}:", server.host()),
        false => format!("{}:{}:", server.host(), server.port()),
    }
}

/// Shows `take` the first big-endian word of the SHA-1 of `point_label` and each number.
fn point_values(point_label: &str, count: u32, mut take: impl FnMut(u32)) {
    Digest::Sha1.numbered(point_label, count, |words| take(words[0].swap_bytes()));
}

fn points(servers: &[Server]) -> Vec<Point> {
    let total: u64 = servers.iter().map(|s| u64::from(s.weight())).sum();
    let all_points = servers.len() as u64 * POINTS_A_SERVER;
    let point_label = |(owner, server): (usize, &Server)| PointLabel {
        owner: owner as u32,
        text: point_label_text(server),
        count: ((all_points * u64::from(server.weight())) as f64 / total as f64) as u32,
    };
    // Of equal points the later server's wins, where Ruby's sort is stable, as with glibc 2.36.
    let point_labels: Vec<PointLabel> = servers.iter().enumerate().rev().map(point_label).collect();
    let mut points = Vec::with_capacity(text_count(&point_labels));
    for PointLabel { owner, text, count } in point_labels {
        point_values(&text, count, |value| points.push(Point { value, owner }));
    }
    points
}
