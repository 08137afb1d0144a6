//! Dalli, for Ruby: a SHA-1 ring that is walked downwards from the key's CRC-32.

pub(super) mod key;
pub(super) mod ruby;
mod servers;
mod spec;

use key::{DIGEST_CLASSES, KeyOptions};
use shardhash_placement::error::quoted;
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

/// The release that rewrote the handling of keys and of URIs.
const KEY_MANAGER_SINCE: Version = Version(3, 0, 5);
const SEPARATOR_SINCE: Version = Version(4, 3, 0);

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
        if version_is_given {
            return None;
        }
        let newer = self.key.in_release(KEY_MANAGER_SINCE);
        let older = self.key.in_release(Version(2, 7, 11));
        let key = keys.iter().find(|key| newer.differs_on(&older, key))?;
        Some(format!(
            "{} is long, and Dalli shortens it differently before 3.0.5. This answer is for the \
             newest release; name the one in Gemfile.lock, such as dalli@2.7.11",
            quoted(&String::from_utf8_lossy(key))
        ))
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

    fn compile(&self, pool: Pool) -> Placement {
        let table = match pool.servers {
            [_] => Table::Fixed(0),
            servers => ring(servers),
        };
        let hash = KeyHash::Other(&CRC32);
        let placement = if pool.any_down() {
            let retries = if self.fails_over { RETRIES } else { 0 };
            Placement::failing_over(Failover::new(hash, table, pool.down, NumberedKey(retries)))
        } else {
            Placement::new(hash, table)
        };
        placement.viewing(self.key.in_release(self.version))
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

fn ring(servers: &[Server]) -> Table {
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
    Table::flipped_ring(points)
}
