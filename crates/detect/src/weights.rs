//! The weights that give a ring's servers the numbers of points that a [`Ladder`] counts.

use std::ops::RangeInclusive;

use super::fit::{Fit, Fitted, Hashed};
use super::ladder::{Ladder, Ring, middle};
use super::listing;
use super::sample::Sample;

/// The weights of the lightest server that are tried before the points are matched one by one.
const LIGHTEST: RangeInclusive<u32> = 1..=64;

/// The most that any client takes.
const HEAVIEST: f64 = 60_000.0;

/// More keys than these add time, and nothing else.
const MOST_KEYS_A_POINT: usize = 40;

/// Whether weights count on this fit's ring.
pub(super) fn count(fit: &Fit) -> bool {
    fit.settings.cluster.ring_points(0, 1).is_some()
}

/// `fit` with the weights that suit the keys, if they also suit keys that they were not fitted to.
pub(super) fn fit<'a>(fit: &Fit<'a>, sample: &Sample) -> Option<Fit<'a>> {
    let ring = Ring::of(fit).filter(|_| count(fit))?;
    let sample_in_use = sample.first(MOST_KEYS_A_POINT * ring.points);
    let mut keys = fit.hashed(&sample_in_use)?;
    keys.iter_mut()
        .for_each(|key| key.hash = ring.place(key.hash));
    keys.sort_unstable();
    let ladder = Ladder::new(fit, ring, &keys, sample.servers)?;

    // By stretches of the ring, so that a clump of keys is not on both sides.
    let stretch = (u32::MAX / ring.points as u32).max(1);
    let (held_out, fitted_to): (Vec<Hashed>, Vec<Hashed>) = keys
        .iter()
        .partition(|key| (key.hash / stretch).is_multiple_of(4));
    let first = ladder.climb(&fitted_to);
    let first: Vec<u32> = first.iter().map(middle).collect();
    let missed = |keys: &[Hashed]| ladder.missed(&first, keys) as f64 / keys.len().max(1) as f64;
    let before = 1.0 - fit.score.agreed as f64 / fit.score.covered as f64;
    if missed(&held_out) > 0.8 * before {
        return None;
    }

    let counts = ladder.climb(&keys);
    let mut found = match fit.entry.points_a_weight {
        Some(unit) => {
            let nearest = |range| ((middle(range) + unit / 2) / unit).max(1);
            let listing = listing::weighted(&fit.listing, counts.iter().map(nearest));
            fit.relisted(listing, sample)?
        }
        None => weigh(fit, &counts)?.scored(sample),
    };
    found.fitted = as_fitted(fit);
    Some(found)
}

/// What `fit` has to pay for once its weights have been chosen to suit the keys.
pub(super) fn as_fitted(fit: &Fit) -> Fitted {
    Fitted {
        freedom: fit.listing.len() as f64 * f64::from(*LIGHTEST.end()).ln(),
        weights: true,
        ..fit.fitted
    }
}

/// For a ring whose servers share its points by weight: `fit` with the smallest weights that give
/// each server its `wanted` number, or failing that with those that come nearest.
fn weigh<'a>(fit: &Fit<'a>, wanted: &[RangeInclusive<u32>]) -> Option<Fit<'a>> {
    let middles: Vec<f64> = wanted
        .iter()
        .map(|range| f64::from(middle(range).max(1)))
        .collect();
    let build = |weights: &[f64]| {
        let weights = weights.iter().map(|weight| (weight.round() as u32).max(1));
        let listing = listing::weighted(&fit.listing, weights);
        let (char, prefix) = (fit.settings.cluster.char(), &fit.settings.prefix);
        let built = Fit::new(fit.entry, char, listing, prefix)?;
        let mut counts = vec![0; wanted.len()];
        for point in built.placement().ring()?.points {
            counts[point.owner as usize] += 1;
        }
        let lack = |(range, count): (&RangeInclusive<u32>, u32)| {
            f64::from(count.clamp(*range.start(), *range.end())) - f64::from(count)
        };
        let lacks: Vec<f64> = wanted.iter().zip(counts).map(lack).collect();
        Some((lacks, built))
    };
    let mut best: Option<(f64, Fit)> = None;
    let mut try_weights = |weights: &[f64]| {
        let (lacks, built) = build(weights)?;
        let error: f64 = lacks.iter().map(|lack| lack.abs()).sum();
        if best.as_ref().is_none_or(|best| error < best.0) {
            best = Some((error, built));
        }
        (error > 0.0).then_some(lacks)
    };
    // Counts are rounded down, by up to a digest's four points.
    let sizes: Vec<f64> = middles.iter().map(|points| points + 1.5).collect();
    let lightest = sizes.iter().copied().fold(f64::MAX, f64::min);
    let scaled = |scale: f64| Vec::from_iter(sizes.iter().map(|size| size * scale));
    let is_inexact = LIGHTEST.into_iter().all(|weight| {
        // The lightest is known least well, so the scale is corrected by all the others.
        let rough = scaled(f64::from(weight) / lightest);
        let scale = rough.iter().map(|w| w.round()).sum::<f64>() / sizes.iter().sum::<f64>();
        try_weights(&scaled(scale)).is_some()
    });
    let scale = (HEAVIEST / sizes.iter().copied().fold(0.0, f64::max)).min(16.0);
    let mut weights = scaled(scale);
    for round in (0..if is_inexact { 40 } else { 0 }).map(f64::from) {
        let Some(lacks) = try_weights(&weights) else {
            break;
        };
        for (weight, lack) in weights.iter_mut().zip(lacks) {
            *weight += lack.clamp(-2.0, 2.0) * scale / (1.0 + round / 8.0);
        }
    }
    Some(best?.1)
}
