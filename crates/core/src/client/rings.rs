//! The ways in which clients make a ring's points from server labels.

use shardhash_placement::hash::{default_of_numbered, md5_words_many};
use shardhash_placement::{CHUNK, KeyHash, Point, Table};

use super::digest::Digest;
pub(super) use super::point_labels::{PointLabel, for_each_chunk, text_count};
use crate::server::DEFAULT_PORT;
use crate::{Error, Hash, Result, Server, Value, limits};

/// The most points in a ring whose options say how many it has: 160 for each of the most servers.
const MOST_POINTS: usize = 160 * limits::SERVERS;

/// Four points a text: the words of its MD5 digest. Of equal points the earlier label's wins.
pub(super) fn md5_ring(point_labels: &[PointLabel]) -> Table {
    Table::ring(digest_points(point_labels, Digest::Md5))
}

/// The first four words of each text's digest, in the order of the labels.
pub(super) fn digest_points(point_labels: &[PointLabel], digest: Digest) -> Vec<Point> {
    let mut points = Vec::with_capacity(text_count(point_labels));
    if digest == Digest::Md5 {
        let mut digests = [[0; 4]; CHUNK];
        for_each_chunk(point_labels, |texts, owners| {
            md5_words_many(texts, &mut digests[..texts.len()]);
            let pairs = digests.iter().zip(owners);
            points.extend(pairs.map(|(&words, &owner)| four_points(words, owner)));
        });
    } else {
        for point_label in point_labels {
            let add = |words| points.push(four_points(words, point_label.owner));
            digest.numbered(&point_label.text, point_label.count, add);
        }
    }
    points.into_flattened()
}

// Written out, since the compiler would make a call of `map`.
#[inline(always)]
fn four_points([a, b, c, d]: [u32; 4], owner: u32) -> [Point; 4] {
    let point = |value| Point { value, owner };
    [point(a), point(b), point(c), point(d)]
}

/// The points that [`md5_ring`] makes of `text` and the numbers from 0, at least `count` of them.
pub(super) fn md5_points(text: String, count: u32) -> Vec<u32> {
    points_of(text, count.div_ceil(4), |text| Digest::Md5.words(text))
}

/// What `points` makes of `text` and each number below `count`, in that order.
pub(super) fn points_of<P>(text: String, count: u32, points: impl Fn(&[u8]) -> P) -> Vec<u32>
where
    P: IntoIterator<Item = u32>,
{
    let (owner, mut all) = (0, Vec::new());
    for_each_chunk(&[PointLabel { owner, text, count }], |texts, _| {
        all.extend(texts.iter().flat_map(|text| points(text)));
    });
    all
}

/// One point a text: its `hash`. Of equal points the earlier label's wins.
pub(super) fn hashed_ring(point_labels: &[PointLabel], hash: &KeyHash) -> Table {
    Table::ring(hashed_points(point_labels, hash))
}

/// The `hash` of each text, in the order of the labels.
pub(super) fn hashed_points(point_labels: &[PointLabel], hash: &KeyHash) -> Vec<Point> {
    let mut points = Vec::with_capacity(text_count(point_labels));
    if let &KeyHash::Library {
        hash: Hash::Default,
        char,
        ..
    } = hash
    {
        let mut digests = Vec::new();
        for &PointLabel {
            owner,
            ref text,
            count,
        } in point_labels
        {
            digests.resize(count as usize, 0);
            default_of_numbered(text.as_bytes(), char, &mut digests);
            points.extend(digests.iter().map(|&value| Point { value, owner }));
        }
        return points;
    }
    let mut digests = [0; CHUNK];
    for_each_chunk(point_labels, |texts, owners| {
        hash.digest_many(texts, &mut digests[..texts.len()]);
        let pairs = digests.iter().zip(owners);
        points.extend(pairs.map(|(&value, &owner)| Point { value, owner }));
    });
    points
}

/// How many MD5 digests libketama's formula gives a server. The rounding of every step to `f32`
/// decides placement: 25 equal servers get 39 each, not 40.
pub(super) fn ketama_digests(weight: u32, total_weight: u64, servers: usize) -> u32 {
    let share = weight as f32 / total_weight as f32;
    (share * 160.0 / 4.0 * servers as f32) as u32
}

/// `host`, with `:port` unless that is memcached's usual one.
pub(super) fn short_label(server: &Server) -> String {
    match server.port() {
        // With room for the separator that a label ends in.
        DEFAULT_PORT => String::with_capacity(server.host().len() + 1) + server.host(),
        port => format!("{}:{port}", server.host()),
    }
}

/// Reads an option that counts something of which each server has at least one.
pub(super) fn point_count(value: &Value) -> Result<u32> {
    let count = u32::try_from(value.int()?).ok().filter(|&count| count > 0);
    count.ok_or_else(|| Error::invalid(format!("got {value}; give 1 to {}", u32::MAX)))
}

pub(super) fn check_points(points: u64) -> Result<()> {
    let points = usize::try_from(points).unwrap_or(usize::MAX);
    limits::check("points on the ring", points, MOST_POINTS)
}

/// A ring that keys reach only through a few evenly spaced slots, so that its table is a map.
#[derive(Clone, Copy, Debug)]
pub struct SlottedRing {
    pub(crate) slots: u32,
    /// How many points each unit of a server's weight gives it.
    pub points_a_weight: u32,
}

impl SlottedRing {
    /// Where on the ring a key with this hash value is looked up.
    pub fn place(self, hash: u32) -> u32 {
        hash % self.slots * (u32::MAX / self.slots)
    }
}
