//! The loop that gives an algorithm one vector of keys after another.

use super::measured::Measured;
use super::pair::Pair;
use super::vector::{BLOCK, Register, Vector};
use crate::hash::algorithm::Algorithm;

/// The registers that a step needs beside the states.
const SPARE_REGISTERS: usize = 4;

/// The keys in the lanes of one vector.
pub(in crate::hash) struct Group<'a, V: Vector> {
    keys: Measured<'a>,
    /// The keys that will be hashed next.
    upcoming: &'a [&'a [u8]],
    /// What was last loaded.
    pub block: &'a mut V::Block,
    pub lengths: V,
    pub shortest: usize,
    pub longest: usize,
}

impl<V: Vector> Group<'_, V> {
    /// Loads a block of each key from `offset` on, padded with zeros.
    #[inline(always)]
    pub fn load(&mut self, offset: usize) {
        self.lengths
            .load(self.keys, offset, self.longest, self.block);
        if self.longest >= BLOCK
            && let Some(upcoming) = self.upcoming.get(..V::LANES)
        {
            fetch_ahead(upcoming, offset);
        }
    }

    /// Loads whole keys, padded with zeros in front, if the back end can do so for these keys.
    ///
    /// Words that lie before the longest key may be left as they were.
    #[inline(always)]
    pub fn load_lined_up_at_ends(&mut self) -> bool {
        let can = self.shortest >= V::SHORTEST_TO_LINE_UP && self.longest <= BLOCK;
        if can {
            self.lengths
                .line_up_at_ends(self.keys, self.longest, self.block);
        }
        can
    }

    /// The word at `index` of what was last loaded.
    #[inline(always)]
    pub fn word(&self, index: usize) -> V {
        V::word(self.block, index)
    }
}

/// Long keys lie too far apart for the CPU to fetch them ahead by itself.
#[inline(never)]
fn fetch_ahead(keys: &[&[u8]], offset: usize) {
    for key in keys {
        prefetch(&key[offset.min(key.len())..]);
    }
}

/// Has the cache fetch the start of `bytes`. It is only a hint, and reads nothing.
#[inline(always)]
pub(super) fn prefetch(bytes: &[u8]) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has the instruction, which takes any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(bytes.as_ptr().cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = bytes;
}

/// Hashes whole registers of keys: as many at a time as fit the CPU's `REGISTERS`, then two, then one.
#[inline(always)]
pub(super) fn hash<A: Algorithm<WORDS>, const WORDS: usize, const REGISTERS: usize>(
    one: impl Vector,
    mut keys: Measured,
    mut digests: &mut [[u32; WORDS]],
) {
    let two = Pair(one, one);
    if const { 4 * A::STATE_WORDS + SPARE_REGISTERS < REGISTERS } {
        hash_groups::<A, WORDS, _>(Pair(two, two), &mut keys, &mut digests);
    } else {
        hash_groups::<A, WORDS, _>(Pair(two, one), &mut keys, &mut digests);
    }
    hash_groups::<A, WORDS, _>(two, &mut keys, &mut digests);
    hash_groups::<A, WORDS, _>(one, &mut keys, &mut digests);
}

/// Hashes as many keys as fill whole vectors, and leaves the rest.
#[inline(always)]
fn hash_groups<A: Algorithm<WORDS>, const WORDS: usize, V: Vector>(
    vector: V,
    rest: &mut Measured,
    digests: &mut &mut [[u32; WORDS]],
) {
    if rest.keys().len() < V::LANES {
        return;
    }
    let mut block = vector.empty_block();
    while rest.keys().len() >= V::LANES {
        let keys;
        (keys, *rest) = rest.split_at(V::LANES);
        let lengths = vector.read(keys.lengths());
        let (low, high) = lengths.bounds();
        let words = A::lanes(Group {
            keys,
            upcoming: rest.keys(),
            block: &mut block,
            lengths,
            shortest: low.least() as usize,
            longest: high.greatest() as usize,
        });
        let digests = digests.split_off_mut(..V::LANES).expect("a digest a key");
        for (index, word) in words.iter().enumerate() {
            word.store(digests, index);
        }
    }
}
