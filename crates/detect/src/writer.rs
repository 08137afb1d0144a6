//! One way in which keys may have been written: a client with its settings, list and prefix.

use shardhash_core::{Char, Server};
use shardhash_placement::{NO_SERVER, Placement};

use crate::Settings;
use crate::catalog::Entry;
use crate::listing::{Listed, Listing};
use crate::sample::{self, Agreement, Sample};

#[derive(Clone)]
pub(crate) struct Writer<'a> {
    pub(crate) entry: &'a Entry,
    pub(crate) listing: Listing,
    pub(crate) settings: Settings,
}

impl<'a> Writer<'a> {
    /// `None` if the client can't be set up so.
    pub(crate) fn new(
        entry: &'a Entry,
        char: Char,
        listing: Listing,
        prefix: &[u8],
    ) -> Option<Self> {
        let servers: Vec<Server> = listing.iter().map(|l| l.server.clone()).collect();
        let settings = Settings::new(&entry.candidate, char, &servers, prefix)?;
        Some(Self {
            entry,
            listing,
            settings,
        })
    }

    /// The same settings on another list.
    pub(crate) fn relisted(&self, listing: Listing) -> Option<Self> {
        Self::new(self.entry, self.char(), listing, self.prefix())
    }

    pub(crate) fn char(&self) -> Char {
        self.settings.cluster.char()
    }

    pub(crate) fn prefix(&self) -> &[u8] {
        &self.settings.prefix
    }

    pub(crate) fn placement(&self) -> &Placement {
        self.settings.cluster.placement()
    }

    /// The holder for each of the stored `keys`, or [`NO_SERVER`].
    pub(crate) fn predict(&self, keys: &[&[u8]]) -> Vec<u32> {
        holders(
            sample::indexes(self.placement(), self.prefix(), keys),
            &self.listing,
        )
    }

    pub(crate) fn agreement(&self, sample: &Sample) -> Agreement {
        sample.agreement(&self.predict(&sample.keys))
    }

    /// Whether each key is where this puts it.
    pub(crate) fn hits(&self, sample: &Sample) -> Vec<bool> {
        let pairs = self.predict(&sample.keys).into_iter().zip(&sample.facts);
        pairs
            .map(|(predicted, facts)| predicted == facts.holder)
            .collect()
    }

    /// The holders of its servers that are listed and up, each once.
    pub(crate) fn holders(&self) -> Vec<u32> {
        let down = &self.entry.candidate.down;
        let is_up = |listed: &&Listed| down.iter().all(|d| d.address() != listed.server.address());
        let up = self
            .listing
            .iter()
            .filter(is_up)
            .filter(|listed| listed.is_given());
        let mut holders: Vec<u32> = up.map(|listed| listed.holder).collect();
        holders.sort_unstable();
        holders.dedup();
        holders
    }

    /// Whether every server on its list is one that the user gave.
    pub(crate) fn is_complete(&self) -> bool {
        self.listing.iter().all(Listed::is_given)
    }

    /// Whether weights count on its ring.
    pub(crate) fn has_weighted_ring(&self) -> bool {
        self.settings.cluster.ring_points(0, 1).is_some()
    }

    /// Whether the two have the same settings, apart from list and prefix.
    pub(crate) fn is_same_client(&self, other: &Self) -> bool {
        std::ptr::eq(self.entry, other.entry) && self.char() == other.char()
    }
}

/// From indexes in `listing` to holders.
pub(crate) fn holders(mut indexes: Vec<u32>, listing: &[Listed]) -> Vec<u32> {
    for index in &mut indexes {
        *index = listing.get(*index as usize).map_or(NO_SERVER, |l| l.holder);
    }
    indexes
}
