//! What lies between a stored key and its server, for those who reason back from keys.

use std::hash::BuildHasher;

use super::key_view::{self, Scratch};
use super::{CHUNK, KeyHash, PairCounts, Placement, Point, Rule, Table};

/// A ring, turned if need be so that a key goes to the first point at or above it.
#[derive(Clone, Copy)]
pub struct RingView<'a> {
    /// Lowest first.
    pub points: &'a [Point],
    /// XOR with this takes a hash value to its place among the points.
    pub turn: u32,
}

impl RingView<'_> {
    /// The position in `points` of the one that takes this hash value.
    pub fn arc(self, hash: u32) -> usize {
        let place = hash ^ self.turn;
        self.points.partition_point(|point| point.value < place) % self.points.len()
    }
}

impl KeyHash {
    /// The hash value of each key.
    pub fn digests(&self, keys: &[&[u8]]) -> Vec<u32> {
        let mut digests = vec![0; keys.len()];
        for (keys, digests) in keys.chunks(CHUNK).zip(digests.chunks_mut(CHUNK)) {
            self.digest_many(keys, digests);
        }
        digests
    }
}

impl Placement {
    /// The hash and table that a key meets first, if one hash value decides where.
    fn first_try(&self) -> Option<(&KeyHash, &Table)> {
        match &self.rule {
            Rule::Failover(failover) => Some((&failover.hash, &failover.table)),
            _ => self.hash_and_table(),
        }
    }

    /// The hash that a key meets first, if one hash value decides where it goes.
    pub fn key_hash(&self) -> Option<&KeyHash> {
        Some(self.first_try()?.0)
    }

    /// The ring that a key meets first, if there is one.
    pub fn ring(&self) -> Option<RingView<'_>> {
        let (ring, turn) = match self.first_try()?.1 {
            Table::Ring(ring) => (ring, 0),
            Table::FlippedRing(ring) => (ring, u32::MAX),
            _ => return None,
        };
        let points = ring.points();
        Some(RingView { points, turn })
    }

    /// The number that hash values are divided by, if the remainder decides.
    pub fn modulus(&self) -> Option<u32> {
        match self.first_try()?.1 {
            Table::Modulo(divisor) | Table::Buckets(Some(divisor), _) => Some(divisor.get()),
            _ => None,
        }
    }

    /// The hash value of each key, which a framework has already rewritten.
    pub fn hashes(&self, keys: &[&[u8]]) -> Option<Vec<u32>> {
        let hash = self.key_hash()?;
        let mut hashes = vec![0; keys.len()];
        for (keys, hashes) in keys.chunks(CHUNK).zip(hashes.chunks_mut(CHUNK)) {
            match &self.client_view {
                None => hash.digest_many(keys, hashes),
                Some(view) => key_view::digest_many(&**view, hash, keys, hashes),
            }
        }
        Some(hashes)
    }

    /// [`overlaps`](Self::overlaps) for keys that no view changes.
    pub fn overlaps_on_plain_keys<S: BuildHasher + Default>(
        &self,
        other: &Self,
    ) -> Option<PairCounts<S>> {
        let (arcs, space) = (self.key_hash()? == other.key_hash()?).then(|| self.arcs())??;
        arcs.overlaps(&other.arcs()?.0, space)
    }

    /// [`overlaps`](Self::overlaps) for keys that a framework has already rewritten.
    pub fn overlaps_as_clients<S: BuildHasher + Default>(
        &self,
        other: &Self,
    ) -> Option<PairCounts<S>> {
        (self.client_view == other.client_view).then(|| self.overlaps_on_plain_keys(other))?
    }

    /// [`Formula::is_taken_by`](super::Formula::is_taken_by), for a key that a framework has
    /// already rewritten.
    pub fn is_taken_by(&self, more: u32, key: &[u8]) -> Option<bool> {
        let Rule::Formula(formula) = &self.rule else {
            return None;
        };
        let mut scratch = Scratch::new();
        let viewed = key_view::viewed(self.client_view.as_deref(), key, &mut scratch)?;
        formula.is_taken_by(more, viewed)
    }

    /// Under rendezvous hashing, the highest score for a key that a framework has already rewritten.
    pub fn winning_score(&self, key: &[u8]) -> Option<u32> {
        let Rule::Rendezvous(nodes) = &self.rule else {
            return None;
        };
        let mut scratch = Scratch::new();
        let viewed = key_view::viewed(self.client_view.as_deref(), key, &mut scratch)?;
        nodes.scores(viewed).map(|(_, score)| score).max()
    }
}
