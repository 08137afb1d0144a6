//! The other fits that the keys don't rule out: those that place alike, and those that don't.

use std::collections::HashSet;

use shardhash_core::Result;

use super::doubt::MOST_WRONG;
use super::fit::Fit;
use super::sample::Sample;
use super::search::CancelCheck;
use super::{Match, Settings};

const PROBE_KEYS: usize = 4096;

/// Those of `fits` that the keys on which they differ from `best` don't rule out.
pub(super) fn unrefuted<'a, 'e>(
    best: &Fit,
    fits: &'a [Fit<'e>],
    sample: &Sample,
) -> Vec<&'a Fit<'e>> {
    let most = best.score.agreed;
    let agrees = std::cell::LazyCell::new(|| best.agreements(sample));
    let stands = |fit: &&Fit| {
        let lead = most.saturating_sub(fit.score.agreed);
        if lead == 0 || most == sample.keys.len() || lead * lead > 4 * sample.keys.len() {
            return lead == 0;
        }
        // A sign test, at two standard deviations.
        let telling = agrees
            .iter()
            .zip(fit.agreements(sample))
            .filter(|(a, b)| **a != *b);
        lead * lead <= 4 * telling.count()
    };
    fits.iter().filter(stands).collect()
}

/// One that explains the keys as well as `best`, but places many ordinary keys differently.
pub(super) fn differing<'a, 'e>(
    best: &Fit,
    fits: &'a [Fit<'e>],
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<Option<&'a Fit<'e>>> {
    let probes = probes(false);
    for fit in unrefuted(best, fits, sample) {
        check_cancelled()?;
        let prefixes = [&best.settings.prefix, &fit.settings.prefix];
        // Modulo 2 or 4, any start of the keys can pass for a prefix. Half a word is not one.
        if prefixes[0] != prefixes[1] && prefixes[1].last().is_some_and(u8::is_ascii_alphanumeric) {
            continue;
        }
        let longer = prefixes[usize::from(prefixes[0].len() < prefixes[1].len())];
        let (ours, theirs) = (places(best, longer, &probes), places(fit, longer, &probes));
        let differ = ours.iter().zip(theirs).filter(|(a, b)| **a != *b).count();
        // Less than the limit, since the probes are only a sample.
        if differ as f64 > 0.7 * MOST_WRONG * PROBE_KEYS as f64 {
            return Ok(Some(fit));
        }
    }
    Ok(None)
}

/// One match for each set of `fits` that place identically, scored on `sample`.
pub(super) fn group(
    fits: &[&Fit],
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<Vec<Match>> {
    let probes = probes(true);
    let keys = sample.keys.len();
    let mut groups: Vec<(Vec<u32>, &Fit, Match)> = Vec::new();
    for &fit in fits {
        check_cancelled()?;
        let settings = &fit.settings;
        let places = places(fit, &settings.prefix, &probes);
        let is_twin = |other: &Settings| {
            (other.cluster.client(), other.cloned) == (settings.cluster.client(), settings.cloned)
                && (&other.behaviors, &other.then) == (&settings.behaviors, &settings.then)
        };
        let alike = groups.iter_mut().find(|(theirs, first, _)| {
            *theirs == places
                && first.settings.prefix == settings.prefix
                && is_identical(first, fit)
        });
        if let Some((.., group)) = alike {
            // Where `char` has no say, the other kind is not worth a mention.
            if !is_twin(&group.settings) && !group.equivalents.iter().any(is_twin) {
                group.equivalents.push(settings.clone());
            }
            continue;
        }
        let score = sample.score(&fit.predict(sample));
        let found = Match {
            settings: settings.clone(),
            agreement: score.agreed as f64 / keys as f64,
            chance: score.chance * score.covered as f64 / keys as f64,
            strays: (keys - score.agreed) as u64,
            equivalents: Vec::new(),
        };
        groups.push((places, fit, found));
    }
    Ok(groups.into_iter().map(|(.., group)| group).collect())
}

/// The holders that get any of a few thousand ordinary keys.
pub(super) fn takers(fit: &Fit) -> HashSet<u32> {
    HashSet::from_iter(places(fit, &fit.settings.prefix, &probes(false)))
}

/// Probes miss a difference of one hash value in thousands, so those are counted where they can be.
fn is_identical(one: &Fit, other: &Fit) -> bool {
    let holder =
        |fit: &Fit, index: u32| fit.listing.get(index as usize).map(|listed| listed.holder);
    one.placement()
        .overlaps_on_plain_keys::<foldhash::fast::RandomState>(other.placement())
        .is_none_or(|pairs| {
            pairs
                .iter()
                .all(|(&(a, b), &count)| count == 0 || holder(one, a) == holder(other, b))
        })
}

/// The holder of each probe, when it is stored behind `prefix`.
fn places(fit: &Fit, prefix: &[u8], probes: &[String]) -> Vec<u32> {
    let stored: Vec<Vec<u8>> = probes
        .iter()
        .map(|key| [prefix, key.as_bytes()].concat())
        .collect();
    fit.predict(&Sample::of_keys(stored.iter().map(Vec::as_slice).collect()))
}

/// Keys of many lengths. The `odd` ones also have what ordinary keys hide: hash tags, and bytes
/// above 127.
fn probes(odd: bool) -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(0);
    let probe = |number: usize| {
        let id = random.u64(..) >> random.u32(..48);
        match (number % 4, odd) {
            (0, _) => format!("{id:x}"),
            (1, true) => format!("user:{{{id}}}:name"),
            (2, true) => format!("café:{id}"),
            (_, true) => format!("{id}:日本"),
            (1, false) => format!("user:{id}:name"),
            (2, false) => format!("/Shop/{id:o}/Item"),
            (_, false) => format!("page_{id}"),
        }
    };
    (0..PROBE_KEYS).map(probe).collect()
}
