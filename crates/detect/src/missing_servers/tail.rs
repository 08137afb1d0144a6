//! Holes at the end of a list that only ever gives keys to new servers, as under jump hashing.
//!
//! If the true list is longer, none of the keys that we see would move to its further servers.

use shardhash_placement::Placement;

/// The most servers that are taken to be missing, for each one that is listed.
const MOST_MISSING: u32 = 15;

/// Chance leaves out so many keys that were due about 3 times in 10 million.
const TELLING_KEYS: f64 = 15.0;

pub(super) struct Tail {
    servers: u32,
    /// The most further servers that would take none of the keys so far.
    missing: u32,
    /// Hash values of the first keys. Keys that share a hash tag count once.
    seen: std::collections::HashSet<u32>,
}

impl Tail {
    pub(super) fn new(placement: &Placement, servers: usize) -> Option<Self> {
        placement.is_taken_by(1, b"key").map(|_| Self {
            servers: servers as u32,
            missing: MOST_MISSING * servers as u32,
            seen: Default::default(),
        })
    }

    pub(super) fn add(&mut self, placement: &Placement, keys: &[&[u8]]) {
        for key in keys {
            while self.missing > 0 && placement.is_taken_by(self.missing, key) == Some(true) {
                self.missing -= 1;
            }
            if self.missing > 0
                && (self.seen.len() as f64) < TELLING_KEYS * f64::from(self.servers + 1)
            {
                self.seen.insert(placement.trace_rewritten(key).hash);
            }
        }
    }

    pub(super) fn missing_share(&self) -> Option<f64> {
        let share = f64::from(self.missing) / f64::from(self.servers + self.missing);
        (self.missing == 0 || share * self.seen.len() as f64 >= TELLING_KEYS - 1e-6)
            .then_some(share)
    }
}
