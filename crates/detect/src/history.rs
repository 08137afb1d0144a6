//! Leftovers: keys that an earlier server list put where they are, and that nobody uses any more.

use shardhash_core::{Result, Server};
use shardhash_placement::NO_SERVER;

use super::evidence::{self, KeyEvidence};
use super::fit::{Fit, Fitted};
use super::hypotheses::Known;
use super::listing::{self, Listed, Listing};
use super::sample::Sample;
use super::search::CancelCheck;
use super::strays::is_small;

/// The shares of each server's most recently used keys that are tried on their own.
const TIERS: [f64; 3] = [0.5, 0.15, 0.04];

/// Servers' clocks tick at different moments, so ages that differ by less say nothing.
const CLEARLY_OLDER: u32 = 2;

/// Strays that no list explains are leftovers once nobody has used them for this many seconds.
const ABANDONED: u32 = 300;

/// Strays that are looked at to find the list that explains them.
const PROBES: usize = 600;

pub(super) enum History<'a> {
    /// The keys of `present` are in use, and those marked as `leftovers` are not.
    Changed {
        present: Fit<'a>,
        /// What explains the leftovers, if anything does.
        earlier: Option<Fit<'a>>,
        leftovers: Vec<bool>,
    },
    /// Two lists explain the keys, and their ages don't tell which one is in use.
    Undecided([Fit<'a>; 2]),
}

impl<'a> History<'a> {
    /// Clients that agree on one list may round their points differently on the other. Under the
    /// wrong one a few keys in use pass for the old list's, so the best of the `fits` get a try.
    pub(super) fn settled_by(self, known: &Known, fits: &[Fit<'a>], sample: &Sample) -> Self {
        if matches!(self, Self::Changed { .. }) {
            return self;
        }
        let ties = fits.chunk_by(|a, b| a.score.agreed == b.score.agreed);
        let mut ties: Vec<&Fit> = ties.take(1).flatten().collect();
        ties.dedup_by_key(|fit| fit.entry.candidate.client);
        let mut others = ties.iter().filter_map(|fit| resize(known, fit, sample));
        let settled = others.find(|other| matches!(other, Self::Changed { .. }));
        settled.unwrap_or(self)
    }
}

/// `best` is the best fit for the whole `sample`, which it doesn't explain.
pub(super) fn find<'a>(
    known: &'a Known,
    best: Option<&Fit<'a>>,
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<Option<History<'a>>> {
    if let Some(history) = best.and_then(|best| resize(known, best, sample)) {
        return Ok(Some(history));
    }
    if known.has_outage || !sample.has_ages() {
        return Ok(None);
    }
    // A ring shows in all the keys even after a resize. A modulo may be behind only the newest, or
    // only the oldest. After a change of client, anything may be behind the newest.
    let wide = if sample.keys.len() < 2000 {
        TIERS[0]
    } else {
        TIERS[1]
    };
    for (tier, with_rings) in [
        (0.0..wide, true),
        (0.0..TIERS[2], false),
        (0.85..1.1, false),
    ] {
        let part = sample.filtered(|at| tier.contains(&f64::from(sample.ages[at].rank)));
        if part.keys.len() < super::doubt::FEWEST_KEYS {
            continue;
        }
        let fits = match with_rings {
            true => known.fits(&part, check_cancelled)?,
            false => known.table_fits(&known.given, Fitted::default(), &part, check_cancelled)?,
        };
        let Some(fit) = fits
            .into_iter()
            .next()
            .filter(|fit| evidence::convinces(fit, &part))
        else {
            continue;
        };
        let is_clean = is_small(10 * (part.keys.len() - fit.score.agreed), part.keys.len());
        let fit = fit.scored(sample);
        if let Some(history) = resize(known, &fit, sample) {
            return Ok(Some(history));
        }
        if is_clean {
            return Ok(
                abandoned(known, fit, sample, check_cancelled)?.filter(|_| tier.start == 0.0)
            );
        }
    }
    Ok(None)
}

/// `fit` and the same settings on a list with other servers, if the two explain the keys.
pub(super) fn resize<'a>(known: &Known, fit: &Fit<'a>, sample: &Sample) -> Option<History<'a>> {
    if known.has_outage {
        return None;
    }
    let ours = fit.agreements(sample);
    let strays = sample.filtered(|at| !ours[at]);
    let probes = strays.first(PROBES);
    let others = neighbours(&known.given, fit, &probes).into_iter();
    let others = others.filter_map(|listing| fit.relisted(listing, &probes));
    let other = others.min_by_key(|other| std::cmp::Reverse(other.score.agreed))?;
    if other.score.agreed < 10 || 10 * other.score.agreed < 9 * probes.keys.len() {
        return None;
    }
    let theirs = other.agreements(sample);
    let only =
        |one: &[bool], other: &[bool]| Vec::from_iter(one.iter().zip(other).map(|(a, b)| *a && !b));
    let (only_ours, only_theirs) = (only(&ours, &theirs), only(&theirs, &ours));
    let pair = [fit.clone(), other.scored(sample)];
    let worth = KeyEvidence::of(fit, sample).independent / sample.keys.len() as f64;
    let is_quiet = [(&only_ours, &only_theirs), (&only_theirs, &only_ours)];
    let ([present, earlier], leftovers) =
        match is_quiet.map(|(a, b)| is_quiet_beside(a, b, worth, sample)) {
            [false, true] => (pair, only_theirs),
            [true, false] if is_real(&pair[1]) => {
                let [earlier, present] = pair;
                ([present, earlier], only_ours)
            }
            _ if is_real(&pair[1]) => return Some(History::Undecided(pair)),
            _ => return None,
        };
    let earlier = is_real(&earlier).then_some(earlier);
    Some(History::Changed {
        present,
        earlier,
        leftovers,
    })
}

/// A server that has just joined holds few keys, so it can pass for a light one. This is that
/// resize, if `fit` has fitted weights and the keys' ages bear it out.
pub(super) fn behind_weights<'a>(
    known: &Known,
    fit: &Fit<'a>,
    sample: &Sample,
) -> Option<History<'a>> {
    if !fit.fitted.weights || fit.fitted.order {
        return None;
    }
    let given = |listed: &Listed| known.given[listed.holder as usize].server.weight();
    let listing = listing::weighted(&fit.listing, fit.listing.iter().map(given));
    let mut plain = fit.relisted(listing, sample)?;
    plain.fitted = Fitted::default();
    resize(known, &plain, sample).filter(|found| matches!(found, History::Changed { .. }))
}

/// Whether every server of the fit is one that the user gave.
fn is_real(fit: &Fit) -> bool {
    fit.listing.iter().all(|listed| listed.holder != NO_SERVER)
}

/// The lists that `fit`'s may have been changed from or to.
fn neighbours(given: &[Listed], fit: &Fit, strays: &Sample) -> Vec<Listing> {
    let (listing, holders) = (&fit.listing, fit.holders());
    let less = |gone: &[u32]| listing::without(listing, |holder| gone.contains(&holder));
    let mut found: Vec<Listing> = holders.chunks(1).map(less).collect();
    // Several at once: those that the strays now belong on, or the end of the list.
    let mut wanted = vec![0; strays.servers];
    for holder in fit.predict(strays).into_iter().filter(|&h| h != NO_SERVER) {
        wanted[holder as usize] += 1;
    }
    let most = wanted.iter().copied().max().unwrap_or(0);
    let is_new = |holder: &u32| 4 * wanted[*holder as usize] > most;
    found.push(less(&Vec::from_iter(
        holders.iter().copied().filter(is_new),
    )));
    found.extend(
        (listing.len() / 2..listing.len().saturating_sub(1)).map(|kept| listing[..kept].to_vec()),
    );
    // A server that is gone: one that the user gave or, where only positions count, a stand-in.
    let has_positions = fit.entry.is_positional();
    let stand_in = Server::new("127.255.255.254", 1, 1)
        .ok()
        .filter(|_| has_positions);
    let stand_in = stand_in.map(|server| Listed {
        server,
        holder: NO_SERVER,
    });
    let unused = given
        .iter()
        .filter(|listed| !holders.contains(&listed.holder));
    for gone in unused.take(4).cloned().chain(stand_in) {
        let (first, gone) = (if has_positions { 0 } else { listing.len() }, [gone]);
        found.extend(
            (first..=listing.len()).map(|at| [&listing[..at], &gone, &listing[at..]].concat()),
        );
    }
    found.retain(|other| !other.is_empty() && other != listing);
    found
}

/// Whether the keys marked in `these` have gone unused while `others` were used. A key is
/// `worth` that part of an independent one.
fn is_quiet_beside(these: &[bool], others: &[bool], worth: f64, sample: &Sample) -> bool {
    if !sample.has_ages() {
        return false;
    }
    let (ours, theirs) = (idle_times(these, sample), idle_times(others, sample));
    let is_older = match (ours.get(ours.len() / 200), theirs.get(theirs.len() / 2)) {
        (Some(newest), Some(usual)) => *newest >= usual.saturating_add(CLEARLY_OLDER),
        _ => false,
    };
    is_older || are_absent_from_newest(these, worth, sample)
}

/// Within a server the order of use is exact, however short the time.
fn are_absent_from_newest(these: &[bool], worth: f64, sample: &Sample) -> bool {
    let (sizes, marked) = (sample.sizes(), sample.filtered(|at| these[at]));
    let counts = marked.sizes();
    // A server that has little else shows no contrast.
    let contrasts = |holder: u32| 10 * counts[holder as usize] < 9 * sizes[holder as usize];
    let rows = marked
        .holders
        .iter()
        .zip(&marked.ages)
        .filter(|(holder, _)| contrasts(**holder));
    let ranks: Vec<f64> = rows.map(|(_, age)| age.rank.into()).collect();
    TIERS.iter().any(|&tier| {
        let (due, seen) = (
            tier * ranks.len() as f64,
            ranks.iter().filter(|&&r| r < tier).count(),
        );
        worth * due >= 15.0 && 50.0 * seen as f64 <= due
    })
}

/// Those of the marked keys, shortest first.
fn idle_times(marked: &[bool], sample: &Sample) -> Vec<u32> {
    let ages = sample
        .ages
        .iter()
        .zip(marked)
        .filter(|(_, marked)| **marked);
    let mut times: Vec<u32> = ages.map(|(age, _)| age.idle).collect();
    times.sort_unstable();
    times
}

/// For how many seconds nearly all of the marked keys have gone unused.
pub(super) fn quiet_for(marked: &[bool], sample: &Sample) -> u32 {
    let times = idle_times(marked, sample);
    times.get(times.len() / 200).copied().unwrap_or(0)
}

/// A server of `fit` that has gone unused for long, although many of the keys that were used since
/// would have been its own; and for how many seconds.
pub(super) fn idle_server<'a>(fit: &'a Fit, sample: &Sample) -> Option<(&'a Server, u32)> {
    let mut newest = vec![u32::MAX; sample.servers];
    for (&holder, age) in sample.holders.iter().zip(&sample.ages) {
        newest[holder as usize] = newest[holder as usize].min(age.idle);
    }
    let (sizes, times) = (
        sample.sizes(),
        idle_times(&vec![true; sample.keys.len()], sample),
    );
    fit.listing.iter().find_map(|listed| {
        let (idle, size) = (
            newest[listed.holder as usize],
            sizes[listed.holder as usize],
        );
        let used_since = times.partition_point(|&time| time.saturating_add(ABANDONED) <= idle);
        let due = (used_since * size) as f64 / sample.keys.len() as f64;
        // Chance does that to one of the servers once in a thousand times.
        (due >= 7.0 + (sample.servers as f64).ln()).then_some((&listed.server, idle))
    })
}

/// For strays that no resize explains, as after a change of client. They must have been unused
/// for so long that they can't be a second client's that was idle for a moment.
fn abandoned<'a>(
    known: &'a Known,
    present: Fit<'a>,
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<Option<History<'a>>> {
    let agrees = present.agreements(sample);
    let strays: Vec<bool> = agrees.iter().map(|agrees| !agrees).collect();
    let quiet = quiet_for(&strays, sample);
    if quiet < quiet_for(&agrees, sample).saturating_add(ABANDONED) {
        return Ok(None);
    }
    // By age alone, so that the keys which are left can still contradict the fit.
    let leftovers: Vec<bool> = sample.ages.iter().map(|age| age.idle >= quiet).collect();
    let old = sample.filtered(|at| leftovers[at]);
    let explains = |fit: &Fit| is_small(old.keys.len() - fit.score.agreed, old.keys.len());
    let earlier = known.fits(&old, check_cancelled)?.into_iter().next();
    let earlier = earlier.filter(|fit| explains(fit) && evidence::convinces(fit, &old));
    Ok(Some(History::Changed {
        present,
        earlier,
        leftovers,
    }))
}
