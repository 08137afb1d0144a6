//! The most recently used keys, which show what the clients do now.

use std::collections::BinaryHeap;

use shardhash_detect::missing_servers::HoleFinder;

/// How many keys are kept in all, and the bounds on one server's part of them.
const KEYS: usize = 60_000;
const KEYS_A_SERVER: [usize; 2] = [128, 4000];

/// A key's idle time, and the key as the client was given it.
pub(super) type RecentKey = (u32, Box<[u8]>);

/// Those of one server.
pub(super) struct Newest {
    room: usize,
    keys: BinaryHeap<RecentKey>,
}

impl Newest {
    pub(super) fn among(servers: usize) -> Self {
        Self {
            room: (KEYS / servers).clamp(KEYS_A_SERVER[0], KEYS_A_SERVER[1]),
            keys: BinaryHeap::new(),
        }
    }

    pub(super) fn add(&mut self, idle: u32, given: &[u8]) {
        if self.keys.len() < self.room {
            self.keys.push((idle, given.into()));
        } else if let Some(mut oldest) = self.keys.peek_mut().filter(|kept| idle < kept.0) {
            *oldest = (idle, given.into());
        }
    }

    /// The keys of all `servers`, newest first.
    pub(super) fn of_all<'a>(servers: impl Iterator<Item = &'a Self>) -> Vec<&'a RecentKey> {
        let mut keys = Vec::from_iter(servers.flat_map(|newest| &newest.keys));
        keys.sort_unstable_by_key(|key| key.0);
        keys
    }
}

/// The share of the `newest` keys that unlisted servers hold, if that is beyond chance. A server
/// that the clients added lately leaves holes among these alone: the older keys still fill them.
pub(super) fn missing_share(newest: &[&RecentKey], mut holes: HoleFinder) -> Option<f64> {
    let (mut added, mut looked_at, mut shares) = (0, 0, Vec::new());
    for tied in newest.chunk_by(|a, b| a.0 == b.0) {
        holes.add(&Vec::from_iter(tied.iter().map(|key| &*key.1)));
        added += tied.len();
        // Each look costs time, and is another chance of a false alarm.
        if 5 * added >= 7 * looked_at {
            looked_at = added;
            shares.extend(holes.missing_share().filter(|&share| share > 0.0));
        }
    }
    shares.into_iter().reduce(f64::max)
}
