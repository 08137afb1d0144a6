//! The loop that gives an algorithm one vector of keys after another.

use std::mem::MaybeUninit;

use super::measured::{Bounds, Measured};
use super::pair::Pair;
use super::vector::{BLOCK, Register, Room, Vector, Words};
use crate::hash::algorithm::Algorithm;

/// The most registers in a vector.
const MOST_AT_ONCE: usize = 8;

/// The keys in the lanes of one vector.
pub(in crate::hash) struct Group<'a, V: Vector> {
    keys: Measured<'a>,
    /// The keys that will be hashed next.
    upcoming: Measured<'a>,
    /// One for each register.
    rooms: &'a mut [Room<V::Register>],
    pub lengths: V,
    pub shortest: usize,
    pub longest: usize,
}

/// Sixteen words of each key of a group.
pub(in crate::hash) struct Block<'a, V: Vector>(&'a mut [Words<V::Register>]);

impl<V: Vector> Group<'_, V> {
    /// Any one, as proof of the CPU's instructions.
    #[inline(always)]
    fn register(&self) -> V::Register {
        self.lengths.bounds().0
    }

    /// Loads a block of each key from `offset` on, padded with zeros.
    #[inline(always)]
    pub fn load(&mut self, offset: usize) -> Block<'_, V> {
        self.register().load(&self.keys, offset, self.rooms);
        // Long keys lie too far apart for the CPU to fetch them ahead by itself.
        if self.longest >= BLOCK {
            self.fetch_ahead(offset);
        }
        // SAFETY: `load` has filled the rooms.
        unsafe { self.block() }
    }

    /// Loads whole keys, padded with zeros in front, if the back end can do so for these keys.
    #[inline(always)]
    pub fn load_lined_up_at_ends(&mut self) -> Option<Block<'_, V>> {
        if self.shortest < V::Register::SHORTEST_TO_LINE_UP || self.longest > BLOCK {
            return None;
        }
        self.register().line_up_at_ends(&self.keys, self.rooms);
        // SAFETY: `line_up_at_ends` has filled the rooms.
        Some(unsafe { self.block() })
    }

    /// Whether the back end has [`load_marked`](Self::load_marked) for these keys.
    #[inline(always)]
    pub fn can_load_marked(&self) -> bool {
        self.shortest >= V::Register::SHORTEST_TO_LINE_UP && self.longest < BLOCK
    }

    /// Loads whole keys, each followed by the byte `mark` and then by zeros.
    #[inline(always)]
    pub fn load_marked(&mut self, mark: u8) -> Block<'_, V> {
        self.register().load_marked(&self.keys, mark, self.rooms);
        // SAFETY: `load_marked` has filled the rooms.
        unsafe { self.block() }
    }

    /// Has the cache fetch the next group's keys, at `offset`.
    #[inline(always)]
    pub fn fetch_ahead(&self, offset: usize) {
        if self.upcoming.count() >= V::LANES {
            for key in self.upcoming.split_at(V::LANES).0.iter() {
                prefetch(key.as_ptr().wrapping_add(offset));
            }
        }
    }

    /// # Safety
    /// The rooms have been filled.
    #[inline(always)]
    unsafe fn block(&mut self) -> Block<'_, V> {
        let (start, count) = (self.rooms.as_mut_ptr().cast(), self.rooms.len());
        // SAFETY: a room has the layout of its words, and has them by this function's contract.
        Block(unsafe { std::slice::from_raw_parts_mut(start, count) })
    }
}

impl<V: Vector> Block<'_, V> {
    /// The little-endian word at `index`.
    #[inline(always)]
    pub fn word(&self, index: usize) -> V {
        V::word(self.0, index)
    }

    #[inline(always)]
    pub fn set_word(&mut self, index: usize, word: V) {
        word.set_word(self.0, index);
    }
}

/// Has the cache fetch the memory at `start`. It is only a hint, and reads nothing.
#[inline(always)]
pub fn prefetch<T>(start: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has the instruction, which takes any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(start.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = start;
}

/// Hashes whole registers of keys: as many at a time as suit the CPU's `REGISTERS`, then two, then one.
#[inline(always)]
pub(super) fn hash<A: Algorithm<WORDS>, const WORDS: usize, const REGISTERS: usize>(
    one: impl Vector,
    mut keys: Measured,
    mut digests: &mut [[u32; WORDS]],
) {
    let (two, keys, digests) = (Pair(one, one), &mut keys, &mut digests);
    if const { REGISTERS > 16 || A::AT_ONCE == 4 } {
        hash_groups::<A, WORDS, _>(Pair(two, two), keys, digests);
    } else if const { A::AT_ONCE == MOST_AT_ONCE } {
        hash_groups::<A, WORDS, _>(Pair(Pair(two, two), Pair(two, two)), keys, digests);
    } else {
        hash_groups::<A, WORDS, _>(Pair(two, one), keys, digests);
    }
    hash_groups::<A, WORDS, _>(two, keys, digests);
    hash_groups::<A, WORDS, _>(one, keys, digests);
}

/// Hashes as many keys as fill whole vectors, and leaves the rest.
#[inline(always)]
fn hash_groups<A: Algorithm<WORDS>, const WORDS: usize, V: Vector>(
    vector: V,
    rest: &mut Measured,
    digests: &mut &mut [[u32; WORDS]],
) {
    let mut rooms = [[const { MaybeUninit::uninit() }; 4]; MOST_AT_ONCE];
    while rest.count() >= V::LANES {
        let mut keys = rest.take(V::LANES);
        if A::TAKES_TIME_BY_LENGTH {
            keys = keys.narrowed(vector);
        }
        let Bounds { shortest, longest } = keys.bounds();
        let words = A::lanes(Group {
            keys,
            upcoming: *rest,
            rooms: &mut rooms[..V::REGISTERS],
            lengths: vector.read(keys.low_lengths()),
            shortest,
            longest,
        });
        let digests = digests.split_off_mut(..V::LANES).expect("a digest a key");
        for (index, word) in words.iter().enumerate() {
            word.store(digests, index);
        }
    }
}
