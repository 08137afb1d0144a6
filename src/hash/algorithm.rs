//! What each algorithm provides, and the loop that most of them share.

use std::num::Wrapping;

use super::batch::{BLOCK, Group, Vector};
use super::bytes;
use super::word::Word;

/// Keeps lengths, even in bits, well inside a lane.
const LANE_LIMIT: usize = 1 << 16;

/// The least work for which one vector beats hashing the keys in turn, as measured.
#[derive(Clone, Copy)]
pub(super) struct BreakEven {
    pub keys: usize,
    pub bytes: usize,
}

/// A hash whose digest has `WORDS` words.
pub(super) trait Algorithm<const WORDS: usize = 1> {
    const BREAK_EVEN: BreakEven;

    /// Keys that take this many bytes or more are hashed in turn.
    const LANE_LIMIT: usize = LANE_LIMIT;

    /// The bytes that must follow a key in its last block.
    const PADDING: usize = 0;

    /// The words of a key's state, each of which takes a register in every vector.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    const STATE_WORDS: usize = 1;

    /// Hashes one key.
    fn one(key: &[u8]) -> [u32; WORDS];

    /// Hashes a key in each lane.
    fn lanes<V: Vector>(group: Group<V>) -> [V; WORDS];
}

/// A hash with one word of state, that takes a key four bytes at a time.
pub(super) trait ByWords: Sized {
    const BREAK_EVEN: BreakEven;
    const LANE_LIMIT: usize = LANE_LIMIT;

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
        Self::finish(state, Wrapping(bytes::after_words(key)), length).0
    }
}

impl<H: ByWords> Algorithm for H {
    const BREAK_EVEN: BreakEven = <H as ByWords>::BREAK_EVEN;
    const LANE_LIMIT: usize = <H as ByWords>::LANE_LIMIT;

    #[inline]
    fn one(key: &[u8]) -> [u32; 1] {
        [H::digest(key)]
    }

    #[inline(always)]
    fn lanes<V: Vector>(mut group: Group<V>) -> [V; 1] {
        let lengths = group.lengths;
        let mut state = H::start(lengths);
        let mut tail = lengths.splat(0);
        let mut offset = 0;
        while offset < group.longest {
            group.load(offset);
            for index in 0..(group.longest - offset).min(BLOCK).div_ceil(4) {
                let word = group.word(index);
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
