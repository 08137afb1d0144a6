//! Two clients that share the servers.

use shardhash_core::Result;
use shardhash_placement::NO_SERVER;

use super::evidence::{CONVINCING, KeyEvidence};
use super::fit::Fit;
use super::hypotheses::Known;
use super::sample::{Sample, Score};
use super::search::CancelCheck;
use super::strays::is_small;

/// The fits of a second client that explains what `first` leaves, scored on those keys.
pub(super) fn second_client<'a>(
    known: &'a Known,
    first: &Fit,
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<Vec<Fit<'a>>> {
    let predicted = first.predict(sample);
    let rest = sample.filtered(|at| predicted[at] != sample.holders[at]);
    let strays = rest.keys.len();
    if (strays as f64) < CONVINCING / (sample.servers as f64).ln() {
        return Ok(Vec::new());
    }
    let mut fits = known.plain_fits(&rest, check_cancelled)?;
    let explains = |second: &&Fit| {
        second.score.agreed * 2 > strays
            && is_small(strays - second.score.agreed, sample.keys.len())
            && beats_scattering(second, &rest, sample, &predicted)
    };
    let most = fits
        .first()
        .filter(explains)
        .map(|second| second.score.agreed);
    fits.retain(|fit| Some(fit.score.agreed) == most);
    Ok(fits)
}

/// Whether `second` explains more of the `rest` than it would if those keys had strayed at random
/// from the `first` predictions. A stray is known not to be on one server, which makes it easier to
/// guess: of two servers, the first fit's mirror image explains every one.
fn beats_scattering(second: &Fit, rest: &Sample, sample: &Sample, first: &[u32]) -> bool {
    let (sizes, keys) = (sample.sizes(), sample.keys.len());
    let size = |server: u32| sizes.get(server as usize).copied().unwrap_or(0);
    let (mut hits, mut covered) = (0.0, 0.0);
    for (&first, second) in first.iter().zip(second.predict(sample)) {
        if second != NO_SERVER {
            covered += 1.0;
            if second != first {
                hits += size(second) as f64 / (keys - size(first)).max(1) as f64;
            }
        }
    }
    let score = KeyEvidence::of(second, rest).score(rest, &second.predict(rest));
    let chance = score.chance.max(hits / covered);
    Score { chance, ..score }.evidence() - second.fitted.freedom >= CONVINCING
}
