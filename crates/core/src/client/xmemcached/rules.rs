//! The parts of xmemcached's locators that no table expresses.

use shardhash_placement::{
    Formula, FormulaTrace, KeyHash, KeyView, NO_SERVER, Point, Scratch, Table,
};

use crate::client::rings::PointLabel;

/// A ring of `points`, which come in the order of their servers' texts. Each server is there once
/// for each of its `connections`, and a shared point's own value chooses among those that have it.
pub(super) fn ring_sharing_points(mut points: Vec<Point>, connections: u32) -> Table {
    points.sort_by_key(|point| point.value);
    let connections = u64::from(connections);
    let winner = |sharing: &[Point]| {
        let session = u64::from(sharing[0].value) % (sharing.len() as u64 * connections);
        sharing[(session / connections) as usize]
    };
    Table::ring(
        points
            .chunk_by(|a, b| a.value == b.value)
            .map(winner)
            .collect(),
    )
}

/// Each of a server's texts is hashed with the key behind it, and the first highest score wins.
#[derive(Debug, PartialEq)]
pub(super) struct Election {
    pub(super) hash: KeyHash,
    pub(super) point_labels: Vec<PointLabel>,
}

impl Election {
    /// The winning score and its server. A score of 0 never wins.
    fn winner(&self, key: &[u8]) -> (u32, u32) {
        let (mut best, mut text) = ((0, NO_SERVER), Scratch::new());
        for point_label in &self.point_labels {
            for number in 0..point_label.count {
                text.clear();
                text.extend_from_slice(point_label.text.as_bytes());
                text.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
                text.extend_from_slice(key);
                let score = self.hash.digest(&text);
                if score > best.0 {
                    best = (score, point_label.owner);
                }
            }
        }
        best
    }
}

impl Formula for Election {
    fn index(&self, hashed: &[u8]) -> u32 {
        self.winner(hashed).1
    }

    fn explain(&self, hashed: &[u8]) -> FormulaTrace {
        FormulaTrace {
            hash_name: self.hash.name(),
            hash: self.winner(hashed).0,
            reason: format!("the highest of {} scores", self.scores_a_key()),
        }
    }

    fn scores_a_key(&self) -> usize {
        self.point_labels
            .iter()
            .map(|point_label| point_label.count as usize)
            .sum()
    }
}

/// Bits 16 to 30 of the hash, modulo a list that holds each server `weight` times.
#[derive(Debug, PartialEq)]
pub(super) struct HighBits {
    hash: KeyHash,
    /// Where each server's run in the list ends, and its index.
    ends: Vec<(u64, u32)>,
}

impl HighBits {
    pub(super) fn new(hash: KeyHash, weights: impl Iterator<Item = (u32, u32)>) -> Self {
        let ends = weights.scan(0, |end, (owner, weight)| {
            *end += u64::from(weight);
            Some((*end, owner))
        });
        Self {
            hash,
            ends: ends.collect(),
        }
    }

    fn bucket(&self, hash: u32) -> u64 {
        let buckets = self.ends.last().map_or(0, |&(end, _)| end);
        u64::from(hash >> 16 & 0x7fff) % buckets.max(1)
    }
}

impl Formula for HighBits {
    fn index(&self, hashed: &[u8]) -> u32 {
        let bucket = self.bucket(self.hash.digest(hashed));
        let run = self.ends.partition_point(|&(end, _)| end <= bucket);
        self.ends.get(run).map_or(NO_SERVER, |&(_, owner)| owner)
    }

    fn explain(&self, hashed: &[u8]) -> FormulaTrace {
        let hash = self.hash.digest(hashed);
        FormulaTrace {
            hash_name: self.hash.name(),
            hash,
            reason: format!(
                "bits 16 to 30 of the hash give bucket {}",
                self.bucket(hash)
            ),
        }
    }
}

/// `sanitizeKeys`: the key as Java's `URLEncoder` writes it.
#[derive(Debug, PartialEq)]
pub(super) struct Sanitized;

impl KeyView for Sanitized {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        for &byte in key {
            match byte {
                b' ' => to.push(b'+'),
                _ if byte.is_ascii_alphanumeric() || b".-*_".contains(&byte) => to.push(byte),
                _ => to.extend_from_slice(percent_encoding::percent_encode_byte(byte).as_bytes()),
            }
        }
        true
    }
}
