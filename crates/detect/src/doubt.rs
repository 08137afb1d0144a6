//! Whether the keys pin a fit down, or would look the same under other settings.

use shardhash_core::Result;
use shardhash_placement::KeyHash;

use super::evidence::KeyEvidence;
use super::fit::Fit;
use super::sample::Sample;
use super::search::CancelCheck;
use super::{history, listing, modulus, rivals, weights};

/// The share of other keys that a match may place wrongly.
pub(super) const MOST_WRONG: f64 = 0.01;

/// With fewer independent keys than these, neither a fit nor the lack of one means anything.
pub(super) const FEWEST_KEYS: usize = 60;
pub(super) const FEWEST_KEYS_A_SERVER: usize = 15;

/// So many would have hit any wrong hundredth of the hash space 999 times in 1,000.
const PLENTY: f64 = 700.0;

/// Independent keys a server that fix its weight, for weights up to [`ROUND_WEIGHT`].
const KEYS_A_WEIGHT: f64 = 200.0;
const ROUND_WEIGHT: u32 = 20;

/// Why `best` might be wrong although it explains the keys, and what would help.
pub(super) fn find(
    hashes: &[KeyHash],
    best: &Fit,
    others: &[Fit],
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<Option<String>> {
    let evidence = KeyEvidence::of(best, sample);
    let (keys, independent) = (best.score.covered, evidence.independent);
    let more = match independent < keys as f64 / 3.0 {
        true => format!(
            "these {keys} keys fall in clumps under that hash, and tell as much as {independent:.0} \
             random ones; try again with more keys, or with keys of other patterns"
        ),
        false => "try again when the servers, and the sample, hold more keys".to_owned(),
    };
    let fewest = FEWEST_KEYS.max(FEWEST_KEYS_A_SERVER * best.holders().len());
    if independent < PLENTY.min(fewest as f64) {
        return Ok(Some(format!("so few could do that by luck; {more}")));
    }
    if let Some(server) = unproven_server(best, &evidence, sample) {
        return Ok(Some(format!(
            "too few of them are on {server} to prove its place; {more}"
        )));
    }
    if let Some(rival) = rivals::differing(best, others, sample, check_cancelled)? {
        return Ok(Some(format!(
            "so does {}, which places other keys differently; keys of other lengths and patterns \
             would tell the two apart",
            rival.settings
        )));
    }
    if let Some(length) = list_with_holes(hashes, best, sample, check_cancelled)? {
        return Ok(Some(format!(
            "so does another hash, on a list of {length} with servers that you didn't give; check \
             that every server is listed"
        )));
    }
    if let Some((server, seconds)) = history::idle_server(best, sample) {
        return Ok(Some(format!(
            "{server} has gone unused for {seconds} s while the others were in use, so it may \
             have been taken off the list; try again later, with and without it"
        )));
    }
    if are_weights_loose(best, independent, sample, check_cancelled)? {
        return Ok(Some(format!(
            "slightly different weights would too; {more}"
        )));
    }
    Ok(None)
}

/// Under a related hash, a server that is missing can pass for another that is listed twice. This
/// is the length of such a list, if `best` has one that was fitted.
fn list_with_holes(
    hashes: &[KeyHash],
    best: &Fit,
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<Option<usize>> {
    let is_fitted = best.fitted.order && best.fitted.weights;
    let Some(own) = best.placement().modulus().filter(|_| is_fitted) else {
        return Ok(None);
    };
    let lists = modulus::find(hashes, sample, check_cancelled)?;
    let holed = lists.iter().filter(|list| list.missing_share() > Some(0.0));
    let mut lengths = holed.map(modulus::List::len);
    Ok(lengths.find(|&length| length == own as usize))
}

/// A server whose name or position no two independent keys bear out.
fn unproven_server<'a>(
    best: &'a Fit,
    evidence: &KeyEvidence,
    sample: &Sample,
) -> Option<&'a shardhash_core::Server> {
    let agrees = best.agreements(sample);
    let mut proofs = vec![0; sample.servers];
    for &at in evidence.witnesses.iter().filter(|&&at| agrees[at]) {
        proofs[sample.holders[at] as usize] += 1;
    }
    // Some settings give a server no key at all, and then its place is of no account.
    let takers = std::cell::LazyCell::new(|| rivals::takers(best));
    let mut unproven = best
        .holders()
        .into_iter()
        .filter(|holder| proofs[*holder as usize] < 2 && takers.contains(holder));
    // With plenty of keys such a server hardly matters, or is empty. Its position is then what is
    // left over, if it is the only one.
    let holder = match (evidence.independent >= PLENTY, best.fitted.order) {
        (true, false) => None,
        (true, true) => unproven.nth(1),
        (false, _) => unproven.next(),
    }?;
    let listed = best.listing.iter().find(|listed| listed.holder == holder);
    listed.map(|listed| &listed.server)
}

/// Whether making one server a tenth heavier or lighter would move many keys, but none of these.
fn are_weights_loose(
    best: &Fit,
    independent: f64,
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<bool> {
    if !weights::count(best) {
        return Ok(false);
    }
    let given: Vec<u32> = best
        .listing
        .iter()
        .map(|listed| listed.server.weight())
        .collect();
    if best.fitted.weights {
        let is_round = given.iter().all(|&weight| weight <= ROUND_WEIGHT);
        let wanted = KEYS_A_WEIGHT * if is_round { 1.0 } else { 2.0 };
        return Ok(independent < wanted * given.len() as f64);
    }
    if independent >= PLENTY {
        return Ok(false);
    }
    // Where a weight multiplies the points, ten times every weight would be another ring.
    let scale = best.entry.points_a_weight.map_or(1, |_| 10);
    for (at, tenths) in (0..given.len()).flat_map(|at| [(at, 9), (at, 11)]) {
        check_cancelled()?;
        let tenths = (0..).map(|other| if other == at { tenths } else { 10 });
        let weights = given.iter().zip(tenths).map(|(weight, tenths)| {
            weight.saturating_mul(tenths).saturating_add(scale / 2) / scale
        });
        let other = best.relisted(listing::weighted(&best.listing, weights), sample);
        if other.is_some_and(|other| {
            other.score.agreed >= best.score.agreed
                && best.settings.cluster.diff(&other.settings.cluster).moved > MOST_WRONG
        }) {
            return Ok(true);
        }
    }
    Ok(false)
}
