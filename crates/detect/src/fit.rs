//! A candidate with a server list and a prefix, and how it does on a sample.

use std::cmp::Reverse;

use shardhash_core::{Char, Server};
use shardhash_placement::{NO_SERVER, Placement};

use super::Settings;
use super::catalog::Entry;
use super::listing::{Listed, Listing};
use super::sample::{Sample, Score};

/// What was chosen to suit the keys, beyond the candidate and its prefix.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Fitted {
    /// The evidence that those choices could have faked: the logarithm of their number.
    pub(super) freedom: f64,
    pub(super) order: bool,
    pub(super) weights: bool,
}

#[derive(Clone)]
pub(super) struct Fit<'a> {
    pub(super) entry: &'a Entry,
    pub(super) listing: Listing,
    pub(super) settings: Settings,
    pub(super) fitted: Fitted,
    pub(super) score: Score,
}

impl<'a> Fit<'a> {
    /// Not yet scored. `None` if the client can't be set up so.
    pub(super) fn new(
        entry: &'a Entry,
        char: Char,
        listing: Listing,
        prefix: &[u8],
    ) -> Option<Self> {
        let servers: Vec<Server> = listing.iter().map(|l| l.server.clone()).collect();
        Some(Self {
            settings: Settings::new(&entry.candidate, char, &servers, prefix)?,
            entry,
            listing,
            fitted: Fitted::default(),
            score: Score::default(),
        })
    }

    /// The same settings on another list, scored on `sample`.
    pub(super) fn relisted(&self, listing: Listing, sample: &Sample) -> Option<Self> {
        let (char, prefix) = (self.settings.cluster.char(), &self.settings.prefix);
        let mut fit = Self::new(self.entry, char, listing, prefix)?;
        fit.fitted = self.fitted;
        Some(fit.scored(sample))
    }

    pub(super) fn scored(mut self, sample: &Sample) -> Self {
        self.score = sample.score(&self.predict(sample));
        self
    }

    pub(super) fn placement(&self) -> &Placement {
        self.settings.cluster.placement()
    }

    /// The holder for each key, or [`NO_SERVER`].
    pub(super) fn predict(&self, sample: &Sample) -> Vec<u32> {
        let indexes = sample.indexes(self.placement(), &self.settings.prefix);
        holders(indexes, &self.listing)
    }

    /// Whether each key is where this puts it.
    pub(super) fn agreements(&self, sample: &Sample) -> Vec<bool> {
        let pairs = self.predict(sample).into_iter().zip(&sample.holders);
        pairs
            .map(|(predicted, &holder)| predicted == holder)
            .collect()
    }

    /// The sample less the copies that this client writes, if it plainly has them. A stray can be
    /// where a copy would be, so they must be about as many as the keys that they copy.
    pub(super) fn without_copies<'s>(&self, sample: &Sample<'s>) -> Option<Sample<'s>> {
        if !self.placement().has_copies() || sample.copies() == 0 {
            return None;
        }
        let firsts = sample.indexes(self.placement(), &[]);
        let is_copy = |at: usize| {
            let copies = self.placement().copies(sample.keys[at], firsts[at]);
            holders(copies, &self.listing).contains(&sample.holders[at])
        };
        let rest = sample.filtered(|at| !is_copy(at));
        let copies = sample.keys.len() - rest.keys.len();
        (2 * copies > self.score.agreed).then_some(rest)
    }

    /// The hash value, position in the sample and holder of each key that has the prefix.
    pub(super) fn hashed(&self, sample: &Sample) -> Option<Vec<Hashed>> {
        let (positions, keys) = sample.behind(&self.settings.prefix);
        let hashed = |(hash, at): (u32, usize)| Hashed {
            hash,
            at: at as u32,
            holder: sample.holders[at],
        };
        let hashes = self.placement().hashes(&keys)?.into_iter();
        Some(hashes.zip(positions).map(hashed).collect())
    }

    /// The holders of the servers that are up, each once.
    pub(super) fn holders(&self) -> Vec<u32> {
        let down = &self.entry.candidate.down;
        let is_up = |listed: &&Listed| down.iter().all(|d| d.address() != listed.server.address());
        let mut holders: Vec<u32> = self
            .listing
            .iter()
            .filter(is_up)
            .map(|l| l.holder)
            .collect();
        holders.sort_unstable();
        holders.dedup();
        holders
    }

    /// Lower is better: it explains more keys, or as many and is likelier.
    pub(super) fn rank(&self) -> impl Ord + use<> {
        let prefix = &self.settings.prefix;
        let has_its_own_prefix = !prefix.is_empty() && prefix == self.entry.candidate.usual_prefix;
        (
            Reverse(self.score.agreed),
            self.settings.cluster.char() != Char::NATIVE,
            !has_its_own_prefix,
            !prefix.is_empty(),
            // Weights read better than a server that is listed many times.
            self.listing.len(),
            self.entry.number,
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hashed {
    pub(super) hash: u32,
    pub(super) at: u32,
    pub(super) holder: u32,
}

/// From indexes in `listing` to holders.
pub(super) fn holders(mut indexes: Vec<u32>, listing: &[Listed]) -> Vec<u32> {
    for index in &mut indexes {
        *index = listing.get(*index as usize).map_or(NO_SERVER, |l| l.holder);
    }
    indexes
}
