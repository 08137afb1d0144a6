//! Tries every candidate, `char`, prefix and order on one server list.

use shardhash_core::client::Order;
use shardhash_core::{Char, Result, limits, sort};
use shardhash_placement::NO_SERVER;

use super::catalog::Entry;
use super::fit::{self, Fit, Fitted};
use super::listing::{Listed, Listing};
use super::order;
use super::sample::{Sample, Score};

/// The evidence, with each key taken for an observation, that earns a try on more keys.
const PROMISING: [f64; 3] = [3.5, 8.0, 12.0];

/// How many keys the first two tries get. The last gets them all.
const SCREENS: [usize; 2] = [160, 1200];

/// To fit an order, they get at least this many for each server.
const SCREENS_A_SERVER: [usize; 2] = [8, 40];

/// Each holds a table, so only the best are kept.
const MOST_FITS: usize = 80;

/// Fails if the caller has cancelled.
pub(super) type CancelCheck<'a> = &'a mut dyn FnMut() -> Result<()>;

/// The fits that beat chance if keys are independent, best first. `fitted` is what went into the
/// list; unless that is its order, other orders are tried.
pub(super) fn search<'a>(
    entries: impl Iterator<Item = &'a Entry>,
    listing: &[Listed],
    fitted: Fitted,
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<Vec<Fit<'a>>> {
    let prefixes = sample.prefixes();
    let plain = SCREENS.map(|keys| sample.first(keys));
    let for_order =
        [0, 1].map(|n| sample.first(SCREENS[n].max(SCREENS_A_SERVER[n] * listing.len())));
    let is_ascii = plain[1].keys.iter().all(|key| key.is_ascii());
    let mut fits = Vec::new();
    for entry in entries {
        check_cancelled()?;
        let prefixes = match entry.candidate.prefix_setting {
            Some(_) => &prefixes[..],
            None => &prefixes[..1],
        };
        let mut has_fit = false;
        for char in [Char::NATIVE, other_char()] {
            // A hash of ASCII keys is the same for both, so what failed would fail again.
            if char != Char::NATIVE && is_ascii && entry.hash.is_some() && !has_fit {
                continue;
            }
            let Some(trial) = Trial::new(entry, char, listing, fitted) else {
                continue;
            };
            let [few, more] = if trial.slots.is_some() {
                &for_order
            } else {
                &plain
            };
            for prefix in prefixes {
                let passes = |(screen, least): (&&Sample, f64)| {
                    let (_, score, fitted) = trial.best_order(screen, prefix);
                    score.evidence() - fitted.freedom >= least
                };
                // What was fitted to the whole sample is paid for there, not on a part of it.
                let least = PROMISING.map(|least| least - fitted.freedom);
                if [few, more].iter().zip(least).all(passes) {
                    let found = trial.fit(sample, prefix);
                    has_fit |= found.is_some();
                    fits.extend(found);
                }
            }
        }
        if fits.len() > MOST_FITS {
            keep_best(&mut fits);
        }
    }
    keep_best(&mut fits);
    Ok(fits)
}

pub(super) fn keep_best(fits: &mut Vec<Fit>) {
    sort::by_key(fits, Fit::rank);
    fits.truncate(MOST_FITS);
}

fn other_char() -> Char {
    match Char::NATIVE {
        Char::Signed => Char::Unsigned,
        _ => Char::Signed,
    }
}

/// One candidate on one kind of machine.
struct Trial<'a> {
    /// With the servers in the order given.
    given: Fit<'a>,
    /// If the order matters: a fit whose indexes are slots, and how many each server has.
    slots: Option<(Fit<'a>, Vec<u32>)>,
}

impl<'a> Trial<'a> {
    fn new(entry: &'a Entry, char: Char, listing: &[Listed], fitted: Fitted) -> Option<Self> {
        let build = |listing| Fit::new(entry, char, listing, entry.candidate.usual_prefix);
        let mut given = build(listing.to_vec())?;
        given.fitted = fitted;
        let slots = match entry.candidate.order {
            _ if fitted.order => None,
            Order::Ignored => None,
            Order::Slots => Some((given.clone(), vec![1; listing.len()])),
            Order::WeightedSlots => {
                let weights: Vec<u32> = listing.iter().map(|l| l.server.weight()).collect();
                let total: u64 = weights.iter().copied().map(u64::from).sum();
                let mut slot = listing[0].clone();
                slot.server = slot.server.with_weight(1);
                let list = (total <= limits::SERVERS as u64).then(|| vec![slot; total as usize]);
                list.and_then(build).zip(Some(weights))
            }
        };
        Some(Self { given, slots })
    }

    /// The order given, unless another explains more. That is fitted to three quarters of the keys,
    /// so that the rest can contradict it.
    fn best_order(&self, sample: &Sample, prefix: &[u8]) -> (Option<Vec<usize>>, Score, Fitted) {
        let Fit {
            listing, fitted, ..
        } = &self.given;
        let indexes = sample.indexes(self.given.placement(), prefix);
        let as_given = sample.score(&fit::holders(indexes, listing));
        if let Some((slotted, widths)) = &self.slots {
            let mut slots = sample.indexes(slotted.placement(), prefix);
            let mut positions = vec![NO_SERVER; sample.servers];
            for (position, listed) in listing.iter().enumerate().rev() {
                positions[listed.holder as usize] = position as u32;
            }
            let holders = sample.holders[..sample.keys.len() * 3 / 4].iter();
            let seen: Vec<u32> = holders.map(|&holder| positions[holder as usize]).collect();
            let order = order::fit(&slots, &seen, widths);
            let run = |&at: &usize| std::iter::repeat_n(listing[at].holder, widths[at] as usize);
            let owners: Vec<u32> = order.iter().flat_map(run).collect();
            for slot in &mut slots {
                *slot = owners.get(*slot as usize).copied().unwrap_or(NO_SERVER);
            }
            let score = sample.score(&slots);
            if score.agreed > as_given.agreed {
                let freedom = fitted.freedom + order::freedom(widths.len());
                return (
                    Some(order),
                    score,
                    Fitted {
                        freedom,
                        order: true,
                        ..*fitted
                    },
                );
            }
        }
        (None, as_given, *fitted)
    }

    fn fit(&self, sample: &Sample, prefix: &[u8]) -> Option<Fit<'a>> {
        let (order, score, fitted) = self.best_order(sample, prefix);
        if score.evidence() - fitted.freedom < PROMISING[2] {
            return None;
        }
        let Fit {
            entry,
            listing,
            settings,
            ..
        } = &self.given;
        let listing: Listing = match order {
            Some(order) => order.iter().map(|&at| listing[at].clone()).collect(),
            None => listing.clone(),
        };
        let fit = Fit::new(entry, settings.cluster.char(), listing, prefix)?;
        Some(Fit {
            score,
            fitted,
            ..fit
        })
    }
}
