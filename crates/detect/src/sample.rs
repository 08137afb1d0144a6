//! Stored keys with the servers that hold them.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use shardhash_placement::{NO_SERVER, Placement};

use crate::recency::{self, LastUse};
use crate::{Aliases, clumps};

/// What was read from one server.
#[derive(Clone, Debug, Default)]
pub struct ServerKeys {
    /// Each once.
    pub keys: Vec<Held>,
    /// What else its host is called.
    pub aliases: Aliases,
    /// How many it has, if these are only a sample and it said.
    pub items: Option<u64>,
}

/// A key as a server listed it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Held {
    /// With any prefix.
    pub key: Box<[u8]>,
    /// The seconds since it was last read or written, if the server said.
    pub idle: Option<u32>,
    /// It rises with each write, so it orders the keys of one second.
    pub cas: u64,
}

/// What is known of a key besides its text.
#[derive(Clone, Copy)]
pub(crate) struct Facts {
    /// The first position of its server in the user's list.
    pub(crate) holder: u32,
    pub(crate) clump: u32,
    pub(crate) idle: u32,
    /// The share of all keys that were used later; 1 if the servers didn't say.
    pub(crate) rank: f32,
}

/// The keys are in random order, so that the first few stand for them all.
#[derive(Clone)]
pub(crate) struct Sample<'a> {
    pub(crate) keys: Vec<&'a [u8]>,
    pub(crate) facts: Vec<Facts>,
    pub(crate) servers: usize,
}

/// Predictions against the facts: a quick measure, for choosing what to score and for people.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Agreement {
    /// The keys that have a prediction.
    pub(crate) covered: usize,
    pub(crate) agreed: usize,
    /// The fraction of the covered keys that would agree if the predictions were shuffled.
    pub(crate) chance: f64,
}

impl Agreement {
    /// The log-likelihood of this rate of agreement over that of chance, if it is higher.
    pub(crate) fn evidence(self) -> f64 {
        let rate = self.agreed as f64 / self.covered.max(1) as f64;
        let term = |seen: f64, due: f64| seen * (seen.max(f64::MIN_POSITIVE) / due).ln();
        match rate > self.chance {
            true => {
                self.covered as f64
                    * (term(rate, self.chance) + term(1.0 - rate, 1.0 - self.chance))
            }
            false => 0.0,
        }
    }
}

impl<'a> Sample<'a> {
    pub(crate) fn new(held: &'a [ServerKeys]) -> Self {
        let by_use = |server: &'a ServerKeys| {
            let dated = |held: &'a Held| (LastUse::new(&held.key, held.idle, held.cas), &*held.key);
            let mut keys = Vec::from_iter(server.keys.iter().map(dated));
            keys.sort_unstable();
            keys
        };
        let dated: Vec<_> = held.iter().map(by_use).collect();
        let has_ages = dated.iter().flatten().all(|key| key.0.is_known());
        let times = dated
            .iter()
            .map(|keys| keys.iter().map(|key| key.0.idle).collect());
        let ranks = recency::ranks(&Vec::from_iter(times));
        let mut rows = Vec::new();
        for ((holder, keys), ranks) in (0..).zip(dated).zip(ranks) {
            rows.extend(keys.into_iter().zip(ranks).map(|((used, key), rank)| {
                let (idle, rank) = if has_ages {
                    (used.idle, rank)
                } else {
                    (0, 1.0)
                };
                (
                    key,
                    Facts {
                        holder,
                        clump: 0,
                        idle,
                        rank,
                    },
                )
            }));
        }
        fastrand::Rng::with_seed(0).shuffle(&mut rows);
        let ((keys, facts), servers) = (rows.into_iter().unzip(), held.len());
        let mut sample = Self {
            keys,
            facts,
            servers,
        };
        let clumps = clumps::number(&sample.keys, &sample.holders(), servers);
        for (facts, clump) in sample.facts.iter_mut().zip(clumps) {
            facts.clump = clump;
        }
        sample
    }

    pub(crate) fn len(&self) -> usize {
        self.keys.len()
    }

    pub(crate) fn has_ages(&self) -> bool {
        self.facts.iter().any(|facts| facts.rank < 1.0)
    }

    pub(crate) fn holders(&self) -> Vec<u32> {
        self.facts.iter().map(|facts| facts.holder).collect()
    }

    fn at(&self, positions: impl Iterator<Item = usize>) -> Self {
        let (keys, facts) = positions.map(|at| (self.keys[at], self.facts[at])).unzip();
        Self {
            keys,
            facts,
            servers: self.servers,
        }
    }

    pub(crate) fn first(&self, keys: usize) -> Self {
        self.at(0..keys.min(self.len()))
    }

    /// The keys at the positions to `keep`.
    pub(crate) fn filtered(&self, keep: impl Fn(usize) -> bool) -> Self {
        self.at((0..self.len()).filter(|&at| keep(at)))
    }

    /// [`filtered`](Self::filtered), with no copy if all are kept.
    pub(crate) fn subset(&self, keep: impl Fn(usize) -> bool) -> Cow<'_, Self> {
        match (0..self.len()).all(&keep) {
            true => Cow::Borrowed(self),
            false => Cow::Owned(self.filtered(keep)),
        }
    }

    /// The position of the first key of each clump.
    pub(crate) fn clump_firsts(&self) -> impl Iterator<Item = usize> {
        let mut seen = foldhash::HashSet::default();
        (0..self.len()).filter(move |&at| seen.insert(self.facts[at].clump))
    }

    /// One key of each clump, up to the `most`.
    pub(crate) fn independent(&self, most: usize) -> Self {
        self.at(self.clump_firsts().take(most))
    }

    /// The keys that have `prefix`, without it.
    pub(crate) fn behind(&self, prefix: &[u8]) -> Cow<'_, Self> {
        if prefix.is_empty() {
            return Cow::Borrowed(self);
        }
        let mut rest = self.filtered(|at| self.keys[at].starts_with(prefix));
        rest.keys
            .iter_mut()
            .for_each(|key| *key = &key[prefix.len()..]);
        Cow::Owned(rest)
    }

    /// How many keys each server holds.
    pub(crate) fn sizes(&self) -> Vec<usize> {
        let mut sizes = vec![0; self.servers];
        self.facts
            .iter()
            .for_each(|facts| sizes[facts.holder as usize] += 1);
        sizes
    }

    /// How many keys are copies of a key on another server.
    pub(crate) fn copies(&self) -> usize {
        self.len() - self.keys.iter().collect::<HashSet<_>>().len()
    }

    pub(crate) fn agreement(&self, predicted: &[u32]) -> Agreement {
        let (mut held, mut sent) = (vec![0.0; self.servers], vec![0.0; self.servers]);
        let (mut covered, mut agreed) = (0, 0);
        for (facts, &server) in self.facts.iter().zip(predicted) {
            if server != NO_SERVER {
                covered += 1;
                agreed += usize::from(facts.holder == server);
                held[facts.holder as usize] += 1.0;
                sent[server as usize] += 1.0;
            }
        }
        let pairs: f64 = held.iter().zip(sent).map(|(held, sent)| held * sent).sum();
        let chance = pairs / (covered.max(1) as f64).powi(2);
        Agreement {
            covered,
            agreed,
            chance,
        }
    }

    /// What might be a prefix, the empty one first: whatever nearly all keys start with, and the
    /// commonest other starts, of any shape and ending in a separator.
    pub(crate) fn prefixes(&self) -> Vec<&'a [u8]> {
        /// libmemcached takes no longer one.
        const LONGEST: usize = 127;
        /// Of each of the two sorts. One application's prefix is enough, since the keys that it
        /// leaves get a list of their own.
        const OTHERS: usize = 12;
        let keys = &self.keys[..self.len().min(1000)];
        let mut counts = HashMap::<&[u8], usize>::new();
        for key in keys {
            for end in 1..key.len().min(LONGEST + 1) {
                *counts.entry(&key[..end]).or_default() += 1;
            }
        }
        let mut starts: Vec<_> = counts.into_iter().collect();
        starts.retain(|&(_, count)| count > 1 && count * 50 >= keys.len());
        starts.sort_unstable_by_key(|&(start, count)| (Reverse(count), start));
        let common = starts.partition_point(|&(_, count)| count * 10 >= keys.len() * 9);
        let (first, rest) = starts.split_at(starts.len().min(common + OTHERS));
        let cuts = rest
            .iter()
            .filter(|row| row.0.last().is_some_and(u8::is_ascii_punctuation));
        let found = first.iter().chain(cuts.take(OTHERS)).map(|row| row.0);
        [&b""[..]].into_iter().chain(found).collect()
    }
}

/// The index of each of the stored `keys` less its `prefix`; [`NO_SERVER`] if it has no such.
pub(crate) fn indexes(placement: &Placement, prefix: &[u8], keys: &[&[u8]]) -> Vec<u32> {
    if prefix.is_empty() {
        return placement.indexes_of_rewritten(keys);
    }
    let rests = keys
        .iter()
        .enumerate()
        .filter_map(|(at, key)| Some((at, key.strip_prefix(prefix)?)));
    let (positions, rests): (Vec<usize>, Vec<&[u8]>) = rests.unzip();
    let mut indexes = vec![NO_SERVER; keys.len()];
    for (at, index) in positions
        .into_iter()
        .zip(placement.indexes_of_rewritten(&rests))
    {
        indexes[at] = index;
    }
    indexes
}
