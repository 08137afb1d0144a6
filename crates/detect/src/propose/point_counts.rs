//! How many of each server's points on a ring the keys bear out.

use std::ops::RangeInclusive;

use crate::writer::Writer;

/// The counts settle in two or three. This only ends a cycle.
const MOST_SWEEPS: usize = 8;

/// Where a weight multiplies the points, weights up to this one are always within reach.
const HEAVIEST_MULTIPLE: u32 = 24;

/// A key's place on the ring, turned so that it goes to the first point at or above it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Placed {
    pub(super) place: u32,
    pub(super) holder: u32,
}

pub(super) fn middle(range: &RangeInclusive<u32>) -> u32 {
    (range.start() + range.end()) / 2
}

/// A point that a server has once it has more than `rank` of them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PossiblePoint {
    value: u32,
    server: u32,
    rank: u32,
}

/// Every point that any likely weights would give.
pub(super) struct PossiblePoints {
    /// By value.
    possible: Vec<PossiblePoint>,
    holders: Vec<u32>,
    /// For each server, how many points it has at first, and how many it can have.
    start: Vec<u32>,
    most: Vec<u32>,
}

impl PossiblePoints {
    /// For a ring that has so many `points` now, and is turned by XOR with `turn`.
    pub(super) fn new(
        writer: &Writer,
        points: usize,
        turn: u32,
        keys: &[Placed],
        servers: usize,
    ) -> Option<Self> {
        // A sample takes as many keys from each server, so their number says nothing of weights.
        // The length of the ring that lies nearest to them does.
        let mut reach = vec![0.0; servers];
        for (key, next) in keys.iter().zip(keys.iter().cycle().skip(1)) {
            let half = f64::from(next.place.wrapping_sub(key.place)) / f64::from(u32::MAX) / 2.0;
            reach[key.holder as usize] += half;
            reach[next.holder as usize] += half;
        }
        let holders: Vec<u32> = writer.listing.iter().map(|listed| listed.holder).collect();
        let points = points as f64;
        let usual = points / holders.len() as f64;
        let start: Vec<u32> = holders
            .iter()
            .map(|&h| (reach[h as usize] * points) as u32)
            .collect();
        let most = |&start: &u32| {
            let likely = start.max(usual as u32);
            match writer.entry.points_a_weight {
                Some(unit) => (2 * likely).max(HEAVIEST_MULTIPLE * unit),
                None => 6 * likely,
            }
        };
        let most: Vec<u32> = start.iter().map(most).collect();
        let mut possible = Vec::new();
        for (server, &most) in (0..).zip(&most) {
            let values = writer.settings.cluster.ring_points(server as usize, most)?;
            let point = |(rank, value)| PossiblePoint {
                value: value ^ turn,
                server,
                rank,
            };
            possible.extend((0..most).zip(values).map(point));
        }
        possible.sort_unstable();
        Some(Self {
            possible,
            holders,
            start,
            most,
        })
    }

    /// For each server, the numbers of points that explain the most `keys`, which are sorted.
    /// One server's number is chosen at a time, until none changes.
    pub(super) fn counts(&self, keys: &[Placed]) -> Vec<RangeInclusive<u32>> {
        let mut counts = self.first_guess(keys);
        let mut ranges: Vec<_> = counts.iter().map(|&count| count..=count).collect();
        let below = |point: &PossiblePoint| keys.partition_point(|key| key.place <= point.value);
        let ends: Vec<usize> = self.possible.iter().map(below).collect();
        let mut own = vec![Vec::new(); counts.len()];
        for (at, point) in self.possible.iter().enumerate() {
            own[point.server as usize].push(at);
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
    fn first_guess(&self, keys: &[Placed]) -> Vec<u32> {
        let mut hits: Vec<Vec<i64>> = self.most.iter().map(|&m| vec![0; m as usize]).collect();
        for point in &self.possible {
            let below = keys
                .partition_point(|key| key.place <= point.value)
                .checked_sub(1);
            let is_own =
                below.is_some_and(|at| keys[at].holder == self.holders[point.server as usize]);
            hits[point.server as usize][point.rank as usize] = is_own.into();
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
    /// positions of its possible, and `ends` how many keys are at or below each point.
    fn gains(
        &self,
        server: usize,
        own: &[usize],
        counts: &[u32],
        keys: &[Placed],
        ends: &[usize],
    ) -> Vec<i64> {
        let is_others = |at: &usize| {
            let point = self.possible[*at];
            point.server as usize != server && point.rank < counts[point.server as usize]
        };
        let mut gains = vec![0; self.most[server] as usize];
        // From the top down: the lowest rank among the server's points up to the next other one.
        let (mut floor, mut next_other, mut lowest) = (usize::MAX, None, u32::MAX);
        for (turn, &at) in own.iter().enumerate().rev() {
            if floor > at + 1 || turn + 1 == own.len() {
                lowest = u32::MAX;
                next_other = (at + 1..self.possible.len()).chain(0..at).find(is_others);
            }
            lowest = lowest.min(self.possible[at].rank);
            let own_below = turn.checked_sub(1).map_or(0, |turn| own[turn] + 1);
            floor = (own_below..at)
                .rev()
                .find(is_others)
                .map_or(own_below, |other| other + 1);
            let from = floor.checked_sub(1).map_or(0, |below| ends[below]);
            let loser = next_other.map(|other| self.holders[self.possible[other].server as usize]);
            for key in &keys[from..ends[at]] {
                gains[lowest as usize] += i64::from(key.holder == self.holders[server]);
                gains[lowest as usize] -= i64::from(Some(key.holder) == loser);
            }
        }
        gains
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
