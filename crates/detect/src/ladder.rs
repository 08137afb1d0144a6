//! How many of each server's points on a ring the keys bear out.

use std::ops::RangeInclusive;

use shardhash_core::client::rings::SlottedRing;

use super::fit::{Fit, Hashed};

const MOST_SWEEPS: usize = 8;

/// Where a weight multiplies the points, weights up to this one are always within reach.
const HEAVIEST_MULTIPLE: u32 = 24;

/// As much of a fit's ring as it takes to put keys and points on it.
#[derive(Clone, Copy)]
pub(super) struct Ring {
    pub(super) points: usize,
    /// XOR with this turns it so that a key goes to the first point at or above it.
    turn: u32,
    slotted: Option<SlottedRing>,
}

impl Ring {
    pub(super) fn of(fit: &Fit) -> Option<Self> {
        let slotted = fit.entry.candidate.slotted_ring;
        let (points, turn) = match slotted {
            Some(ring) => {
                let weights = fit.listing.iter().map(|l| l.server.weight() as usize);
                (weights.sum::<usize>() * ring.points_a_weight as usize, 0)
            }
            None => fit.placement().ring().map(|r| (r.points.len(), r.turn))?,
        };
        Some(Self {
            points,
            turn,
            slotted,
        })
    }

    pub(super) fn place(self, hash: u32) -> u32 {
        self.slotted
            .map_or(hash ^ self.turn, |ring| ring.place(hash))
    }
}

pub(super) fn middle(range: &RangeInclusive<u32>) -> u32 {
    (range.start() + range.end()) / 2
}

/// A point that a server has once it has more than `rank` of them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rung {
    value: u32,
    server: u32,
    rank: u32,
}

/// Every point that any likely weights would give.
pub(super) struct Ladder {
    /// By value.
    rungs: Vec<Rung>,
    holders: Vec<u32>,
    /// For each server, how many points it has at first, and how many it can have.
    start: Vec<u32>,
    most: Vec<u32>,
}

impl Ladder {
    pub(super) fn new(fit: &Fit, ring: Ring, keys: &[Hashed], servers: usize) -> Option<Self> {
        // A sample takes as many keys from each server, so their number says nothing of weights.
        // The length of the ring that lies nearest to them does.
        let mut reach = vec![0.0; servers];
        for (key, next) in keys.iter().zip(keys.iter().cycle().skip(1)) {
            let half = f64::from(next.hash.wrapping_sub(key.hash)) / f64::from(u32::MAX) / 2.0;
            reach[key.holder as usize] += half;
            reach[next.holder as usize] += half;
        }
        let holders: Vec<u32> = fit.listing.iter().map(|listed| listed.holder).collect();
        let points = ring.points as f64;
        let usual = points / holders.len() as f64;
        let start: Vec<u32> = holders
            .iter()
            .map(|&h| (reach[h as usize] * points) as u32)
            .collect();
        let most = |&start: &u32| {
            let likely = start.max(usual as u32);
            match fit.entry.points_a_weight {
                Some(unit) => (2 * likely).max(HEAVIEST_MULTIPLE * unit),
                None => 6 * likely,
            }
        };
        let most: Vec<u32> = start.iter().map(most).collect();
        let mut rungs = Vec::new();
        for (server, &most) in (0..).zip(&most) {
            let values = fit.settings.cluster.ring_points(server as usize, most)?;
            let rung = |(rank, value)| Rung {
                value: value ^ ring.turn,
                server,
                rank,
            };
            rungs.extend((0..most).zip(values).map(rung));
        }
        rungs.sort_unstable();
        Some(Self {
            rungs,
            holders,
            start,
            most,
        })
    }

    /// For each server, the numbers of points that explain the most `keys`, which are sorted.
    /// One server's number is chosen at a time, until none changes.
    pub(super) fn climb(&self, keys: &[Hashed]) -> Vec<RangeInclusive<u32>> {
        let mut counts = self.first_guess(keys);
        let mut ranges: Vec<_> = counts.iter().map(|&count| count..=count).collect();
        let below = |rung: &Rung| keys.partition_point(|key| key.hash <= rung.value);
        let ends: Vec<usize> = self.rungs.iter().map(below).collect();
        let mut own = vec![Vec::new(); counts.len()];
        for (at, rung) in self.rungs.iter().enumerate() {
            own[rung.server as usize].push(at);
        }
        for _ in 0..MOST_SWEEPS {
            let mut has_changed = false;
            for server in 0..counts.len() {
                ranges[server] = best_run(&self.gains(server, &own[server], &counts, keys, &ends));
                if !ranges[server].contains(&counts[server]) {
                    (counts[server], has_changed) = (middle(&ranges[server]), true);
                }
            }
            if !has_changed {
                break;
            }
        }
        ranges
    }

    /// A point that exists has its server's keys right below it far more often than chance allows.
    fn first_guess(&self, keys: &[Hashed]) -> Vec<u32> {
        let mut hits: Vec<Vec<i64>> = self.most.iter().map(|&m| vec![0; m as usize]).collect();
        for rung in &self.rungs {
            let below = keys
                .partition_point(|key| key.hash <= rung.value)
                .checked_sub(1);
            let is_own =
                below.is_some_and(|at| keys[at].holder == self.holders[rung.server as usize]);
            hits[rung.server as usize][rung.rank as usize] = is_own.into();
        }
        let guess = |(hits, &start): (&Vec<i64>, &u32)| {
            let (total, length) = (hits.iter().sum::<i64>(), hits.len() as i64);
            let above_mean: Vec<i64> = hits.iter().map(|hit| hit * length - total).collect();
            if total == 0 {
                start
            } else {
                middle(&best_run(&above_mean))
            }
        };
        hits.iter().zip(&self.start).map(guess).collect()
    }

    /// By rank, how many more keys are explained when `server` gains that point. `own` are the
    /// positions of its rungs, and `ends` how many keys are at or below each rung.
    fn gains(
        &self,
        server: usize,
        own: &[usize],
        counts: &[u32],
        keys: &[Hashed],
        ends: &[usize],
    ) -> Vec<i64> {
        let is_others = |at: &usize| {
            let rung = self.rungs[*at];
            rung.server as usize != server && rung.rank < counts[rung.server as usize]
        };
        let mut gains = vec![0; self.most[server] as usize];
        // From the top down: the lowest rank among the server's points up to the next other one.
        let (mut floor, mut next_other, mut lowest) = (usize::MAX, None, u32::MAX);
        for (turn, &at) in own.iter().enumerate().rev() {
            if floor > at + 1 || turn + 1 == own.len() {
                lowest = u32::MAX;
                next_other = (at + 1..self.rungs.len()).chain(0..at).find(is_others);
            }
            lowest = lowest.min(self.rungs[at].rank);
            let own_below = turn.checked_sub(1).map_or(0, |turn| own[turn] + 1);
            floor = (own_below..at)
                .rev()
                .find(is_others)
                .map_or(own_below, |other| other + 1);
            let from = floor.checked_sub(1).map_or(0, |below| ends[below]);
            let loser = next_other.map(|other| self.holders[self.rungs[other].server as usize]);
            for key in &keys[from..ends[at]] {
                gains[lowest as usize] += i64::from(key.holder == self.holders[server]);
                gains[lowest as usize] -= i64::from(Some(key.holder) == loser);
            }
        }
        gains
    }

    /// How many `keys` are not where a ring with these `counts` puts them.
    pub(super) fn missed(&self, counts: &[u32], keys: &[Hashed]) -> usize {
        let exists = |rung: &&Rung| rung.rank < counts[rung.server as usize];
        let ring: Vec<&Rung> = self.rungs.iter().filter(exists).collect();
        let holder = |key: &Hashed| {
            let at = ring.partition_point(|rung| rung.value < key.hash);
            ring.get(at)
                .or(ring.first())
                .map(|rung| self.holders[rung.server as usize])
        };
        keys.iter()
            .filter(|key| holder(key) != Some(key.holder))
            .count()
    }
}

/// The shortest and longest starts of `gains` that have the highest sum.
fn best_run(gains: &[i64]) -> RangeInclusive<u32> {
    let (mut sum, mut best, mut run) = (0, 0, 0..=0);
    for (length, gain) in (1..).zip(gains) {
        sum += gain;
        if sum > best {
            (best, run) = (sum, length..=length);
        } else if sum == best {
            run = *run.start()..=length;
        }
    }
    run
}
