//! How much a sample really says about a fit.
//!
//! Keys are not independent observations. Those that count up fall in a few clumps under FNV, and a
//! ring that is right about one key of a clump is right about them all.

use std::collections::HashSet;

use shardhash_placement::NO_SERVER;

use super::fit::Fit;
use super::sample::{Sample, Score, chance_of_sharing};

/// Chance gives one try this much evidence less than once in 10^10 times, and a search makes some
/// thousands of tries.
pub(super) const CONVINCING: f64 = 23.0;

/// Keys that are as well spread as this many random ones also test where long arcs end.
const WELL_SPREAD: f64 = 200.0;

pub(super) struct KeyEvidence {
    /// How many random keys would test the fit as well as the sample does.
    pub(super) independent: f64,
    /// One key for each ring arc or hash value that has any.
    pub(super) witnesses: Vec<usize>,
}

impl KeyEvidence {
    pub(super) fn of(fit: &Fit, sample: &Sample) -> Self {
        let Some(mut keys) = fit.hashed(sample) else {
            let witnesses = sample.behind(&fit.settings.prefix).0;
            return Self {
                independent: witnesses.len() as f64,
                witnesses,
            };
        };
        let Some(ring) = fit.placement().ring() else {
            let mut seen = HashSet::new();
            keys.retain(|key| seen.insert(key.hash));
            let independent = keys.len() as f64;
            // A remainder can clump too: then one key stands for those that differ only at the end.
            if choices(sample) < sample.keys.len() {
                let mut seen = HashSet::new();
                keys.retain(|key| {
                    let text = sample.keys[key.at as usize];
                    seen.insert((&text[..text.len().saturating_sub(2)], key.holder))
                });
            }
            let witnesses = keys.iter().map(|key| key.at as usize).collect();
            return Self {
                independent,
                witnesses,
            };
        };
        let space = fit.placement().hash_space().unwrap_or(1 << u32::BITS);
        keys.iter_mut().for_each(|key| key.hash ^= ring.turn);
        keys.sort_unstable();
        // Between n random keys, the squares of the gaps add up to 2 / n.
        let ends = keys.iter().map(|key| u64::from(key.hash));
        let next = ends
            .clone()
            .skip(1)
            .chain(ends.clone().next().map(|first| first + space));
        let squares = ends
            .zip(next)
            .map(|(a, b)| ((b - a) as f64 / space as f64).powi(2));
        let independent = (2.0 / squares.sum::<f64>()).min(keys.len() as f64);

        let mut runs = Vec::with_capacity(ring.points.len());
        for (run, points) in ring.points.chunk_by(|a, b| a.owner == b.owner).enumerate() {
            runs.extend(points.iter().map(|_| run));
        }
        let parts = if independent >= WELL_SPREAD {
            ring.points.len() as u64
        } else {
            0
        };
        let cell = |place: u32| {
            (
                runs[ring.arc(place ^ ring.turn)],
                u64::from(place) * parts / space,
            )
        };
        let cells = keys.chunk_by(|a, b| cell(a.hash) == cell(b.hash));
        // The sample is in random order, so a cell's first key is a random one.
        let witnesses = cells.filter_map(|keys| keys.iter().map(|key| key.at as usize).min());
        Self {
            independent,
            witnesses: witnesses.collect(),
        }
    }

    /// How the `predicted` holders do on the witnesses alone.
    pub(super) fn score(&self, sample: &Sample, predicted: &[u32]) -> Score {
        let mut kept = vec![NO_SERVER; predicted.len()];
        for &at in &self.witnesses {
            kept[at] = predicted[at];
        }
        sample.score(&kept)
    }
}

/// Whether chance can't explain a fit, with clumps and all that was fitted allowed for.
pub(super) fn convinces(fit: &Fit, sample: &Sample) -> bool {
    let score = KeyEvidence::of(fit, sample).score(sample, &fit.predict(sample));
    score.evidence() - fit.fitted.freedom >= CONVINCING
}

/// With no fit to go by: a number for each key, which it shares with those that are spelled nearly
/// alike and are on the same server, since they may have gone there together.
pub(super) fn clumps(sample: &Sample) -> Vec<usize> {
    let mut sorted: Vec<usize> = (0..sample.keys.len()).collect();
    sorted.sort_unstable_by_key(|&at| (sample.keys[at].len(), sample.keys[at]));
    let mut clumps = vec![0; sorted.len()];
    let runs = sorted.chunk_by(|&a, &b| sample.holders[a] == sample.holders[b]);
    for (clump, run) in runs.enumerate() {
        run.iter().for_each(|&at| clumps[at] = clump);
    }
    clumps
}

/// About how many times a server was chosen for a key or a [clump](clumps) of them.
pub(super) fn choices(sample: &Sample) -> usize {
    let (keys, changes) = (
        sample.keys.len(),
        clumps(sample).into_iter().max().unwrap_or(0),
    );
    let chance = chance_of_sharing(&sample.holders, sample.servers);
    let choices = 1.0 + changes as f64 / (1.0 - chance).max(f64::MIN_POSITIVE);
    // Among a few keys that estimate is rough, and it takes much less to be a clump.
    match choices < keys as f64 / 2.0 {
        true => choices as usize,
        false => keys,
    }
}
