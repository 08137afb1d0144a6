//! Holes in a ring.
//!
//! A point that we don't know of takes the start of one of our arcs, and never its end. So the gap
//! before an arc's first key is compared with the gap after its last. In a whole ring neither tends
//! to be the longer, however the keys clump. To learn what these keys could show, a made-up server
//! takes the ends of the arcs, and the same test is run the other way round.

use std::collections::HashMap;

use shardhash_placement::Point;

use super::holes::{Look, RULED_OUT};

const SPACE: f64 = (1u64 << 32) as f64;

/// A fault of 1% is taken to come in at least five pieces, however few points the ring has.
const FEWEST_POINTS: usize = 500;

fn start_of(points: &[Point], arc: usize) -> u32 {
    points[(arc + points.len() - 1) % points.len()].value
}

pub(super) fn arc_and_offset(points: &[Point], mark: u32) -> (u32, u32) {
    let arc = points.partition_point(|point| point.value < mark) % points.len();
    (arc as u32, mark.wrapping_sub(start_of(points, arc)))
}

/// How many random keys would leave as little of the ring more than an arc away from any key.
pub(super) fn worth(points: &[Point], marks: &[u32]) -> f64 {
    let arc = 1.0 / points.len().max(FEWEST_POINTS) as f64;
    let gaps = marks.iter().zip(marks.iter().cycle().skip(1));
    let gaps = gaps.map(|(mark, next)| f64::from(next.wrapping_sub(*mark)) / SPACE);
    let near: f64 = gaps.map(|gap| gap.min(arc)).sum();
    (-(-near.min(1.0)).ln_1p() / arc)
        .max(1.0)
        .min(marks.len() as f64)
}

pub(super) struct Arcs {
    /// Those that have keys.
    arcs: Vec<Arc>,
    /// How far into its arc each key is, arc by arc.
    offsets: Vec<u32>,
    /// As many random points would make arcs as long. Under a weak hash the points clump too.
    points: f64,
    all_arcs: f64,
    servers: usize,
}

/// Lengths are shares of the ring.
struct Arc {
    length: f64,
    keys: std::ops::Range<usize>,
    /// Its server's independent keys for each unit of length. A sample makes that differ.
    density: f64,
    /// Where the made-up server's first point in it is, in units of that server's mean spacing.
    draw: f64,
    /// Under FNV, keys and points that both count up move in step, and leave one gap many times.
    is_repeat: bool,
}

impl Arcs {
    /// With `is_coarse` the marks have few values, so equal gaps are no surprise.
    pub(super) fn new(points: &[Point], marks: &[u32], servers: usize, is_coarse: bool) -> Self {
        let length = |arc| {
            f64::from(
                points[arc as usize]
                    .value
                    .wrapping_sub(start_of(points, arc as usize)),
            ) / SPACE
        };
        let mut keys = Vec::from_iter(marks.iter().map(|&mark| arc_and_offset(points, mark)));
        keys.sort_unstable();
        let (mut totals, mut squares) = (
            HashMap::<u32, (f64, f64), foldhash::fast::FixedState>::default(),
            0.0,
        );
        for (arc, point) in (0u32..).zip(points) {
            totals.entry(point.owner).or_default().1 += length(arc);
            squares += length(arc) * length(arc);
        }
        let by_arc = || keys.chunk_by(|a, b| a.0 == b.0);
        let owner = |keys: &[(u32, u32)]| points[keys[0].0 as usize].owner;
        by_arc().for_each(|keys| totals.entry(owner(keys)).or_default().0 += keys.len() as f64);
        let (each_worth, mut end) = (worth(points, marks) / marks.len() as f64, 0);
        let mut end_gaps = foldhash::HashSet::default();
        let arcs = by_arc().map(|keys| {
            let (arc, last) = keys[keys.len() - 1];
            let end_gap = points[arc as usize]
                .value
                .wrapping_sub(start_of(points, arc as usize))
                .wrapping_sub(last);
            let (count, reach) = totals[&owner(keys)];
            end += keys.len();
            // The golden ratio spreads the draws more evenly than chance would.
            let evenly = ((f64::from(keys[0].0) + 0.5) * 0.618_033_988_749_895).fract();
            Arc {
                length: length(keys[0].0),
                keys: end - keys.len()..end,
                density: each_worth * count / reach,
                draw: -evenly.ln(),
                is_repeat: !is_coarse && !end_gaps.insert(end_gap),
            }
        });
        Self {
            arcs: arcs.collect(),
            offsets: keys.iter().map(|key| key.1).collect(),
            points: 2.0 / squares,
            all_arcs: points.len() as f64,
            servers,
        }
    }

    /// By how many standard deviations the gaps at the starts are the longer, each weighed by how
    /// much it looks like a hole of servers with this `share`. With `made_up`, such servers first
    /// take the ends.
    fn lean(&self, share: f64, made_up: bool) -> f64 {
        let rate = self.points * share / (1.0 - share);
        let (mut sum, mut squares) = (0.0, 0.0);
        for arc in self.arcs.iter().filter(|arc| !arc.is_repeat) {
            let mut keys = &self.offsets[arc.keys.clone()];
            if made_up {
                keys =
                    &keys[..keys.partition_point(|&key| f64::from(key) / SPACE < arc.draw / rate)];
            }
            let (Some(&first), Some(&last)) = (keys.first(), keys.last()) else {
                continue;
            };
            // How much likelier the gap is with such servers than without. The bound keeps it finite.
            let both = rate + arc.density;
            let odds = |gap: f64| 1.0 + rate / both * (both * gap).min(100.0).exp_m1();
            let (start, end) = (
                odds(f64::from(first) / SPACE),
                odds(arc.length - f64::from(last) / SPACE),
            );
            let vote = (start - end) / (start + end);
            (sum, squares) = (sum + vote, squares + vote * vote);
        }
        sum / squares.sqrt().max(f64::MIN_POSITIVE)
    }

    /// The share of the ring by which the gaps at the starts are the longer.
    fn share_in_holes(&self) -> f64 {
        let offset = |at: usize| f64::from(self.offsets[at]) / SPACE;
        let excess = |arc: &Arc| offset(arc.keys.start) + offset(arc.keys.end - 1) - arc.length;
        let (excess, occupied) = (
            self.arcs.iter().map(excess).sum::<f64>(),
            self.arcs.len() as f64,
        );
        // Arcs without keys lose as much as the others. With random points, their number follows
        // from the keys an arc; the bound keeps that from overshooting where points clump.
        let keys = self.offsets.len() as f64;
        let all_arcs = (self.all_arcs / occupied).min(keys / (keys - occupied).max(1.0));
        let of_length = excess / self.arcs.iter().map(|arc| arc.length).sum::<f64>();
        // Beyond chance is more than none, even if noise has cancelled the sum.
        (excess * all_arcs)
            .max(of_length)
            .clamp(1.0 / self.all_arcs, 1.0 - 1.0 / self.all_arcs)
    }
}

impl Look for Arcs {
    fn holes(&self, least: f64) -> Option<(f64, f64)> {
        // The weighing hardly depends on the share, so two are enough.
        let leans = [1.0 / (self.servers + 1) as f64, 0.5].map(|share| self.lean(share, false));
        let evidence = leans[0].max(leans[1]).max(0.0).powi(2) / 2.0;
        (evidence >= least).then(|| (evidence, self.share_in_holes()))
    }

    fn rules_out(&self, share: f64) -> bool {
        self.lean(share, true) <= -RULED_OUT
    }
}
