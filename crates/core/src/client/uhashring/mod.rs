//! uhashring's `HashRing`: a ring of whole MD5 digests, or one like ketama's.

mod node;

use std::collections::HashMap;

use shardhash_placement::hash::md5_words_many;
use shardhash_placement::{CHUNK, KeyHash, KeyType, KeyView, Placement, Point, Scratch, Table};

use super::digest::Digest;
use super::options::{Options, choose, within};
use super::pool::{Member, total_weight};
use super::pymemcache::{BytesKey, KEY_TYPE, KEY_TYPES};
use super::rings::{PointLabel, check_points, for_each_chunk, points_of};
use super::spec::{ValueKind, names};
use super::wide_ring::{BY_MD5, TOP_WORD, WideRing, sorted_points};
use super::{AddMode, Candidate, Client, ClientSpec, OptionSpec, Pool, Version, VersionRange};
use crate::client::{NodeNaming, ServerList};
use crate::value::Behaviors;
use crate::{Char, Error, Hash, Result, Server, Value};

pub(super) static SPEC: ClientSpec = ClientSpec {
    name: "uhashring",
    rule: "It makes a ring of whole 128-bit MD5 digests, or with `hash_fn=ketama` of their 32-bit \
        parts, and takes the first point *above* the key's.",
    traps: "The default ring is not ketama. A node's name is hashed as typed, port 11211 \
        included. A `bytes` key hashes its `repr`; outside Python, shardhash's own option \
        `key_type` says which is meant. A function for `hash_fn` or `weight_fn` is refused.",
    server_syntax: "a name such as `host:port`, `(name, weight)`, `(name, {weight, vnodes, \
        hostname, port})` or `host:port:weight [name]`",
    outage: "Keys stay until the program removes the node.",
    versions: &[VersionRange::run("2.5")],
    options,
    create,
    candidates: || {
        let ring = Candidate::of("uhashring").named();
        let bytes = ring.with(KEY_TYPE, "bytes").rarer();
        vec![ring.clone(), ring.with("hash_fn", KETAMA).rarer(), bytes]
    },
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

const KETAMA: &str = "ketama";

/// The words in a digest.
const MOST_REPLICAS: u32 = 4;

fn options() -> Vec<OptionSpec> {
    vec![
        OptionSpec::placement("hash_fn", ValueKind::OneOf(|| vec![KETAMA])),
        OptionSpec::placement("vnodes", ValueKind::Number),
        OptionSpec::placement("replicas", ValueKind::Number),
        OptionSpec::placement("weight_fn", ValueKind::Other("only None")),
        OptionSpec::placement(KEY_TYPE, ValueKind::OneOf(|| names(KEY_TYPES))),
    ]
}

#[derive(Clone, Debug)]
struct Uhashring {
    options: Options,
    is_ketama: bool,
    vnodes: Option<u32>,
    replicas: u32,
    key_type: KeyType,
    ring_size: RingSize,
}

/// What the nodes so far ask for, from which the ring's size follows.
#[derive(Clone, Copy, Debug, Default)]
struct RingSize {
    nodes: f64,
    /// The weight of the nodes that have no `vnodes` of their own.
    plain_weight: f64,
    /// The others' `vnodes` times their weights.
    own_points: f64,
    most_vnodes: u32,
}

fn create(_: Version, _: Char) -> Box<dyn Client> {
    Box::new(Uhashring {
        options: Options::default(),
        is_ketama: false,
        vnodes: None,
        replicas: MOST_REPLICAS,
        key_type: KeyType::Text,
        ring_size: RingSize::default(),
    })
}

impl Uhashring {
    fn usual_vnodes(&self) -> u32 {
        self.vnodes.unwrap_or(if self.is_ketama { 40 } else { 160 })
    }

    fn check(&self, ring_size: RingSize) -> Result<()> {
        let usual = self.usual_vnodes();
        check_points(match self.is_ketama {
            true => {
                f64::from(usual.max(ring_size.most_vnodes))
                    * ring_size.nodes
                    * f64::from(self.replicas)
            }
            false => f64::from(usual) * ring_size.plain_weight + ring_size.own_points,
        } as u64)
    }

    fn point_labels(&self, servers: &[Server]) -> Vec<PointLabel> {
        let members = as_a_dict(servers);
        let total = u128::from(total_weight(&members).max(1));
        let point_label = |&(owner, server): &Member| {
            let vnodes = match server.vnodes() {
                0 => self.usual_vnodes(),
                own => own,
            };
            let mut count = u128::from(vnodes) * u128::from(server.weight());
            if self.is_ketama {
                count = count * members.len() as u128 / total;
            }
            let (text, count) = (node::label(server) + "-", count as u32);
            PointLabel { owner, text, count }
        };
        // The later node takes a shared point.
        members.iter().rev().map(point_label).collect()
    }

    /// One less than each word, so that "at or above" does for "above".
    fn ketama_points(&self, words: [u32; 4]) -> impl Iterator<Item = u32> + use<> {
        let used = words.into_iter().take(self.replicas as usize);
        used.map(|word| word.wrapping_sub(1))
    }

    fn ketama(&self, point_labels: &[PointLabel]) -> Placement {
        let (mut points, mut digests) = (Vec::new(), [[0; 4]; CHUNK]);
        for_each_chunk(point_labels, |texts, owners| {
            md5_words_many(texts, &mut digests[..texts.len()]);
            for (&words, &owner) in digests.iter().zip(owners) {
                points.extend(
                    self.ketama_points(words)
                        .map(|value| Point { value, owner }),
                );
            }
        });
        Placement::new(
            KeyHash::library(Hash::Md5, Char::NATIVE),
            Table::ring(points),
        )
    }
}

/// A name that comes again keeps its first position and takes its last settings.
fn as_a_dict(servers: &[Server]) -> Vec<Member<'_>> {
    let (mut members, mut positions) = (Vec::<Member>::new(), HashMap::new());
    for (index, server) in (0..).zip(servers) {
        let at = *positions
            .entry(node::label(server))
            .or_insert(members.len());
        match members.get_mut(at) {
            Some(member) => member.1 = server,
            None => members.push((index, server)),
        }
    }
    members
}

impl Client for Uhashring {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![node::parse(spec)?])
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        node::parse_fields(fields)
    }

    fn add_servers(&mut self, new: &[Server], _: AddMode, servers: &mut ServerList) -> Result<()> {
        let mut ring_size = self.ring_size;
        for server in new {
            let (vnodes, weight) = (server.vnodes(), f64::from(server.weight()));
            ring_size.nodes += 1.0;
            ring_size.plain_weight += if vnodes == 0 { weight } else { 0.0 };
            ring_size.own_points += f64::from(vnodes) * weight;
            ring_size.most_vnodes = ring_size.most_vnodes.max(vnodes);
        }
        self.check(ring_size)?;
        self.ring_size = ring_size;
        servers.extend_from_slice(new);
        Ok(())
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        self.options
            .set("uhashring", &options(), given, |name, value| {
                match name {
                    "hash_fn" if value.is_nothing() => self.is_ketama = false,
                    "hash_fn" if value.text() == Ok(KETAMA) => self.is_ketama = true,
                    "vnodes" if value.is_nothing() => self.vnodes = None,
                    "vnodes" => self.vnodes = Some(within(value, 1..=u32::MAX)?),
                    "replicas" => self.replicas = within(value, 1..=MOST_REPLICAS)?,
                    KEY_TYPE => self.key_type = choose("key type", KEY_TYPES, value)?,
                    "weight_fn" if value.is_nothing() => {}
                    "weight_fn" => {
                        return Err(cannot_run(
                            value,
                            "give each node the weight that it returns",
                        ));
                    }
                    _ => return Err(cannot_run(value, "only None and ketama are followed")),
                }
                Ok(())
            })?;
        self.check(self.ring_size)
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[
            ("hash_fn", Value::None),
            ("vnodes", self.usual_vnodes().into()),
            (KEY_TYPE, "str".into()),
        ])
    }

    fn why_no_server(&self, _: &[Server]) -> String {
        "no node has a point on the ring; give one a weight, or more vnodes".to_owned()
    }

    fn ring_points(&self, server: &Server, count: u32) -> Option<Vec<u32>> {
        let text = node::label(server) + "-";
        Some(match self.is_ketama {
            true => points_of(text, count.div_ceil(self.replicas), |text| {
                self.ketama_points(Digest::Md5.words(text))
            }),
            false => points_of(text, count, |text| [(TOP_WORD.function)(text)]),
        })
    }

    fn compile(&self, pool: Pool) -> Placement {
        let point_labels = self.point_labels(pool.servers);
        let placement = match self.is_ketama {
            true => self.ketama(&point_labels),
            false => Placement::by_formula(WideRing::new(sorted_points(&point_labels), &BY_MD5)),
        };
        placement.viewing_by_type(&StrKey, &BytesKey, self.key_type)
    }
}

fn cannot_run(function: &Value, fix: &str) -> Error {
    Error::invalid(format!("shardhash can't run {function}; {fix}"))
}

/// The key as it is. What is not UTF-8 can only have been a `bytes` key.
#[derive(Debug, PartialEq)]
struct StrKey;

impl KeyView for StrKey {
    fn keeps_ascii(&self) -> bool {
        true
    }

    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        if !key.is_ascii() && str::from_utf8(key).is_err() {
            return BytesKey.write(key, to);
        }
        to.extend_from_slice(key);
        true
    }
}
