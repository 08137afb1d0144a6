//! The most recently used keys of a listing of any length, in bounded memory.

use std::collections::BinaryHeap;

use super::{Geometry, Seen};
use crate::recency::{self, LastUse};

/// How many keys are kept in all, at 24 bytes each.
const KEYS: usize = 400_000;

/// The bounds on one server's part. The upper is over 100 to each arc of a usual ring, and more
/// would show no more holes.
const KEYS_A_SERVER: [usize; 2] = [128, 20_000];

/// A key that a server has.
pub struct StoredKey<'a> {
    /// As the client was given it.
    pub key: &'a [u8],
    /// The seconds since it was last used, if the server said.
    pub idle: Option<u32>,
    /// It rises with each write to that server; 0 if unknown.
    pub cas: u64,
    /// Whether it is on its own server.
    pub is_in_place: bool,
}

/// Those of one server.
pub struct NewestKeys {
    room: usize,
    /// Each with its mark, and whether it is in its place.
    keys: BinaryHeap<(LastUse, u32, bool)>,
}

impl NewestKeys {
    /// For one of so many `servers`.
    pub fn among(servers: usize) -> Self {
        let room = (KEYS / servers).clamp(KEYS_A_SERVER[0], KEYS_A_SERVER[1]);
        Self {
            room,
            keys: BinaryHeap::new(),
        }
    }

    /// Keeps those of the `keys` that are among the newest so far.
    pub fn add(&mut self, geometry: &Geometry, keys: &[StoredKey]) {
        let oldest = self
            .keys
            .peek()
            .filter(|_| self.keys.len() == self.room)
            .map(|key| key.0);
        let dated = keys
            .iter()
            .map(|key| (LastUse::new(key.key, key.idle, key.cas), key));
        let newer = Vec::from_iter(dated.filter(|key| oldest.is_none_or(|oldest| key.0 < oldest)));
        let marks = geometry.marks(&Vec::from_iter(newer.iter().map(|key| key.1.key)));
        for ((used, key), mark) in newer.into_iter().zip(marks) {
            let kept = (used, mark, key.is_in_place);
            if self.keys.len() < self.room {
                self.keys.push(kept);
            } else if let Some(mut oldest) = self.keys.peek_mut().filter(|oldest| kept < **oldest) {
                *oldest = kept;
            }
        }
    }

    /// Takes the keys of all the `servers`, newest first.
    pub fn take_all<'a>(servers: impl Iterator<Item = &'a mut Self>) -> Vec<Seen> {
        let sorted =
            Vec::from_iter(servers.map(|own| std::mem::take(&mut own.keys).into_sorted_vec()));
        let times = sorted
            .iter()
            .map(|keys| keys.iter().map(|key| key.0.idle).collect());
        let ranks = recency::ranks(&Vec::from_iter(times));
        let mut all = Vec::from_iter(
            ranks
                .into_iter()
                .flatten()
                .zip(sorted.into_iter().flatten())
                .map(|(rank, (used, mark, is_in_place))| {
                    let idle = used.is_known().then_some(used.idle);
                    // Ranks are not negative, so their bits are in their order.
                    (
                        rank.to_bits(),
                        used.id,
                        Seen {
                            idle,
                            is_in_place,
                            mark,
                            id: used.id,
                        },
                    )
                }),
        );
        all.sort_unstable_by_key(|key| (key.0, key.1));
        all.into_iter().map(|key| key.2).collect()
    }
}
