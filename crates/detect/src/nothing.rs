//! What to say when no fit explains the keys.

use shardhash_core::{Char, Result};

use super::doubt::{FEWEST_KEYS, FEWEST_KEYS_A_SERVER};
use super::fit::Fit;
use super::hypotheses::Known;
use super::sample::Sample;
use super::search::CancelCheck;
use super::{DetectVerdict, Findings, evidence, rivals, shape};

/// A server with this share of the keys has as good as all.
const NEARLY_ALL: f64 = 0.98;

/// `closest` is a fit that beats chance, but is wrong about too many keys.
pub(super) fn explain(
    known: &Known,
    closest: Option<&Fit>,
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<Findings> {
    const FIX: &str =
        "check that every server is listed as the client spells it, with any name that it has";
    let keys = sample.keys.len();
    let wanted = FEWEST_KEYS.max(FEWEST_KEYS_A_SERVER * known.given.len());
    if keys < wanted {
        return Ok(too_few(format!(
            "{keys} keys are too few to tell; try again when the servers, and the sample, hold \
             {wanted} or more"
        )));
    }
    if let Some(found) = one_full_server(known, sample, check_cancelled)? {
        return Ok(found);
    }
    let shown = shape::find(&known.hashes, sample, check_cancelled)?;
    let choices = evidence::choices(sample);
    if shown.is_none() && closest.is_none() && choices < 3 * wanted && choices < keys {
        return Ok(too_few(format!(
            "these {keys} keys went to their servers in about {choices} clumps, as keys that count \
             up do on an FNV ring, which is too few to tell; try again with many more keys, or \
             with keys of other patterns, and give the servers' names if they have any"
        )));
    }
    let summary = match (closest, &shown) {
        (Some(fit), _) => format!(
            "nothing fits: {} explains {} of {keys} keys, but no more; {FIX}",
            fit.settings, fit.score.agreed
        ),
        (None, Some(shown)) => shown.lack.clone(),
        (None, None) => format!("no known client explains the keys better than chance; {FIX}"),
    };
    let mut found = Findings::new(DetectVerdict::NoMatch, summary);
    found.partial = rivals::group(closest.as_slice(), sample, check_cancelled)?;
    found.missing_share = shown.as_ref().and_then(|shown| shown.missing_share);
    found.shape = shown.map(|shown| shown.shape);
    Ok(found)
}

fn too_few(summary: String) -> Findings {
    Findings::new(DetectVerdict::TooFewKeys, summary)
}

/// The holder of nearly every key, if there is one.
pub(super) fn full_server(sample: &Sample) -> Option<usize> {
    let is_full = |&size: &usize| size as f64 >= NEARLY_ALL * sample.keys.len().max(1) as f64;
    sample.sizes().iter().position(is_full)
}

/// Such keys prove no settings, but some settings are known to do this.
fn one_full_server(
    known: &Known,
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<Option<Findings>> {
    let Some(holder) = full_server(sample) else {
        return Ok(None);
    };
    let lopsided = known.entries.iter().filter(|entry| entry.is_lopsided);
    // Those that take a second step to set up are the rarest.
    let plain = lopsided.filter(|entry| entry.candidate.then.is_empty());
    let fits = plain.filter_map(|entry| Fit::new(entry, Char::NATIVE, known.given.clone(), b""));
    let mut fits: Vec<Fit> = fits.map(|fit| fit.scored(sample)).collect();
    fits.retain(|fit| fit.score.agreed as f64 >= NEARLY_ALL * sample.keys.len() as f64);
    let mut clients = std::collections::HashSet::new();
    fits.retain(|fit| clients.insert(fit.entry.candidate.client));
    let examples: Vec<String> = fits.iter().map(|fit| fit.settings.to_string()).collect();
    let example = match examples.is_empty() {
        true => String::new(),
        false => format!(", as with {}", examples.join(" or ")),
    };
    let summary = format!(
        "nearly every key is on {}; a ring does that when its key hash is the 15-bit crc32, since \
         one arc then covers every value{example}. Otherwise the client lists only that server, or \
         the keys are so alike that they went together",
        known.given[holder].server
    );
    let mut found = Findings::new(DetectVerdict::NoMatch, summary);
    found.partial = rivals::group(&Vec::from_iter(&fits), sample, check_cancelled)?;
    Ok(Some(found))
}
