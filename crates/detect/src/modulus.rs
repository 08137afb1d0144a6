//! Lists that are taken at a hash modulo their length, found by trying every length.
//!
//! That finds weights, servers that are listed several times, and the slots of unlisted servers.

use std::collections::HashSet;

use shardhash_core::Result;
use shardhash_placement::{KeyHash, NO_SERVER};

use super::catalog::has_name;
use super::evidence;
use super::fit::Fitted;
use super::listing::{Listed, Listing};
use super::sample::Sample;
use super::search::CancelCheck;

const LONGEST: usize = 4096;

/// A list is tried only if the keys would put this many in each slot.
const KEYS_A_SLOT: usize = 8;

/// With so many in each slot, an empty one is not chance.
const KEYS_FOR_A_HOLE: usize = 20;

/// Keys in a slot with an earlier one, after which a length is kept or dropped.
const COLLISIONS: u32 = 40;

/// How far from chance towards every key a list must explain the keys that it was not fitted to.
const LEAST_AGREEMENT: f64 = 0.9;

pub(super) struct List<'a> {
    pub(super) hash: &'a KeyHash,
    /// Another hash gives the same list.
    pub(super) has_twin: bool,
    /// The holder of each slot, or [`NO_SERVER`] if no key is in it.
    slots: Vec<u32>,
    keys: usize,
    servers: usize,
}

/// For each hash and prefix under which there is one, the shortest list that explains the keys.
pub(super) fn find<'a>(
    hashes: &'a [KeyHash],
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<Vec<List<'a>>> {
    let sample = sample.first(LONGEST * KEYS_FOR_A_HOLE);
    // Modulo 3 or 5, keys that count up stay together under 64-bit FNV, whose prime both divide.
    // So keys are held out a clump at a time.
    let clumps = evidence::clumps(&sample);
    let mut found: Vec<List> = Vec::new();
    for prefix in sample.prefixes() {
        let (positions, keys) = sample.behind(prefix);
        let holders: Vec<u32> = positions.iter().map(|&at| sample.holders[at]).collect();
        let clumps: Vec<usize> = positions.iter().map(|&at| clumps[at]).collect();
        // Long lists are rare and prefixes many, so the two are not tried together.
        let longest = if prefix.is_empty() {
            LONGEST
        } else {
            16 * sample.servers + 64
        };
        let lengths = 2..=longest.min(keys.len() / KEYS_A_SLOT);
        let screened = keys.len().min(3000);
        for hash in hashes {
            check_cancelled()?;
            let few = hash.digests(&keys[..screened]);
            let mut firsts = vec![(0, 0); *lengths.end()];
            let likely = lengths
                .clone()
                .filter(|&length| is_likely(&few, &holders, length, &mut firsts));
            let all = std::cell::LazyCell::new(|| hash.digests(&keys));
            let mut lists = likely
                .take(8)
                .filter_map(|m| fill(&all, &holders, m, sample.servers, &clumps));
            let Some(slots) = lists.next() else {
                continue;
            };
            let (keys, servers, has_twin) = (keys.len(), sample.servers, false);
            match found.iter_mut().find(|list| list.slots == slots) {
                Some(same) => same.has_twin |= same.hash != hash,
                None => found.push(List {
                    hash,
                    has_twin,
                    slots,
                    keys,
                    servers,
                }),
            }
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
        if conflicts > 3 + collisions / 8 || collisions == COLLISIONS + 4 * (length as u32).min(64)
        {
            break;
        }
    }
    conflicts <= 3 + collisions / 8
}

/// Each slot's commonest holder, if those of three quarters of the `clumps` explain the rest.
fn fill(
    hashes: &[u32],
    holders: &[u32],
    length: usize,
    servers: usize,
    clumps: &[usize],
) -> Option<Vec<u32>> {
    // Scrambled, since successive clumps can take the slots in turn.
    let is_held_out = |at: &usize| (clumps[*at] as u32).wrapping_mul(0x9e37_79b9) >> 30 == 0;
    let (held_out, fitted): (Vec<usize>, Vec<usize>) = (0..holders.len()).partition(is_held_out);
    let slot = |at: usize| hashes[at] as usize % length;
    let commonest = |keys: &mut dyn Iterator<Item = usize>| {
        // Boyer and Moore's vote finds a majority in one pass.
        let mut votes = vec![(NO_SERVER, 0u32); length];
        for at in keys {
            match &mut votes[slot(at)] {
                (leader, lead) if *leader == holders[at] => *lead += 1,
                (leader, lead @ 0) => (*leader, *lead) = (holders[at], 1),
                (_, lead) => *lead -= 1,
            }
        }
        Vec::from_iter(votes.into_iter().map(|vote| vote.0))
    };
    let slots = commonest(&mut fitted.into_iter());
    let agreed = held_out
        .iter()
        .filter(|&&at| slots[slot(at)] == holders[at]);
    let agreement = agreed.count() as f64 / held_out.len().max(1) as f64;
    let chance = super::sample::chance_of_sharing(holders, servers);
    let witnesses: HashSet<usize> = held_out.iter().map(|&at| clumps[at]).collect();
    let is_confirmed = agreement >= chance + LEAST_AGREEMENT * (1.0 - chance)
        && witnesses.len() as f64 * -chance.ln() >= 15.0;
    is_confirmed.then(|| commonest(&mut (0..holders.len())))
}

impl List<'_> {
    pub(super) fn len(&self) -> usize {
        self.slots.len()
    }

    /// The share of the slots that no listed server has, if the keys are enough to tell.
    pub(super) fn missing_share(&self) -> Option<f64> {
        let empty = self.slots.iter().filter(|&&slot| slot == NO_SERVER).count();
        (self.keys >= KEYS_FOR_A_HOLE * self.len()).then(|| empty as f64 / self.len() as f64)
    }

    pub(super) fn fitted(&self) -> Fitted {
        let runs = self.slots.chunk_by(|a, b| a == b).count();
        Fitted {
            freedom: runs as f64 * ((self.servers * self.len()) as f64 / runs as f64).ln(),
            order: true,
            weights: true,
        }
    }

    /// The list with weights, and with a server for each slot. There is none if a slot is empty.
    pub(super) fn listings(&self, given: &[Listed]) -> Vec<Listing> {
        let listed = |run: &[u32]| {
            let mut listed = given.get(run[0] as usize)?.clone();
            listed.server = listed.server.with_weight(run.len() as u32);
            Some(listed)
        };
        // A client whose hash values are signed starts its list at another slot.
        let mut turned = self.slots.clone();
        turned.rotate_left((1 << 31) % self.len());
        let starts = [&self.slots, &turned]
            .into_iter()
            .take(if has_name(self.hash) { 1 } else { 2 });
        let lists = starts.flat_map(|slots| -> [Option<Listing>; 2] {
            let weighted = slots.chunk_by(|a, b| a == b).map(listed).collect();
            [weighted, slots.chunks(1).map(listed).collect()]
        });
        let mut both: Vec<Listing> = lists.flatten().collect();
        both.dedup();
        both
    }
}
