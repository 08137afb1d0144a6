//! Proposes each client's settings on one server list, with every `char`, prefix and order.

use shardhash_core::client::Order;
use shardhash_core::{Char, Result, limits};
use shardhash_placement::NO_SERVER;

use super::order;
use super::shortlist::Shortlist;
use crate::catalog::{Entry, SearchSpace};
use crate::listing::{Listed, Listing};
use crate::sample::{self, Agreement, Sample};
use crate::writer::{self, Writer};

/// The keys of a first glance, in all and for each server if an order is fitted to them.
const GLANCE: [usize; 2] = [160, 8];

/// The evidence that it takes to pass the glance, and then to be offered. Chance gives the first
/// about 1 time in 200, and both about once in a search.
const PROMISING: [f64; 2] = [3.5, 8.0];

pub(super) fn offer<'a>(
    space: &SearchSpace,
    entries: impl Iterator<Item = &'a Entry>,
    listing: &[Listed],
    to: &mut Shortlist<'a, '_>,
) -> Result<()> {
    let prefixes = to.part.prefixes();
    let glances =
        [GLANCE[0], GLANCE[0].max(GLANCE[1] * to.keys.servers)].map(|keys| to.keys.first(keys));
    let is_ascii = to.keys.keys.iter().all(|key| key.is_ascii());
    let other_char = if Char::NATIVE == Char::Signed {
        Char::Unsigned
    } else {
        Char::Signed
    };
    for entry in entries {
        (space.check_cancelled)()?;
        let prefixes = match entry.candidate.prefix_setting {
            Some(_) => &prefixes[..],
            None => &prefixes[..1],
        };
        let mut has_offered = false;
        for char in [Char::NATIVE, other_char] {
            // A hash of ASCII keys is the same for both, so what failed would fail again.
            if char != Char::NATIVE && is_ascii && entry.hash.is_some() && !has_offered {
                continue;
            }
            let Some(trial) = Trial::new(entry, char, listing) else {
                continue;
            };
            for prefix in prefixes {
                let glance = &glances[usize::from(trial.slots.is_some())];
                let promising = trial.best_order(glance, prefix, PROMISING[0]);
                let found =
                    promising.and_then(|_| trial.best_order(&to.keys, prefix, PROMISING[1]));
                if let Some((order, _)) = found.filter(|found| to.wants(found.1)) {
                    let listing: Listing = order.iter().map(|&at| listing[at].clone()).collect();
                    Writer::new(entry, char, listing, prefix)
                        .into_iter()
                        .for_each(|w| to.offer(w));
                    has_offered = true;
                }
            }
        }
    }
    Ok(())
}

/// One client's settings on one kind of machine.
struct Trial<'a> {
    /// With the servers in the order given.
    given: Writer<'a>,
    /// If the order matters: a writer whose indexes are slots, and how many each server has.
    slots: Option<(Writer<'a>, Vec<u32>)>,
}

impl<'a> Trial<'a> {
    fn new(entry: &'a Entry, char: Char, listing: &[Listed]) -> Option<Self> {
        let build = |listing| Writer::new(entry, char, listing, entry.candidate.usual_prefix);
        let given = build(listing.to_vec())?;
        let weights: Vec<u32> = listing.iter().map(|l| l.server.weight()).collect();
        let total: u64 = weights.iter().copied().map(u64::from).sum();
        let slots = match entry.candidate.order {
            Order::Ignored => None,
            Order::WeightedSlots if total != listing.len() as u64 => {
                let mut slot = listing[0].clone();
                slot.server = slot.server.with_weight(1);
                let list = (total <= limits::SERVERS as u64).then(|| vec![slot; total as usize]);
                list.and_then(build).zip(Some(weights))
            }
            _ => Some((given.clone(), vec![1; listing.len()])),
        };
        Some(Self { given, slots })
    }

    /// The order given, or another if that explains more, and how it does. It must have the `least`
    /// evidence, beyond what choosing an order can fake.
    fn best_order(
        &self,
        sample: &Sample,
        prefix: &[u8],
        least: f64,
    ) -> Option<(Vec<usize>, Agreement)> {
        let listing = &self.given.listing;
        let indexes = |writer: &Writer| sample::indexes(writer.placement(), prefix, &sample.keys);
        let as_given = sample.agreement(&writer::holders(indexes(&self.given), listing));
        if let Some((slotted, widths)) = &self.slots {
            let mut slots = indexes(slotted);
            let mut positions = vec![NO_SERVER; sample.servers];
            for (position, listed) in listing.iter().enumerate().rev().filter(|l| l.1.is_given()) {
                positions[listed.holder as usize] = position as u32;
            }
            let seen = sample
                .facts
                .iter()
                .map(|facts| positions[facts.holder as usize]);
            let order = order::fit(&slots, &Vec::from_iter(seen), widths);
            let run = |&at: &usize| std::iter::repeat_n(listing[at].holder, widths[at] as usize);
            let owners: Vec<u32> = order.iter().flat_map(run).collect();
            for slot in &mut slots {
                *slot = owners.get(*slot as usize).copied().unwrap_or(NO_SERVER);
            }
            let fitted = sample.agreement(&slots);
            let orders: f64 = (2..=widths.len()).map(|factor| (factor as f64).ln()).sum();
            if fitted.agreed > as_given.agreed && fitted.evidence() - orders >= least {
                return Some((order, fitted));
            }
        }
        (as_given.evidence() >= least).then(|| ((0..listing.len()).collect(), as_given))
    }
}
