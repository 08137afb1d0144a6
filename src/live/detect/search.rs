//! Tries every candidate, `char`, prefix and order on a sample.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::sample::{Sample, Score};
use super::{Settings, order};
use crate::client::{Candidate, Order, candidate};
use crate::placement::NO_SERVER;
use crate::{Char, Cluster, Result, Server, limits};

/// Chance gives one try this much evidence less than once in 10^10 times, and a search makes some
/// thousands of tries.
pub(super) const CONVINCING: f64 = 23.0;

/// The evidence from the first keys that earns a try on them all.
const PROMISING: f64 = 6.0;
const SCREEN_KEYS: usize = 384;
const SCREEN_KEYS_A_SERVER: usize = 12;

/// Fails if the caller has cancelled.
pub(super) type GoOn<'a> = &'a mut dyn FnMut() -> Result<()>;

/// Settings that explain more keys than chance could.
pub(super) struct Fit {
    pub(super) settings: Settings,
    pub(super) score: Score,
    /// The evidence that fitting the order of the servers could have faked; 0 for the order given.
    pub(super) freedom: f64,
    /// By index in the cluster, the holder that a sample knows the server as.
    holders: Vec<u32>,
    /// Among equal scores, lower is likelier.
    rank: (bool, bool, bool, usize),
}

impl Fit {
    /// The holder for each key, or [`NO_SERVER`].
    pub(super) fn predict(&self, sample: &Sample) -> Vec<u32> {
        let indexes = sample.indexes(&self.settings.cluster, &self.settings.prefix);
        look_up(&indexes, &self.holders)
    }
}

/// The fits, best first.
pub(super) fn search(
    servers: &[Server],
    down: &[Server],
    sample: &Sample,
    go_on: GoOn,
) -> Result<Vec<Fit>> {
    let mut seen = HashMap::new();
    let first = |(index, server)| *seen.entry(Server::address(server)).or_insert(index);
    let firsts: Vec<u32> = (0..).zip(servers).map(first).collect();
    let prefixes = sample.prefixes();
    let few = sample.first(SCREEN_KEYS);
    let enough_for_order = sample.first(SCREEN_KEYS.max(SCREEN_KEYS_A_SERVER * servers.len()));
    let mut fits = Vec::new();
    for (number, candidate) in candidate::during_outage(down).iter().enumerate() {
        go_on()?;
        let (screen, prefixes) = match (candidate.order, candidate.prefix_setting) {
            (Order::Ignored, None) => (&few, &prefixes[..1]),
            (Order::Ignored, Some(_)) => (&few, &prefixes[..]),
            (_, None) => (&enough_for_order, &prefixes[..1]),
            (_, Some(_)) => (&enough_for_order, &prefixes[..]),
        };
        for char in [Char::Signed, Char::Unsigned] {
            let Some(trial) = Trial::new(candidate, number, char, servers, &firsts) else {
                continue;
            };
            let promising = |prefix: &&&[u8]| {
                let (_, score, freedom) = trial.best_order(screen, prefix);
                score.evidence() - freedom >= PROMISING
            };
            let prefixes = prefixes.iter().filter(promising);
            fits.extend(prefixes.filter_map(|prefix| trial.fit(sample, prefix)));
        }
    }
    fits.sort_by_key(|fit| (Reverse(fit.score.agreed), fit.rank));
    Ok(fits)
}

/// One candidate on one kind of machine.
struct Trial<'a> {
    candidate: &'a Candidate,
    number: usize,
    servers: &'a [Server],
    firsts: &'a [u32],
    /// With the servers in the order given.
    cluster: Cluster,
    /// If the order matters: a cluster whose indexes are slots, and how many each server has.
    slots: Option<(Cluster, Vec<u32>)>,
}

impl<'a> Trial<'a> {
    fn new(
        candidate: &'a Candidate,
        number: usize,
        char: Char,
        servers: &'a [Server],
        firsts: &'a [u32],
    ) -> Option<Self> {
        let build = |servers: &[Server]| {
            Some(Settings::new(candidate, char, servers, candidate.usual_prefix)?.cluster)
        };
        let cluster = build(servers)?;
        let slots = match candidate.order {
            Order::Ignored => None,
            Order::Slots => Some((cluster.clone(), vec![1; servers.len()])),
            Order::WeightedSlots => {
                let weights: Vec<u32> = servers.iter().map(Server::weight).collect();
                let total: u64 = weights.iter().copied().map(u64::from).sum();
                let slot = servers[0].clone().with_weight(1);
                let list = (total <= limits::SERVERS as u64).then(|| vec![slot; total as usize]);
                list.and_then(|list| build(&list)).zip(Some(weights))
            }
        };
        Some(Self {
            candidate,
            number,
            servers,
            firsts,
            cluster,
            slots,
        })
    }

    /// The order given, unless another explains more; with its score and freedom.
    fn best_order(&self, sample: &Sample, prefix: &[u8]) -> (Vec<usize>, Score, f64) {
        let indexes = sample.indexes(&self.cluster, prefix);
        let as_given = sample.score(&look_up(&indexes, self.firsts));
        if let Some((cluster, widths)) = &self.slots {
            let slots = sample.indexes(cluster, prefix);
            let order = order::fit(&slots, &sample.holders, widths);
            let run = |&at: &usize| std::iter::repeat_n(self.firsts[at], widths[at] as usize);
            let owners: Vec<u32> = order.iter().flat_map(run).collect();
            let score = sample.score(&look_up(&slots, &owners));
            if score.agreed > as_given.agreed {
                return (order, score, order::freedom(widths.len()));
            }
        }
        ((0..self.servers.len()).collect(), as_given, 0.0)
    }

    fn fit(&self, sample: &Sample, prefix: &[u8]) -> Option<Fit> {
        let (order, score, freedom) = self.best_order(sample, prefix);
        if score.evidence() - freedom < CONVINCING {
            return None;
        }
        let servers: Vec<Server> = order.iter().map(|&at| self.servers[at].clone()).collect();
        let char = self.cluster.char();
        let has_its_own_prefix = !prefix.is_empty() && prefix == self.candidate.usual_prefix;
        Some(Fit {
            settings: Settings::new(self.candidate, char, &servers, prefix)?,
            score,
            freedom,
            holders: order.iter().map(|&at| self.firsts[at]).collect(),
            rank: (
                char != Char::NATIVE,
                !has_its_own_prefix,
                !prefix.is_empty(),
                self.number,
            ),
        })
    }
}

fn look_up(indexes: &[u32], holders: &[u32]) -> Vec<u32> {
    let holder = |&index: &u32| holders.get(index as usize).copied().unwrap_or(NO_SERVER);
    indexes.iter().map(holder).collect()
}
