//! Holes under rendezvous hashing.
//!
//! The keys that we see have beaten the unlisted servers too, so their winning scores are higher
//! than those of keys that nobody chose.

use std::collections::HashSet;

use shardhash_placement::Placement;
use xxhash_rust::xxh3::xxh3_64;

use super::{BEYOND_CHANCE, WOULD_SHOW};

const MOST_KEYS: usize = 200_000;

/// Scores that each of the two sets of keys may cost.
const MOST_SCORES: usize = 40_000_000;

pub(super) struct Winners {
    servers: usize,
    room: usize,
    scores: Vec<u32>,
    /// A key that is listed twice is no second piece of evidence.
    seen: HashSet<u64>,
}

impl Winners {
    pub(super) fn new(placement: &Placement, servers: usize) -> Option<Self> {
        placement.winning_score(b"key").map(|_| Self {
            servers,
            room: MOST_KEYS.min(MOST_SCORES / placement.scores_a_key().max(1)),
            scores: Vec::new(),
            seen: HashSet::new(),
        })
    }

    pub(super) fn add(&mut self, placement: &Placement, keys: &[&[u8]]) {
        let keys = keys.iter().take(self.room - self.seen.len());
        let keys = keys.filter(|key| self.seen.insert(xxh3_64(key)));
        self.scores
            .extend(keys.filter_map(|key| placement.winning_score(key)));
    }

    pub(super) fn missing_share(&self, placement: &Placement) -> Option<f64> {
        if self.scores.is_empty() {
            return None;
        }
        let mut random = fastrand::Rng::with_seed(0);
        let made_up = (0..self.room.min(3 * self.scores.len())).filter_map(|_| {
            let key: [u8; 16] = std::array::from_fn(|_| random.alphanumeric() as u8);
            placement.winning_score(&key)
        });
        let mut usual: Vec<u32> = made_up.collect();
        usual.sort_unstable();
        // In whole numbers, so that the keys' order doesn't change the sum.
        let twice_rank = |&score: &u32| {
            (usual.partition_point(|&u| u < score) + usual.partition_point(|&u| u <= score)) as u64
        };
        let (seen, made_up) = (self.scores.len() as f64, usual.len() as f64);
        let mean = self.scores.iter().map(twice_rank).sum::<u64>() as f64 / (2.0 * made_up * seen);
        // Ranks are uniform in a whole list. With a share missing, their mean is 1 / (2 - share).
        let deviation = ((1.0 / seen + 1.0 / made_up) / 12.0).sqrt();
        let with_one_more = 1.0 / (2.0 - 1.0 / (self.servers + 1) as f64);
        if (mean - 0.5) / deviation >= BEYOND_CHANCE {
            return Some(2.0 - 1.0 / mean);
        }
        // One more than `WOULD_SHOW`, since tied scores hide a part of the shift.
        ((with_one_more - mean.max(0.5)) / deviation >= WOULD_SHOW + 1.0).then_some(0.0)
    }
}
