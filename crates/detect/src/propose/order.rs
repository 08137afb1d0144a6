//! The order of a server list, from the slots of a table that each server's keys fall in.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use shardhash_placement::NO_SERVER;

use crate::sample::Sample;
use crate::writer::Writer;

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

/// `writer` with those pairs of servers swapped whose tie for a point it decides the wrong way.
pub(super) fn settle_ties<'a>(writer: &Writer<'a>, sample: &Sample) -> Option<Writer<'a>> {
    /// A ring of 1,000 servers has about three.
    const MOST_TIES: usize = 12;
    let mut pairs = BTreeMap::<_, Vec<&[u8]>>::new();
    for (at, wanted) in writer.predict(&sample.keys).into_iter().enumerate() {
        if wanted != sample.facts[at].holder {
            pairs
                .entry([wanted, sample.facts[at].holder])
                .or_default()
                .push(sample.keys[at]);
        }
    }
    let mut best = (pairs.len() <= MOST_TIES).then(|| writer.clone())?;
    for (pair, keys) in pairs {
        let position = |holder| {
            best.listing
                .iter()
                .position(|listed| listed.holder == holder)
        };
        let mut listing = best.listing.clone();
        listing.swap(position(pair[0])?, position(pair[1])?);
        let mends = |swapped: &Writer| {
            swapped
                .predict(&keys)
                .iter()
                .all(|&holder| holder == pair[1])
        };
        best = best.relisted(listing).filter(mends).unwrap_or(best);
    }
    (best.listing != writer.listing).then_some(best)
}
