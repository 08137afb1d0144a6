//! What each algorithm provides, and the loops that most of them share.

use std::num::Wrapping;

use super::batch::{BLOCK, Group, Vector};
use super::tail;
use super::word::Word;

/// A hash whose digest has `WORDS` words.
pub(super) trait Algorithm<const WORDS: usize = 1> {
    /// The fewest keys for which a vector beats hashing them in turn, as measured.
    const FEWEST_KEYS: usize;

    /// The bytes that must follow a key in its last block.
    const PADDING: usize = 0;

    /// Hashes one key.
    fn one(key: &[u8]) -> [u32; WORDS];

    /// Hashes a key in each lane.
    fn lanes<V: Vector>(group: &Group<V>) -> [V; WORDS];
}

/// A hash with one word of state, that takes a key four bytes at a time.
pub(super) trait ByWords: Sized {
    /// See [`Algorithm::FEWEST_KEYS`].
    const FEWEST_KEYS: usize;

    fn start<W: Word>(length: W) -> W;

    fn absorb<W: Word>(state: W, word: W) -> W;

    /// The digest, given the `length % 4` bytes that remain, padded with zeros.
    fn finish<W: Word>(state: W, tail: W, length: W) -> W;

    #[inline]
    fn digest(key: &[u8]) -> u32 {
        let length = Wrapping(key.len() as u32);
        let state = key
            .as_chunks()
            .0
            .iter()
            .fold(Self::start(length), |state, &word| {
                Self::absorb(state, Wrapping(u32::from_le_bytes(word)))
            });
        Self::finish(state, Wrapping(tail::after_words(key)), length).0
    }
}

impl<H: ByWords> Algorithm for H {
    const FEWEST_KEYS: usize = <H as ByWords>::FEWEST_KEYS;

    #[inline]
    fn one(key: &[u8]) -> [u32; 1] {
        [H::digest(key)]
    }

    #[inline(always)]
    fn lanes<V: Vector>(group: &Group<V>) -> [V; 1] {
        let lengths = group.lengths;
        let mut state = H::start(lengths);
        let mut tail = lengths.splat(0);
        let mut offset = 0;
        while offset < group.longest {
            let block = group.block(offset);
            for index in 0..(group.longest - offset).min(BLOCK).div_ceil(4) {
                let word = V::word(&block, index);
                let last_byte = (offset + 4 * index + 3) as u32;
                state = lengths.if_above(last_byte, H::absorb(state, word), state);
                // The words after a key's tail are zero.
                tail = tail | lengths.if_above(last_byte, word.splat(0), word);
            }
            offset += BLOCK;
        }
        [H::finish(state, tail, lengths)]
    }
}

/// A hash that takes a key one plain `char` at a time.
pub(super) trait ByChars<const SIGNED: bool> {
    fn step<W: Word>(state: W, char: W) -> W;

    #[inline(always)]
    fn step_word<W: Word>(state: W, word: W) -> W {
        let state = Self::step(state, word.char_at::<SIGNED>(0));
        let state = Self::step(state, word.char_at::<SIGNED>(1));
        let state = Self::step(state, word.char_at::<SIGNED>(2));
        Self::step(state, word.char_at::<SIGNED>(3))
    }

    #[inline(always)]
    fn step_tail<W: Word>(mut state: W, tail: W, length: W) -> W {
        let count = length & length.splat(3);
        for index in 0..3 {
            let next = Self::step(state, tail.char_at::<SIGNED>(index));
            state = count.if_above(index as u32, next, state);
        }
        state
    }
}
