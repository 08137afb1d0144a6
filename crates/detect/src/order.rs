//! The order of a server list, from the slots of a table that each server's keys fall in.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use shardhash_placement::NO_SERVER;

use super::fit::Fit;
use super::sample::Sample;

/// The servers in the order that suits the keys. Server `s` has a run of `widths[s]` slots; a key
/// is in `slots[k]` and on `holders[k]`.
pub(super) fn fit(slots: &[u32], holders: &[u32], widths: &[u32]) -> Vec<usize> {
    let mut seen = vec![Vec::new(); widths.len()];
    for (&slot, &holder) in slots.iter().zip(holders) {
        if slot != NO_SERVER && holder != NO_SERVER {
            seen[holder as usize].push(slot);
        }
    }
    let (mut placed, mut keyless) = (Vec::new(), Vec::new());
    for (server, slots) in seen.iter_mut().enumerate().rev() {
        slots.sort_unstable();
        let within_run = |at: usize| {
            let keys = slots[at..].partition_point(|&slot| slot - slots[at] < widths[server]);
            (keys, Reverse(slots[at]))
        };
        match (0..slots.len()).map(within_run).max() {
            Some((_, Reverse(start))) => placed.push((start, server)),
            None => keyless.push(server),
        }
    }
    placed.sort_unstable();
    let (mut order, mut end) = (Vec::new(), 0);
    for (start, server) in placed {
        while let Some(filler) = keyless.pop_if(|filler| end + widths[*filler] <= start) {
            order.push(filler);
            end += widths[filler];
        }
        order.push(server);
        end += widths[server];
    }
    order.extend(keyless.into_iter().rev());
    order
}

/// `fit` with those pairs of servers swapped whose tie it decides the wrong way.
pub(super) fn settle_ties<'a>(fit: &Fit<'a>, sample: &Sample) -> Option<Fit<'a>> {
    const MOST_TIES: usize = 12;
    let predicted = fit.predict(sample);
    let mut pairs = BTreeMap::<_, Vec<usize>>::new();
    for (at, (&wanted, &holder)) in predicted.iter().zip(&sample.holders).enumerate() {
        if wanted != holder {
            pairs.entry([wanted, holder]).or_default().push(at);
        }
    }
    if pairs.len() > MOST_TIES {
        return None;
    }
    let mut best = fit.clone();
    for (pair, keys) in pairs {
        let theirs = sample.filtered(|at| keys.binary_search(&at).is_ok());
        let position = |holder| {
            best.listing
                .iter()
                .position(|listed| listed.holder == holder)
        };
        let mut listing = best.listing.clone();
        listing.swap(position(pair[0])?, position(pair[1])?);
        let swapped = best.relisted(listing, &theirs);
        best = swapped
            .filter(|swapped| swapped.score.agreed == keys.len())
            .unwrap_or(best);
    }
    best.fitted.freedom += MOST_TIES as f64;
    (best.listing != fit.listing).then(|| best.scored(sample))
}

/// The logarithm of the number of orders: the evidence that choosing the best one can fake.
pub(super) fn freedom(servers: usize) -> f64 {
    (2..=servers).map(|factor| (factor as f64).ln()).sum()
}
