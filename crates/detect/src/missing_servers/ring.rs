//! Holes in a ring.
//!
//! A point that we don't know of takes the start of one of our arcs, and never its end. So the gap
//! before an arc's first key is compared with the gap after its last. In a whole ring neither tends
//! to be the longer, however the keys clump.

use shardhash_placement::{Placement, RingView};

use super::{BEYOND_CHANCE, WOULD_SHOW};

/// So many of the largest gaps, all at the same end, are beyond chance.
const TELLING_GAPS: usize = 24;

/// A ring's hash values.
const SPACE: f64 = (1u64 << u32::BITS) as f64;

pub(super) struct ArcEnds<'a> {
    ring: RingView<'a>,
    servers: usize,
    /// By point, for the arc that ends at it.
    seen: Vec<Seen>,
}

/// An arc's keys, by how far below its point they are.
#[derive(Clone, Copy, Default)]
struct Seen {
    keys: u32,
    nearest: u32,
    farthest: u32,
}

/// An arc that has keys. Lengths are shares of the ring.
struct Arc {
    length: f64,
    /// The gap at the start less the gap at the end.
    excess: f64,
    /// Its server's keys for each unit of length. A sample makes that differ between servers.
    density: f64,
}

impl<'a> ArcEnds<'a> {
    pub(super) fn new(placement: &'a Placement, servers: usize) -> Option<Self> {
        let ring = placement.ring()?;
        let fills_ring = placement.hash_space()? as f64 == SPACE;
        fills_ring.then(|| Self {
            ring,
            servers,
            seen: vec![Seen::default(); ring.points.len()],
        })
    }

    pub(super) fn add(&mut self, hashes: &[u32]) {
        for &hash in hashes {
            let arc = self.ring.arc(hash);
            let below = self.ring.points[arc]
                .value
                .wrapping_sub(hash ^ self.ring.turn);
            let seen = &mut self.seen[arc];
            seen.nearest = if seen.keys == 0 {
                below
            } else {
                seen.nearest.min(below)
            };
            seen.farthest = seen.farthest.max(below);
            seen.keys = seen.keys.saturating_add(1);
        }
    }

    pub(super) fn missing_share(&self) -> Option<f64> {
        let arcs = self.arcs();
        let mut excesses: Vec<f64> = arcs.iter().map(|arc| arc.excess * arc.density).collect();
        excesses.sort_unstable_by(|a, b| b.abs().total_cmp(&a.abs()));
        let spread = excesses.iter().map(|e| e * e).sum::<f64>().sqrt();
        if spread == 0.0 {
            return None;
        }
        if excesses.iter().sum::<f64>() / spread >= BEYOND_CHANCE || largest_lean(&excesses) {
            return Some(self.estimate(&arcs));
        }
        self.would_show(&arcs, &excesses, spread).then_some(0.0)
    }

    fn arcs(&self) -> Vec<Arc> {
        let points = self.ring.points;
        let before = points.iter().cycle().skip(points.len() - 1);
        let lengths = points.iter().zip(before);
        let lengths: Vec<f64> = lengths
            .map(|(point, before)| f64::from(point.value.wrapping_sub(before.value)) / SPACE)
            .collect();
        let owners = points.iter().map(|point| point.owner as usize);
        let mut totals = vec![(0.0, 0.0); owners.clone().max().unwrap_or(0) + 1];
        for ((owner, seen), length) in owners.clone().zip(&self.seen).zip(&lengths) {
            totals[owner].0 += f64::from(seen.keys);
            totals[owner].1 += length;
        }
        let rows = owners.zip(&self.seen).zip(lengths);
        let occupied = rows.filter(|((_, seen), length)| seen.keys > 0 && *length > 0.0);
        let arc = |((owner, seen), length): ((usize, &Seen), f64)| Arc {
            length,
            excess: length - (f64::from(seen.farthest) + f64::from(seen.nearest)) / SPACE,
            density: totals[owner].0 / totals[owner].1,
        };
        occupied.map(arc).collect()
    }

    fn estimate(&self, arcs: &[Arc]) -> f64 {
        let excess: f64 = arcs.iter().map(|arc| arc.excess).sum();
        let occupied = arcs.len() as f64;
        // Arcs without keys lose as much as the others. With random points, their number follows
        // from the keys an arc; the bound keeps that from overshooting where points clump.
        let keys: f64 = self.seen.iter().map(|seen| f64::from(seen.keys)).sum();
        let all_arcs = (self.seen.len() as f64 / occupied).min(keys / (keys - occupied).max(1.0));
        let of_length = excess / arcs.iter().map(|arc| arc.length).sum::<f64>();
        // Beyond chance is more than none, even if noise has cancelled the sum.
        let least = 1.0 / self.seen.len() as f64;
        (excess * all_arcs).max(of_length).clamp(least, 1.0 - least)
    }

    /// Whether one more server's holes would stand out from the gaps that there are.
    fn would_show(&self, arcs: &[Arc], excesses: &[f64], spread: f64) -> bool {
        let holes = arcs.len() as f64 / self.servers as f64;
        let density = arcs.iter().map(|arc| arc.density).sum::<f64>() / arcs.len() as f64;
        let hole = density / (self.seen.len() as f64 * (1.0 + 1.0 / self.servers as f64));
        let in_sum = holes * hole / (spread * spread + 2.0 * holes * hole * hole).sqrt();
        let above_gaps = holes * (-excesses[0].abs() / hole).exp();
        in_sum >= WOULD_SHOW || above_gaps >= 1.5 * TELLING_GAPS as f64
    }
}

/// Whether the largest excesses lean to the start. Among many servers, one's holes are too few to
/// move the sum, but they are the largest gaps.
fn largest_lean(excesses: &[f64]) -> bool {
    let sizes = std::iter::successors(Some(TELLING_GAPS), |size| Some(size * 3 / 2));
    sizes
        .take_while(|&size| size <= excesses.len())
        .any(|size| {
            let lean: f64 = excesses[..size].iter().map(|e| e.signum()).sum();
            // A little more, for the several sizes that are tried.
            lean / (size as f64).sqrt() >= BEYOND_CHANCE + 0.3
        })
}
