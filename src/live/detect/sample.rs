//! Stored keys with the servers that hold them, and how well a placement predicts those.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use crate::Cluster;
use crate::placement::NO_SERVER;

/// Prefixes are looked for in this many keys.
const PREFIX_KEYS: usize = 1000;
const LONGEST_PREFIX: usize = 127;
const MOST_CUTS: usize = 16;

/// The keys are in random order, so that the first few stand for them all.
pub(super) struct Sample<'a> {
    pub(super) keys: Vec<&'a [u8]>,
    /// For each key, the first position of its server in the user's list.
    pub(super) holders: Vec<u32>,
    pub(super) servers: usize,
}

/// A placement's predictions against the facts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Score {
    /// The keys for which it has a prediction: those with its prefix.
    pub(super) covered: usize,
    pub(super) agreed: usize,
    /// The fraction of the covered keys that would agree if the predictions were shuffled.
    pub(super) chance: f64,
}

impl Score {
    /// The probability of so much agreement by chance is at most e to the minus this: Chernoff's
    /// bound.
    pub(super) fn evidence(self) -> f64 {
        let agreement = self.agreed as f64 / self.covered.max(1) as f64;
        if agreement <= self.chance {
            return 0.0;
        }
        let term = |seen: f64, due: f64| {
            if seen > 0.0 {
                seen * (seen / due).ln()
            } else {
                0.0
            }
        };
        let divergence = term(agreement, self.chance) + term(1.0 - agreement, 1.0 - self.chance);
        self.covered as f64 * divergence
    }
}

impl<'a> Sample<'a> {
    /// From each server's keys.
    pub(super) fn new(held: &'a [Vec<Vec<u8>>]) -> Self {
        let pairs = (0..).zip(held);
        let mut pairs: Vec<(&[u8], u32)> = pairs
            .flat_map(|(holder, keys)| keys.iter().map(move |key| (key.as_slice(), holder)))
            .collect();
        fastrand::Rng::with_seed(0).shuffle(&mut pairs);
        Self::from_pairs(pairs.into_iter(), held.len())
    }

    fn from_pairs(pairs: impl Iterator<Item = (&'a [u8], u32)>, servers: usize) -> Self {
        let (keys, holders) = pairs.unzip();
        Self {
            keys,
            holders,
            servers,
        }
    }

    fn pairs(&self) -> impl Iterator<Item = (&'a [u8], u32)> {
        self.keys.iter().copied().zip(self.holders.iter().copied())
    }

    pub(super) fn first(&self, keys: usize) -> Self {
        Self::from_pairs(self.pairs().take(keys), self.servers)
    }

    /// The keys that are not where they were `predicted`.
    pub(super) fn unexplained(&self, predicted: &[u32]) -> Self {
        let pairs = self.pairs().zip(predicted);
        let missed = pairs.filter(|&((_, holder), &server)| holder != server);
        Self::from_pairs(missed.map(|(pair, _)| pair), self.servers)
    }

    /// How many keys each server holds.
    pub(super) fn sizes(&self) -> Vec<usize> {
        let mut sizes = vec![0; self.servers];
        for &holder in &self.holders {
            sizes[holder as usize] += 1;
        }
        sizes
    }

    /// How many keys are copies of a key on another server.
    pub(super) fn copies(&self) -> usize {
        self.keys.len() - self.keys.iter().collect::<HashSet<_>>().len()
    }

    /// The index in `cluster` of each key less its `prefix`; [`NO_SERVER`] if it has no such.
    pub(super) fn indexes(&self, cluster: &Cluster, prefix: &[u8]) -> Vec<u32> {
        let given = || self.keys.iter().map(|key| key.strip_prefix(prefix));
        let keys: Vec<&[u8]> = given().flatten().collect();
        let mut indexes = cluster.placement().indexes(&keys).into_iter();
        let index = |key: Option<_>| key.and_then(|_| indexes.next()).unwrap_or(NO_SERVER);
        given().map(index).collect()
    }

    pub(super) fn score(&self, predicted: &[u32]) -> Score {
        let (mut held, mut sent) = (vec![0.0; self.servers], vec![0.0; self.servers]);
        let (mut covered, mut agreed) = (0, 0);
        for (&holder, &server) in self.holders.iter().zip(predicted) {
            if server != NO_SERVER {
                covered += 1;
                agreed += usize::from(holder == server);
                held[holder as usize] += 1.0;
                sent[server as usize] += 1.0;
            }
        }
        let pairs: f64 = held.iter().zip(sent).map(|(held, sent)| held * sent).sum();
        Score {
            covered,
            agreed,
            chance: pairs / (covered.max(1) as f64).powi(2),
        }
    }

    /// What might be a prefix, the empty one first: whatever nearly all keys start with, and the
    /// commonest starts that end in a separator.
    pub(super) fn prefixes(&self) -> Vec<&'a [u8]> {
        let keys = &self.keys[..self.keys.len().min(PREFIX_KEYS)];
        let mut counts = HashMap::<&[u8], usize>::new();
        for key in keys {
            for end in 1..key.len().min(LONGEST_PREFIX + 1) {
                *counts.entry(&key[..end]).or_default() += 1;
            }
        }
        let mut starts: Vec<_> = counts.into_iter().collect();
        starts.retain(|&(_, count)| count > 1 && count * 50 >= keys.len());
        starts.sort_unstable_by_key(|&(start, count)| (Reverse(count), start));
        let common = starts.partition_point(|&(_, count)| count * 10 >= keys.len() * 9);
        let (common, others) = starts.split_at(common);
        let is_cut = |start: &[u8]| start.last().is_some_and(u8::is_ascii_punctuation);
        let cuts = others.iter().filter(|row| is_cut(row.0)).take(MOST_CUTS);
        let found = common.iter().chain(cuts).map(|row| row.0);
        [&b""[..]].into_iter().chain(found).collect()
    }
}
