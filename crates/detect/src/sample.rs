//! Stored keys with the servers that hold them, and how well a placement predicts those.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use shardhash_placement::{NO_SERVER, Placement};

/// Prefixes are looked for in this many keys.
const PREFIX_KEYS: usize = 1000;
const LONGEST_PREFIX: usize = 127;
const MOST_CUTS: usize = 16;

/// The keys are in random order, so that the first few stand for them all.
pub(super) struct Sample<'a> {
    pub(super) keys: Vec<&'a [u8]>,
    /// For each key, the first position of its server in the user's list.
    pub(super) holders: Vec<u32>,
    /// For each key, or empty if the servers didn't say.
    pub(super) ages: Vec<Age>,
    pub(super) servers: usize,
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

#[derive(Clone, Copy, Debug)]
pub(super) struct Age {
    pub(super) idle: u32,
    /// The share of its server's keys that were used later.
    pub(super) rank: f32,
}

/// A placement's predictions against the facts.
#[derive(Clone, Copy, Debug, Default)]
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
    pub(super) fn new(held: &'a [Vec<Held>]) -> Self {
        let mut rows = Vec::new();
        for (holder, keys) in (0..).zip(held) {
            let by_use = |held: &Held| (held.idle, Reverse(held.cas));
            let mut sorted: Vec<&Held> = keys.iter().collect();
            sorted.sort_unstable_by_key(|held| by_use(held));
            let mut later = 0;
            for tied in sorted.chunk_by(|a, b| by_use(a) == by_use(b)) {
                let rank = (later as f32 + tied.len() as f32 / 2.0) / keys.len() as f32;
                let age = |held: &Held| held.idle.map(|idle| Age { idle, rank });
                rows.extend(tied.iter().map(|held| (&*held.key, holder, age(held))));
                later += tied.len();
            }
        }
        fastrand::Rng::with_seed(0).shuffle(&mut rows);
        Self {
            keys: rows.iter().map(|row| row.0).collect(),
            holders: rows.iter().map(|row| row.1).collect(),
            ages: Option::from_iter(rows.iter().map(|row| row.2)).unwrap_or_default(),
            servers: held.len(),
        }
    }

    /// Keys that no server holds, for predictions only.
    pub(super) fn of_keys(keys: Vec<&'a [u8]>) -> Self {
        let (holders, ages) = Default::default();
        Self {
            keys,
            holders,
            ages,
            servers: 0,
        }
    }

    pub(super) fn has_ages(&self) -> bool {
        !self.ages.is_empty()
    }

    fn at(&self, positions: impl Iterator<Item = usize> + Clone) -> Self {
        Self {
            keys: positions.clone().map(|at| self.keys[at]).collect(),
            holders: positions.clone().map(|at| self.holders[at]).collect(),
            ages: positions
                .filter_map(|at| self.ages.get(at).copied())
                .collect(),
            servers: self.servers,
        }
    }

    pub(super) fn first(&self, keys: usize) -> Self {
        self.at(0..keys.min(self.keys.len()))
    }

    /// The keys at the positions to `keep`.
    pub(super) fn filtered(&self, keep: impl Fn(usize) -> bool) -> Self {
        self.at((0..self.keys.len()).filter(|&at| keep(at)))
    }

    /// The positions of the keys that have `prefix`, and what follows it in each.
    pub(super) fn behind(&self, prefix: &[u8]) -> (Vec<usize>, Vec<&'a [u8]>) {
        let rests = self.keys.iter().map(|key| key.strip_prefix(prefix));
        let rests = rests.enumerate().filter_map(|(at, rest)| Some((at, rest?)));
        rests.unzip()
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

    /// The index of each key less its `prefix`; [`NO_SERVER`] if it has no such.
    pub(super) fn indexes(&self, placement: &Placement, prefix: &[u8]) -> Vec<u32> {
        if prefix.is_empty() {
            return placement.indexes_of_rewritten(&self.keys);
        }
        let (positions, keys) = self.behind(prefix);
        let mut indexes = vec![NO_SERVER; self.keys.len()];
        for (at, index) in positions
            .into_iter()
            .zip(placement.indexes_of_rewritten(&keys))
        {
            indexes[at] = index;
        }
        indexes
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

/// The chance that two of these keys, taken at random, are on one server.
pub(super) fn chance_of_sharing(holders: &[u32], servers: usize) -> f64 {
    let mut shares = vec![0.0; servers];
    for &holder in holders {
        shares[holder as usize] += 1.0 / holders.len() as f64;
    }
    shares
        .iter()
        .map(|share| share * share)
        .sum::<f64>()
        .min(1.0)
}
