//! A ring's look-up table: one read of memory, and no branch that is hard to predict.
//!
//! The hash values are cut into equal slots, a few for each point. A slot is one word that holds,
//! from the top: how far into the slot its first owner reaches, whether the slot is crowded, and
//! that owner. Values past the reach belong to the next slot's first owner, unless the slot is
//! crowded: the owner changes in it more than once.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(test)]
mod tests;

use std::hint::select_unpredictable;

use super::Point;
use crate::hash::Backend;
use crate::sort::{self, Sections};
use crate::table_memory::TableMemory;

/// With 3, about 3% of hash values are past the reach of a crowded slot.
const SLOTS_A_POINT: u64 = 3;

/// Slots written at once, needed or not: most gaps between points are shorter.
const STRIDE: usize = 16;

#[derive(Debug)]
pub(super) struct Slots {
    /// They stop soon after the highest point.
    words: TableMemory,
    /// A hash value times this is its slot, with a 32-bit fraction.
    scale: u32,
    /// The bit that marks a crowded slot. The owner is in the bits below it.
    crowded: u32,
}

impl Slots {
    /// The slots for one or more points, which are sorted on the way: the sort borrows the slots'
    /// memory, since fresh pages cost as much as one of its passes.
    pub(super) fn sorting(backend: Backend, points: &mut [Point]) -> (Self, Sections) {
        let add =
            |(highest, owners), point: &Point| (point.value.max(highest), owners | point.owner);
        let (highest, owners) = backend.run(
            #[inline(always)]
            || points.iter().fold((0, 0), add),
        );
        let crowded = (owners + 1).next_power_of_two();
        let end = u64::from(highest) + 1;
        let wanted = SLOTS_A_POINT * points.len() as u64;
        // Neighbouring values must differ in more than the bits that the reach gives up.
        let scale = ((wanted << 32) / end).clamp(2 * u64::from(crowded), u32::MAX.into());

        let mut words = TableMemory::zeroed(((end * scale) >> 32) as usize + 2 + STRIDE);
        let sections = sort::by_value(backend, points, highest, &mut words);
        let (to, points) = (&mut *words, &*points);
        backend.run(
            #[inline(always)]
            move || fill(to, points, scale, crowded),
        );
        let slots = Self {
            words,
            scale: scale as u32,
            crowded,
        };
        (slots, sections)
    }

    /// The owner of `hash`, and whether to disregard it because it takes a search to tell.
    #[inline(always)]
    pub(super) fn owner(&self, hash: u32) -> (u32, bool) {
        let place = u64::from(hash) * u64::from(self.scale);
        let slot = (place >> 32) as usize;
        let Some(&[word, next]) = self.words.get(slot..slot + 2) else {
            return (0, true);
        };
        let is_past = place as u32 & self.reach_bits() > word;
        let owner = select_unpredictable(is_past, next, word) & (self.crowded - 1);
        (
            owner,
            select_unpredictable(is_past, word, 0) & self.crowded != 0,
        )
    }

    /// Replaces up to 64 hash values with their owners. Those that take a search stay as they are,
    /// and have their bit set in the result.
    #[inline]
    pub(super) fn owners_in_place(&self, backend: Backend, values: &mut [u32]) -> u64 {
        #[cfg(target_arch = "x86_64")]
        if let (vectors, []) = values.as_chunks_mut() {
            if backend.is_avx512() {
                // SAFETY: that back end is used only where the CPU has AVX-512.
                return unsafe { avx512::owners_in_place(self, vectors) };
            }
            if backend.is_avx2() {
                // SAFETY: that back end is used only where the CPU has AVX2.
                return unsafe { avx2::owners_in_place(self, vectors) };
            }
        }
        let _ = backend;
        self.owners_in_turn(values)
    }

    #[inline(always)]
    fn owners_in_turn(&self, values: &mut [u32]) -> u64 {
        values.iter_mut().rev().fold(0, |to_search, value| {
            let (owner, needs_search) = self.owner(*value);
            *value = select_unpredictable(needs_search, *value, owner);
            2 * to_search + u64::from(needs_search)
        })
    }

    /// The memory that no allocator sees.
    #[cfg(test)]
    pub(super) fn mapped_bytes(&self) -> usize {
        usize::from(self.words.is_mapped) * size_of_val(&*self.words)
    }

    #[inline(always)]
    fn reach_bits(&self) -> u32 {
        !(2 * self.crowded - 1)
    }
}

/// Writes every slot for the sorted points.
#[inline(always)]
fn fill(words: &mut [u32], points: &[Point], scale: u64, crowded: u32) {
    let reach_bits = !(2 * crowded - 1);
    let (mut filled, mut word) = (0u32, 0);
    let mut rest = points;
    while let [point, later @ ..] = rest {
        rest = later;
        // Only the last of a run of one owner's points matters; FNV makes long runs.
        if later.first().is_some_and(|next| next.owner == point.owner) {
            continue;
        }
        let place = u64::from(point.value) * scale;
        let (from, slot) = (filled as usize, (place >> 32) as usize);
        let whole_slot = reach_bits | point.owner;
        words[from..from + STRIDE].fill(whole_slot);
        if slot > from + STRIDE {
            fill_gap(&mut words[from..slot], whole_slot);
        }
        let own = place as u32 & reach_bits | point.owner;
        word = select_unpredictable(slot < from, word | crowded, own);
        words[slot] = word;
        filled = slot as u32 + 1;
    }
    words[filled as usize..].fill(reach_bits | points[0].owner);
}

#[cold]
#[inline(never)]
fn fill_gap(words: &mut [u32], word: u32) {
    words.fill(word);
}
