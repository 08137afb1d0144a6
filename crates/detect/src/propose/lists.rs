//! Proposes lists that are taken at a hash modulo their length, by trying every length.
//!
//! That finds weights, servers that are listed several times, and the slots of unlisted servers.

use shardhash_core::Result;
use shardhash_placement::{KeyHash, NO_SERVER};

use crate::DECISIVE;
use crate::catalog::{SearchSpace, has_name, telling_keys};
use crate::listing::{Listed, Listing};
use crate::sample::Sample;
use crate::writer::Writer;

/// The manual's limit. Each length costs a few hundred steps for each hash.
const LONGEST: usize = 4096;

/// A length is tried only if the keys would put this many in each slot.
const KEYS_A_SLOT: usize = 8;

/// The keys that a list must explain. A writer with more strays is looked for in a part of them.
const LEAST_AGREEMENT: f64 = 0.9;

pub(crate) struct List<'a> {
    pub(crate) hash: &'a KeyHash,
    /// The holder of each slot, or [`NO_SERVER`] if no key is in it.
    pub(crate) slots: Vec<u32>,
}

/// For each hash and prefix under which there is one, the shortest list that explains the keys.
pub(crate) fn find<'a>(space: &'a SearchSpace, sample: &Sample) -> Result<Vec<List<'a>>> {
    let (prefixes, sample) = (
        sample.prefixes(),
        sample.independent(3 * KEYS_A_SLOT * LONGEST),
    );
    let (mut found, mut seen) = (Vec::new(), std::collections::HashSet::new());
    let tables = space.entries.iter().filter(|entry| entry.is_positional());
    let tables = tables.filter(|entry| seen.insert(entry.hashes(&telling_keys())));
    let tables = Vec::from_iter(tables.filter_map(|entry| Some((entry, entry.hash.as_ref()?))));
    for prefix in prefixes {
        // Long lists are rare and prefixes many, so the two are not tried together.
        let longest = if prefix.is_empty() {
            LONGEST
        } else {
            16 * sample.servers + 64
        };
        let first = sample.first(3 * KEYS_A_SLOT * longest);
        let sample = first.behind(prefix);
        let (holders, longest) = (sample.holders(), longest.min(sample.len() / KEYS_A_SLOT));
        for &(entry, hash) in &tables {
            (space.check_cancelled)()?;
            // So many put some keys together in a slot of the longest list.
            let few =
                entry.hashes(&sample.keys[..sample.len().min(LONGEST.min(KEYS_A_SLOT * longest))]);
            let all = std::cell::LazyCell::new(|| entry.hashes(&sample.keys));
            let mut firsts = vec![(0, 0); longest];
            let likely =
                (2..=longest).filter(|&length| is_likely(&few, &holders, length, &mut firsts));
            let slots = likely
                .take(8)
                .find_map(|length| fill(&all, &sample, length));
            found.extend(slots.map(|slots| List { hash, slots }));
        }
    }
    Ok(found)
}

/// Whether keys that share a slot nearly always share a server. `firsts` is room for the length
/// that last used each slot, and its first holder.
fn is_likely(hashes: &[u32], holders: &[u32], length: usize, firsts: &mut [(usize, u32)]) -> bool {
    let (mut collisions, mut conflicts) = (0, 0);
    for (&hash, &holder) in hashes.iter().zip(holders) {
        let first = &mut firsts[(hash % length as u32) as usize];
        if first.0 != length {
            *first = (length, holder);
            continue;
        }
        collisions += 1;
        if first.1 != holder {
            // If the first was a stray, it must not count against every key after it.
            (first.1, conflicts) = (holder, conflicts + 1);
        }
        if conflicts > 3 + collisions / 8 {
            return false;
        }
    }
    true
}

/// Each slot's commonest holder, if those explain the keys by more than choosing them can fake.
fn fill(hashes: &[u32], sample: &Sample, length: usize) -> Option<Vec<u32>> {
    // Boyer and Moore's vote finds a majority in one pass.
    let mut votes = vec![(NO_SERVER, 0u32); length];
    for (&hash, facts) in hashes.iter().zip(&sample.facts) {
        match &mut votes[hash as usize % length] {
            (leader, lead) if *leader == facts.holder => *lead += 1,
            (leader, lead @ 0) => (*leader, *lead) = (facts.holder, 1),
            (_, lead) => *lead -= 1,
        }
    }
    // A stray or two don't make an empty slot their server's.
    let mut busiest = vec![0; sample.servers];
    for &(leader, lead) in votes.iter().filter(|vote| vote.0 != NO_SERVER) {
        busiest[leader as usize] = lead.max(busiest[leader as usize]);
    }
    let is_own = |&(leader, lead): &(u32, u32)| {
        busiest
            .get(leader as usize)
            .is_some_and(|&most| 16 * lead >= most)
    };
    let slots = Vec::from_iter(
        votes
            .iter()
            .map(|vote| if is_own(vote) { vote.0 } else { NO_SERVER }),
    );
    let found = sample.agreement(&Vec::from_iter(
        hashes.iter().map(|&hash| slots[hash as usize % length]),
    ));
    let least = found.chance + LEAST_AGREEMENT * (1.0 - found.chance);
    let faked = length as f64 * (sample.servers as f64).ln();
    (found.agreed as f64 >= least * sample.len() as f64
        && found.evidence() - faked >= 2.0 * DECISIVE)
        .then_some(slots)
}

/// The server lists for the keys in `part`, other than those that only reorder the given one.
pub(super) fn listings(space: &SearchSpace, whole: &Sample, part: &Sample) -> Result<Vec<Listing>> {
    let sizes = whole.sizes();
    let empty = Vec::from_iter(
        space
            .up
            .iter()
            .map(|l| l.holder)
            .filter(|&h| sizes[h as usize] == 0),
    );
    let mut all = Vec::new();
    for List { hash, mut slots } in find(space, part)? {
        // Nobody lists servers so often. Such slots were read off a ring.
        if slots.chunk_by(|a, b| a == b).count() > (4 * space.given.len()).max(64) {
            continue;
        }
        // A client whose hash values are signed starts its list at another slot.
        for _ in 0..if has_name(hash) { 1 } else { 2 } {
            // A slot without keys is an unlisted server's, or an empty one's: each takes one, and
            // the last may take the rest.
            for rest in [None, empty.last()] {
                let mut spare = empty.iter();
                let filled = slots.iter().map(|slot| match *slot {
                    NO_SERVER => *spare.next().or(rest).unwrap_or(slot),
                    holder => holder,
                });
                all.extend(spelled_out(&Vec::from_iter(filled), &space.given));
            }
            let turn = (1 << 31) % slots.len();
            slots.rotate_left(turn);
        }
    }
    let is_reordering = |listing: &Listing| {
        listing.len() == space.given.len() && space.given.iter().all(|l| listing.contains(l))
    };
    // With holes, and servers repeated or left out, a list can imitate nearly any weak hash on keys
    // of one pattern.
    let is_too_free = |listing: &Listing| {
        let mut runs = Vec::from_iter(listing.iter().filter(|l| l.is_given()).map(|l| l.holder));
        let has_holes = runs.len() < listing.len();
        runs.dedup();
        has_holes && runs.len() != space.given.len()
    };
    all.retain(|listing| !is_reordering(listing) && !is_too_free(listing));
    Ok(super::distinct(all))
}

/// The list of `writer`, and any other way in which a client could have the same slots.
pub(super) fn spellings(writer: &Writer, given: &[Listed]) -> Vec<Listing> {
    let run = |listed: &Listed| std::iter::repeat_n(listed.holder, listed.server.weight() as usize);
    let slots = Vec::from_iter(writer.listing.iter().flat_map(run).take(LONGEST + 1));
    let has_runs = (writer.holders().len() + 1..=LONGEST).contains(&slots.len());
    let mut all = vec![writer.listing.clone()];
    if has_runs && writer.entry.is_positional() && writer.is_complete() {
        all.extend(spelled_out(&slots, given));
    }
    all
}

/// The list with weights, and with a server for each slot.
fn spelled_out(slots: &[u32], given: &[Listed]) -> Vec<Listing> {
    let listed = |(at, run): (usize, &[u32])| {
        let mut listed = given
            .get(run[0] as usize)
            .cloned()
            .or_else(|| Listed::unlisted(at))?;
        listed.server = listed.server.with_weight(run.len() as u32);
        Some(listed)
    };
    let weighted = slots
        .chunk_by(|a, b| a == b)
        .enumerate()
        .map(listed)
        .collect();
    let both: [Option<Listing>; 2] = [weighted, slots.chunks(1).enumerate().map(listed).collect()];
    both.into_iter().flatten().collect()
}
