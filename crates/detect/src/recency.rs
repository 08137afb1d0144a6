//! The order in which keys were last used, across servers whose clocks don't agree.

use std::cmp::Reverse;

/// Servers' clocks tick at different moments, so idle times that differ by less say nothing.
pub const CLEARLY_OLDER: u32 = 2;

/// The share of the keys that count as the most recently used. A change of list goes unseen until
/// it has touched this many, and a smaller share would seldom be keys enough to show anything.
pub(crate) const RECENT: f64 = 0.02;

/// When a key was last used. Lower is later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LastUse {
    pub(crate) idle: u32,
    /// It rises with each write to a server, so it orders the keys of one second.
    cas: Reverse<u64>,
    /// A hash of the key, which orders what is left at random.
    pub(crate) id: u32,
}

impl LastUse {
    pub(crate) fn new(key: &[u8], idle: Option<u32>, cas: u64) -> Self {
        Self {
            idle: idle.unwrap_or(u32::MAX),
            cas: Reverse(cas),
            id: xxhash_rust::xxh3::xxh3_64(key) as u32,
        }
    }

    pub(crate) fn is_known(self) -> bool {
        self.idle != u32::MAX
    }
}

/// The writes to one server since its oldest key's.
#[derive(Clone, Copy, Debug, Default)]
pub struct Writes {
    keys: u64,
    /// The lowest and highest CAS value.
    span: Option<(u64, u64)>,
}

impl Writes {
    /// Counts a key with this CAS value.
    pub fn add(&mut self, cas: u64) {
        let (low, high) = self.span.unwrap_or((cas, cas));
        (self.keys, self.span) = (self.keys + 1, Some((low.min(cas), high.max(cas))));
    }

    /// Whether some have been replaced or deleted since. `items` is how many keys the server has,
    /// if not all were counted.
    pub fn show_turnover(self, items: Option<u64>) -> bool {
        self.span
            .is_some_and(|(low, high)| high - low >= items.unwrap_or(0).max(self.keys))
    }
}

/// For each server's idle times, shortest first: the share of all keys that were used later.
///
/// The order within a server is exact, so a key's rank there is taken, as far as the clocks allow.
pub(crate) fn ranks(servers: &[Vec<u32>]) -> Vec<Vec<f32>> {
    let mut all = servers.concat();
    all.sort_unstable();
    let below = |idle: u32| all.partition_point(|&other| other < idle) as f32 / all.len() as f32;
    let of_server = |times: &Vec<u32>| {
        let mut ranks = Vec::with_capacity(times.len());
        for tied in times.chunk_by(|a, b| a == b) {
            let least = below(tied[0].saturating_sub(CLEARLY_OLDER - 1));
            let most = match tied[0].checked_add(CLEARLY_OLDER) {
                Some(older) => below(older),
                None => 1.0,
            };
            let own = (ranks.len()..).take(tied.len());
            ranks.extend(own.map(|at| ((at as f32 + 0.5) / times.len() as f32).clamp(least, most)));
        }
        ranks
    };
    servers.iter().map(of_server).collect()
}
