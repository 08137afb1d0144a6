//! From servers and their keys to a verdict, with no network.

use shardhash_core::{Result, Server, sort};

use super::fit::{Fit, Fitted};
use super::history::{self, History};
use super::hypotheses::Known;
use super::listing::Aliases;
use super::sample::{Held, Sample};
use super::search::{CancelCheck, search};
use super::strays::{self, Strays};
use super::{DetectVerdict, Findings, Shape, doubt, evidence, mixed, nothing, rivals};
use crate::missing_servers::{self, HoleFinder};

/// Works out which client and settings put the keys where they are. `aliases` and `held` have an
/// entry for each of `servers`, and `down` are those that the client has given up on.
///
/// # Errors
/// Only what `check_cancelled` returns, which is called many times a second.
pub fn infer(
    servers: &[Server],
    down: &[Server],
    aliases: Vec<Aliases>,
    held: &[Vec<Held>],
    check_cancelled: CancelCheck,
) -> Result<Findings> {
    let (known, sample) = (&Known::new(servers, down, aliases), &Sample::new(held));
    let sizes = sample.sizes();
    let firsts = (0..)
        .zip(&known.given)
        .filter(|(at, listed)| listed.holder == *at);
    let up: Vec<_> = firsts
        .map(|row| row.1)
        .filter(|l| !down.contains(&l.server))
        .collect();
    if up.len() == 1 {
        let summary = "every client puts every key on the only server; give all the servers";
        return Ok(Findings::new(DetectVerdict::TooFewKeys, summary));
    }
    let mut found = judge(known, sample, check_cancelled)?;

    let empty = up
        .iter()
        .filter(|listed| sizes[listed.holder as usize] == 0);
    let empty: Vec<&Server> = empty.map(|listed| &listed.server).collect();
    let is_explained =
        found.verdict == DetectVerdict::TooFewKeys || nothing::full_server(sample).is_some();
    if let [first, others @ ..] = empty.as_slice()
        && !is_explained
    {
        found.warnings.push(match others.len() {
            0 => {
                format!("{first} has no keys: it was just restarted, or the client doesn't use it")
            }
            more => format!(
                "{first} and {more} more have no keys: they were just restarted, or the client \
                 doesn't use them"
            ),
        });
    }
    let copies = sample.copies();
    let first_match = found.matches.first();
    let are_its_own = first_match.is_some_and(|m| m.settings.cluster.placement().has_copies());
    if found.leftovers == 0 && !are_its_own && !strays::is_small(copies, sample.keys.len()) {
        found.warnings.push(format!(
            "{copies} keys are also on another server: two clients wrote them, or one writes \
             replicas, which detect doesn't look for; give verify the replica setting to check that"
        ));
    }
    Ok(found)
}

fn judge(known: &Known, sample: &Sample, check_cancelled: CancelCheck) -> Result<Findings> {
    let fits = known.fits(sample, check_cancelled)?;
    let best = fits
        .iter()
        .take(8)
        .find(|fit| evidence::convinces(fit, sample));
    let Some(best) = best else {
        return match history::find(known, None, sample, check_cancelled)? {
            Some(history) => after(known, history, sample, check_cancelled),
            None => nothing::explain(known, None, sample, check_cancelled),
        };
    };
    if let Some(firsts) = best.without_copies(sample) {
        return judge(known, &firsts, check_cancelled);
    }
    let (keys, agreed) = (sample.keys.len(), best.score.agreed);
    if agreed < keys {
        if let Some(history) = history::behind_weights(known, best, sample) {
            return after(known, history, sample, check_cancelled);
        }
        // Even a few strays can be the first keys of a new list, but they aren't worth a search.
        let are_few = strays::is_small(10 * (keys - agreed), keys);
        let history = match are_few && strays::judge(best, sample) == Strays::Harmless {
            true => history::resize(known, best, sample),
            false => history::find(known, Some(best), sample, check_cancelled)?,
        };
        if let Some(history) = history {
            let history = history.settled_by(known, &fits, sample);
            return after(known, history, sample, check_cancelled);
        }
        let seconds = mixed::second_client(known, best, sample, check_cancelled)?;
        if let Some(second) = seconds.first() {
            let summary = format!(
                "two clients share the servers: {} explains {agreed} of {keys} keys, and {} \
                 explains {} of the other {}",
                best.settings,
                second.settings,
                second.score.agreed,
                keys - agreed
            );
            let mut found = Findings::new(DetectVerdict::Mixed, summary);
            for fits in [
                rivals::unrefuted(best, &fits, sample),
                seconds.iter().collect(),
            ] {
                found.partial.extend(
                    rivals::group(&fits, sample, check_cancelled)?
                        .into_iter()
                        .take(1),
                );
            }
            return Ok(found);
        }
    }
    conclude(
        known,
        best,
        &fits,
        missing_share(best, sample),
        [sample; 2],
        check_cancelled,
    )
}

/// The verdict on `best`, one of `fits`. The samples are the keys that it must explain, and all.
fn conclude(
    known: &Known,
    best: &Fit,
    fits: &[Fit],
    missing_share: Option<f64>,
    [sample, whole]: [&Sample; 2],
    check_cancelled: CancelCheck,
) -> Result<Findings> {
    let (keys, agreed) = (sample.keys.len(), best.score.agreed);
    let strays = strays::judge(best, sample);
    let missing_share = missing_share.filter(|_| strays::is_small(keys - agreed, keys));
    let explains = format!("{} explains {agreed} of {keys} keys", best.settings);
    let (verdict, summary) = match (missing_share, strays) {
        (Some(share @ 1e-9..), _) => (
            DetectVerdict::NoMatch,
            format!("{explains}, but {}", missing_servers::explain(share)),
        ),
        (_, Strays::Telling) => {
            return nothing::explain(known, Some(best), sample, check_cancelled);
        }
        (_, Strays::Unclear) => {
            let doubt = "the others could be a sign of a wrong name or weight; try again when the \
                         servers, and the sample, hold more keys";
            (
                DetectVerdict::TooFewKeys,
                format!("{explains}, but {doubt}"),
            )
        }
        (_, Strays::Harmless) => {
            match doubt::find(&known.hashes, best, fits, sample, check_cancelled)? {
                Some(doubt) => (
                    DetectVerdict::TooFewKeys,
                    format!("{explains}, but {doubt}"),
                ),
                None => (DetectVerdict::Match, explains),
            }
        }
    };
    let mut found = Findings::new(verdict, summary);
    let mut standing = rivals::unrefuted(best, fits, sample);
    sort::by_key(&mut standing, |fit| !std::ptr::eq(*fit, best));
    let groups = rivals::group(&standing, whole, check_cancelled)?;
    if verdict != DetectVerdict::TooFewKeys {
        found.missing_share = missing_share;
        found.shape = Shape::of(best, &known.hashes);
    }
    if verdict != DetectVerdict::Match {
        found.partial = groups.into_iter().take(3).collect();
        return Ok(found);
    }
    found.matches = groups;
    if agreed < keys {
        found.warnings.push(format!(
            "{} keys are strays, left by an earlier server list or another writer; verify lists them",
            keys - agreed
        ));
    }
    if missing_share.is_none() {
        let doubt = "these keys can't show whether a server is missing from the list; more could";
        found.warnings.push(doubt.to_owned());
    }
    Ok(found)
}

fn missing_share(fit: &Fit, sample: &Sample) -> Option<f64> {
    let agrees = fit.agreements(sample);
    let among = |keep: &dyn Fn(usize) -> bool| {
        let keys = sample.filtered(|at| agrees[at] && keep(at));
        let mut holes = HoleFinder::new(fit.placement(), fit.holders().len());
        holes.add(&keys.behind(&fit.settings.prefix).1);
        holes.missing_share()
    };
    // Old keys hide the holes of a server that was added, and show those of one that is gone.
    let newest = |tier: f32| {
        sample
            .has_ages()
            .then(|| among(&|at| sample.ages[at].rank < tier))?
    };
    let (whole, newer, newest) = (among(&|_| true), newest(0.4), newest(0.1));
    let has_holes = |share: &&f64| **share > 0.0;
    match (&whole, &newer) {
        (Some(1e-9..), None | Some(1e-9..)) => whole,
        _ => [newer, newest]
            .iter()
            .flatten()
            .find(has_holes)
            .copied()
            .or(newer)
            .or(whole),
    }
}

/// The verdict once it is known that the list has changed.
fn after(
    known: &Known,
    history: History,
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<Findings> {
    let (present, earlier, leftovers) = match history {
        History::Changed {
            present,
            earlier,
            leftovers,
        } => (present, earlier, leftovers),
        History::Undecided([longer, shorter]) => {
            let summary = format!(
                "two server lists explain the keys, both under {}: the one given, and the same {}. \
                 The keys' last use doesn't show that either is over; if the list has just \
                 changed, try again in a few minutes",
                longer.settings,
                difference(&longer, &shorter)
            );
            let mut found = Findings::new(DetectVerdict::Mixed, summary);
            found.partial = rivals::group(&[&longer, &shorter], sample, check_cancelled)?;
            return Ok(found);
        }
    };
    let current = sample.filtered(|at| !leftovers[at]);
    // Its rivals may need the servers in another order.
    let order = present.fitted.order && present.fitted.weights;
    let fitted = Fitted {
        order,
        ..present.fitted
    };
    let mut fits = search(
        known.entries.iter(),
        &present.listing,
        fitted,
        &current,
        check_cancelled,
    )?;
    fits.iter_mut()
        .for_each(|fit| fit.fitted.order |= present.fitted.order);
    let Some(best) = fits
        .first()
        .filter(|fit| evidence::convinces(fit, &current))
    else {
        return nothing::explain(known, None, sample, check_cancelled);
    };
    // A server that was taken off has left holes in the present list, but none in the earlier.
    let missing_share = match &earlier {
        Some(longer) if longer.listing.len() > best.listing.len() => missing_share(longer, sample),
        _ => missing_share(best, &current),
    };
    let mut found = conclude(
        known,
        best,
        &fits,
        missing_share,
        [&current, sample],
        check_cancelled,
    )?;
    let left = (sample.keys.len() - current.keys.len()) as u64;
    let by = match &earlier {
        Some(fit)
            if std::ptr::eq(fit.entry, present.entry)
                && fit.listing.len() != present.listing.len() =>
        {
            format!("the same list {}", difference(&present, fit))
        }
        Some(fit) => fit.settings.to_string(),
        None => "an earlier placement".to_owned(),
    };
    found.add_to_summary(&format!(
        "; {left} more are leftovers of {by}, unused for {} s",
        history::quiet_for(&leftovers, sample)
    ));
    (found.leftovers, found.earlier) = (left, earlier.map(|fit| fit.settings));
    Ok(found)
}

/// How the list of `other` differs from that of `fit`, as in "without a:1, b:1".
fn difference(fit: &Fit, other: &Fit) -> String {
    let (word, longer, shorter) = match fit.listing.len() > other.listing.len() {
        true => ("without", fit, other.holders()),
        false => ("with", other, fit.holders()),
    };
    let extra = longer
        .listing
        .iter()
        .filter(|listed| !shorter.contains(&listed.holder));
    let mut names: Vec<String> = extra.map(|listed| listed.server.to_string()).collect();
    names.dedup();
    format!("{word} {}", names.join(", "))
}
