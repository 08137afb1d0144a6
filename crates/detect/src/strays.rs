//! Whether the keys that a fit leaves unexplained are noise, or show that it is wrong somewhere.

use shardhash_placement::NO_SERVER;

use super::doubt::MOST_WRONG;
use super::evidence::KeyEvidence;
use super::fit::{Fit, Hashed};
use super::sample::Sample;

/// The share of the keys that a match may leave unexplained, if they are scattered.
const MOST_STRAYS: f64 = 0.05;

/// So many strays in one place are no accident.
const TELLING: f64 = 10.0;

#[derive(Debug, PartialEq)]
pub(super) enum Strays {
    Harmless,
    /// They could be a sign of a wrong name or weight, and more keys would tell.
    Unclear,
    /// They are too many, or a part of the hash space has nothing else.
    Telling,
}

pub(super) fn is_small(part: usize, whole: usize) -> bool {
    part as f64 <= MOST_STRAYS * whole as f64
}

pub(super) fn judge(fit: &Fit, sample: &Sample) -> Strays {
    let keys = sample.keys.len();
    if fit.score.agreed == keys {
        return Strays::Harmless;
    }
    if !is_small(keys - fit.score.agreed, keys) {
        return Strays::Telling;
    }
    let predicted = fit.predict(sample);
    let missed =
        || (0..keys).filter(|&at| ![sample.holders[at], NO_SERVER].contains(&predicted[at]));
    let by_server =
        [&sample.holders, &predicted].map(|of| on_few_servers(of, missed(), sample.servers));
    let by_server = by_server[0].max(by_server[1]);
    let (likely, at_most) = in_own_stretches(fit, sample, &predicted).unwrap_or_default();
    let (likely, at_most) = (likely.max(by_server), at_most.max(by_server));

    let (covered, independent) = (
        fit.score.covered as f64,
        KeyEvidence::of(fit, sample).independent,
    );
    let seen = at_most * independent / covered;
    if seen + 3.0 * seen.sqrt() + 3.0 <= MOST_WRONG * independent {
        Strays::Harmless
    } else if likely * independent / covered >= TELLING {
        Strays::Telling
    } else {
        Strays::Unclear
    }
}

/// How many of the `missed` keys are more than their servers' due. `of` gives each key's server.
fn on_few_servers(of: &[u32], missed: impl Iterator<Item = usize>, servers: usize) -> f64 {
    let (mut sizes, mut strays) = (vec![0.0; servers], vec![0.0; servers]);
    let known = |server: &u32| (*server as usize) < servers;
    of.iter()
        .filter(|server| known(server))
        .for_each(|&server| sizes[server as usize] += 1.0);
    missed.for_each(|at| strays[of[at] as usize] += 1.0);
    let rows = || sizes.iter().zip(&strays).filter(|(size, _)| **size > 0.0);
    let mut rates: Vec<f64> = rows().map(|(size, strays)| strays / size).collect();
    rates.sort_unstable_by(f64::total_cmp);
    let usual = rates
        .get(rates.len().saturating_sub(1) / 2)
        .copied()
        .unwrap_or(0.0);
    // Scattered keys go to each server alike, so a small one has more than its size suggests.
    let even = usual * sizes.iter().sum::<f64>() / rates.len().max(1) as f64;
    let excess = |(size, strays): (&f64, &f64)| {
        let due = (usual * size).max(even);
        if *strays > due + 4.0 * due.sqrt() {
            strays - due
        } else {
            0.0
        }
    };
    rows().map(excess).sum()
}

/// On a ring, how many strays likely have a stretch of it to themselves, and how many at most.
///
/// A wrong point gives the start of an arc to another server, so no key in its place is below such
/// a stray in the same arc. A scattered stray has one there as often as any other key does.
fn in_own_stretches(fit: &Fit, sample: &Sample, predicted: &[u32]) -> Option<(f64, f64)> {
    let (ring, slotted) = (fit.placement().ring(), fit.entry.candidate.slotted_ring);
    // A hash value's arc, and its place there. Where keys come in through slots, those are the arcs.
    let spot = |hash: u32| match slotted {
        Some(slotted) => Some((slotted.place(hash) as usize, hash)),
        None => ring.map(|ring| (ring.arc(hash), hash ^ ring.turn)),
    };
    let spotted = |key: Hashed| Some((spot(key.hash)?, key));
    let keys = fit.hashed(sample)?.into_iter().map(spotted);
    let mut keys: Vec<_> = keys.collect::<Option<_>>()?;
    keys.sort_unstable();
    // For keys in their place and for strays: how many there are, and how many have one below.
    let (mut all, mut shielded) = ([0.0f64; 2], [0.0f64; 2]);
    let mut last_in_place = None;
    for ((arc, _), key) in keys {
        let is_stray = predicted[key.at as usize] != key.holder;
        all[usize::from(is_stray)] += 1.0;
        shielded[usize::from(is_stray)] += f64::from(last_in_place == Some(arc));
        if !is_stray {
            last_in_place = Some(arc);
        }
    }
    let usual = (shielded[0] / all[0].max(1.0)).max(0.01);
    let fewest = (shielded[1] - 2.0 * (shielded[1] * (1.0 - usual)).sqrt() - 1.0).max(0.0);
    Some((
        (all[1] - shielded[1] / usual).max(0.0),
        (all[1] - fewest / usual).max(0.0),
    ))
}
