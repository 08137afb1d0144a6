//! Some keys of a list, with what is known of them.

use shardhash_placement::NO_SERVER;

use super::Cluster;
use crate::client::StoredPlace;

/// Keys to look up or count together.
#[derive(Clone, Copy)]
pub struct KeyBatch<'a> {
    /// In the list's order.
    pub keys: &'a [&'a [u8]],
    /// How many times each key counts, if not once.
    pub counts: Option<&'a [u64]>,
    /// They are as a server shows them, not as the application has them.
    pub is_stored: bool,
}

impl<'a> KeyBatch<'a> {
    /// The application's keys, once each.
    pub fn of(keys: &'a [&'a [u8]]) -> Self {
        Self {
            keys,
            counts: None,
            is_stored: false,
        }
    }

    /// How many times the key at this position counts.
    pub(super) fn count(&self, at: usize) -> u64 {
        self.counts.map_or(1, |counts| counts[at])
    }

    /// How many times they count in all.
    pub fn total(&self) -> u64 {
        (self.counts).map_or(self.keys.len() as u64, |counts| counts.iter().sum())
    }

    /// Each key's index, which may be [`NO_SERVER`].
    pub fn indexes(&self, cluster: &Cluster) -> Vec<u32> {
        if !self.is_stored {
            return cluster.placement().indexes(self.keys);
        }
        let super::Compiled {
            placement, storage, ..
        } = cluster.compiled();
        let index = |place| match place {
            StoredPlace::At(index) => index as u32,
            _ => NO_SERVER,
        };
        Vec::from_iter(storage.place(placement, self.keys).into_iter().map(index))
    }
}
