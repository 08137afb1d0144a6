//! Proposes lists that are a step or two from one that is known.

use shardhash_core::{Result, sort};

use super::shortlist::Shortlist;
use super::{order, weights};
use crate::MOST_WRONG;
use crate::catalog::SearchSpace;
use crate::listing::{self, Listed, Listing, Spelling};
use crate::model::cost;
use crate::sample::Sample;
use crate::writer::Writer;

/// Where each try builds a ring, only this many servers get one.
const MOST_TRIES: usize = 4;

/// A server that is added is tried with twice so many weights.
const WEIGHTS: u32 = 12;

/// The random keys that fix one server's weight on a ring to within 0.4% of all keys.
pub(crate) const KEYS_A_WEIGHT: usize = 250;

/// The given list without its empty servers, and both under other spellings.
pub(super) fn of_given(space: &SearchSpace, sample: &Sample) -> Vec<Listing> {
    let sizes = sample.sizes();
    let in_use = listing::without(&space.given, |holder| sizes[holder as usize] == 0);
    let mut others = listing::respelled(&space.given, &space.aliases);
    if (2..space.given.len()).contains(&in_use.len()) {
        others.extend(listing::respelled(&in_use, &space.aliases));
        others.push(in_use);
    }
    others
}

/// `writer` with the spellings, weights or ties that suit the keys better.
pub(super) fn refine<'a>(
    writer: &Writer<'a>,
    space: &SearchSpace,
    sample: &Sample,
    to: &mut Shortlist<'a, '_>,
) {
    if writer.placement().modulus().is_some() || !writer.is_complete() {
        return;
    }
    let others = [
        respelled_one_by_one(writer, space, &to.keys),
        order::settle_ties(writer, sample),
    ];
    others
        .into_iter()
        .flatten()
        .for_each(|other| to.offer(other));
    // A server that it leaves out may have points after all.
    let own = writer.holders();
    let others = space.up.iter().filter(|l| !own.contains(&l.holder));
    let weight = writer.listing[0].server.weight();
    let others = listing::weighted(&Vec::from_iter(others.cloned()), std::iter::repeat(weight));
    if let Some(whole) = writer
        .relisted([writer.listing.clone(), others].concat())
        .filter(Writer::has_weighted_ring)
    {
        weights::offer(&whole, sample, to);
    }
}

/// For a client whose list spells some servers one way and some another.
fn respelled_one_by_one<'a>(
    writer: &Writer<'a>,
    space: &SearchSpace,
    few: &Sample,
) -> Option<Writer<'a>> {
    let (mut best, mut agreed) = (writer.clone(), writer.agreement(few).agreed);
    for (at, listed) in writer.listing.iter().enumerate() {
        for other in Spelling::ALL
            .iter()
            .filter_map(|spelling| spelling.of(listed, &space.aliases))
        {
            if other == best.listing[at] || agreed == few.len() {
                continue;
            }
            let mut listing = best.listing.clone();
            listing[at] = other;
            let tried = best
                .relisted(listing)
                .map(|tried| (tried.agreement(few).agreed, tried));
            if let Some(better) = tried.filter(|tried| tried.0 > agreed) {
                (agreed, best) = better;
            }
        }
    }
    (best.listing != writer.listing).then_some(best)
}

/// For the keys that `writer` leaves: the same client with servers added or removed, or with
/// another prefix.
pub(super) fn offer_relatives<'a>(
    writer: &Writer<'a>,
    space: &SearchSpace,
    to: &mut Shortlist<'a, '_>,
) -> Result<()> {
    for prefix in to.part.prefixes() {
        let other = Writer::new(writer.entry, writer.char(), writer.listing.clone(), prefix);
        other.into_iter().for_each(|other| to.offer(other));
    }
    for listing in super::distinct(resized(writer, space, &to.keys)) {
        (space.check_cancelled)()?;
        // After two resizes, one of the other lists still has half of the keys that are left.
        let explains_many =
            |other: &Writer| 5 * other.agreement(&to.keys).agreed >= 2 * to.keys.len();
        writer
            .relisted(listing)
            .filter(explains_many)
            .into_iter()
            .for_each(|other| to.offer(other));
    }
    Ok(())
}

/// The lists that `writer`'s may have been changed from or to.
fn resized(writer: &Writer, space: &SearchSpace, strays: &Sample) -> Vec<Listing> {
    let (listing, mut holders) = (&writer.listing, writer.holders());
    let has_positions = writer.entry.is_positional();
    // On a ring, the strays of an earlier list all belong on the servers that it lacked.
    let mut wanted = vec![0; strays.servers];
    for holder in writer.predict(&strays.keys) {
        wanted
            .get_mut(holder as usize)
            .into_iter()
            .for_each(|count| *count += 1);
    }
    sort::by_key(&mut holders, |&holder| {
        std::cmp::Reverse(wanted[holder as usize])
    });
    let less = |gone: &[u32]| listing::without(listing, |holder| gone.contains(&holder));
    let tries = if has_positions {
        holders.len()
    } else {
        MOST_TRIES
    };
    let mut found: Vec<Listing> = holders.chunks(1).take(tries).map(less).collect();
    let most = holders.first().map_or(0, |&holder| wanted[holder as usize]);
    found.push(less(
        &holders[..holders.partition_point(|&holder| 4 * wanted[holder as usize] > most)],
    ));
    if has_positions {
        found.extend((listing.len() / 2..listing.len()).map(|kept| listing[..kept].to_vec()));
    }
    // One more: a server that the user gave or, where only positions count, one that is unlisted.
    let unused = space
        .up
        .iter()
        .filter(|listed| !holders.contains(&listed.holder));
    let unlisted = Listed::unlisted(listing.len()).filter(|_| has_positions);
    let heaviest = listing
        .iter()
        .map(|listed| listed.server.weight())
        .max()
        .unwrap_or(1);
    for more in unused.take(MOST_TRIES).cloned().chain(unlisted) {
        // Its weight is as given, or like the others'.
        let step = heaviest.div_ceil(WEIGHTS) as usize;
        let others = (1..=heaviest.saturating_mul(2).max(WEIGHTS))
            .rev()
            .step_by(step)
            .filter(|_| heaviest > 1);
        for weight in others.chain([more.server.weight()]) {
            let more = listing::weighted(std::slice::from_ref(&more), [weight]);
            let first = if has_positions { 0 } else { listing.len() };
            found.extend(
                (first..=listing.len()).map(|at| [&listing[..at], &more, &listing[at..]].concat()),
            );
        }
    }
    found.retain(|other| !other.is_empty() && other != listing);
    found
}

/// What `writer` could as well be where a server has few keys to speak for it: that one
/// heavier or lighter, or the two with the fewest keys in each other's places.
pub(crate) fn neighbours<'a>(
    writer: &Writer<'a>,
    given: &[Listed],
    sizes: &[usize],
) -> Vec<Writer<'a>> {
    let listing = &writer.listing;
    let size = |at: &usize| sizes[listing[*at].holder as usize];
    let up = writer.holders();
    let mut sparse = Vec::from_iter(
        (0..listing.len())
            .filter(|&at| up.contains(&listing[at].holder) && size(&at) < KEYS_A_WEIGHT),
    );
    sort::by_key(&mut sparse, size);
    // Among more servers than these, a tenth of one's keys are too few to matter.
    sparse.truncate((0.2 / MOST_WRONG) as usize);
    let mut found = Vec::new();
    if let [one, other, ..] = sparse[..] {
        found.push(listing.clone());
        found[0].swap(one, other);
    }
    for &at in sparse.iter().filter(|_| writer.has_weighted_ring()) {
        let own = listing[at].server.weight();
        // Where a weight multiplies the points, ten times every weight would be another ring.
        let (scale, steps) = match writer.entry.points_a_weight {
            Some(_) => (
                1,
                [
                    own / 2,
                    own.saturating_sub(1),
                    own.saturating_add(1),
                    own.saturating_mul(2),
                ],
            ),
            None => (10, [5, 9, 11, 20].map(|tenths| own.saturating_mul(tenths))),
        };
        // No key could speak against a lighter empty server, so a weight that was given stands.
        let is_given = |listed: &Listed| {
            listed.server.weight() == given[listed.holder as usize].server.weight()
        };
        let stands = sizes[listing[at].holder as usize] == 0 && listing.iter().all(is_given);
        for step in steps
            .into_iter()
            .filter(|&step| step > if stands { own.saturating_mul(scale) } else { 0 })
        {
            let mut weights = Vec::from_iter(
                listing
                    .iter()
                    .map(|l| l.server.weight().saturating_mul(scale)),
            );
            weights[at] = step;
            found.push(listing::weighted(listing, weights));
        }
    }
    // An empty server may be as heavy as the lightest other, whether or not it is on this list.
    let others = listing.iter().filter(|l| sizes[l.holder as usize] > 0);
    let lightest = others.map(|listed| listed.server.weight()).min();
    let empty = given
        .iter()
        .filter(|l| sizes[l.holder as usize] == 0)
        .take(MOST_TRIES);
    for empty in
        empty.filter(|_| writer.has_weighted_ring() && cost::has_fitted_weights(writer, given))
    {
        let others = listing::without(listing, |holder| holder == empty.holder);
        found.push(
            [
                others,
                listing::weighted(std::slice::from_ref(empty), lightest),
            ]
            .concat(),
        );
    }
    found
        .into_iter()
        .filter_map(|listing| writer.relisted(listing))
        .collect()
}
