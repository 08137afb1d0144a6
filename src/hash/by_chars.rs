//! The hashes that take a key one plain `char` at a time.

use std::num::Wrapping;

use super::algorithm::{BreakEven, ByWords};
use super::bytes;
use super::word::{Scalar, Word};

pub(super) trait ByChars {
    const START: u32;

    /// Takes the byte at `index` of `word`.
    fn step<W: Word>(state: W, word: W, index: usize) -> W;

    #[inline(always)]
    fn step_byte(state: Scalar, byte: u8) -> Scalar {
        Self::step(state, Wrapping(byte.into()), 0)
    }

    #[inline(always)]
    fn avalanche<W: Word>(state: W) -> W {
        state
    }
}

impl<H: ByChars> ByWords for H {
    const BREAK_EVEN: BreakEven = BreakEven {
        keys: 5,
        bytes: 128,
    };

    #[inline(always)]
    fn start<W: Word>(length: W) -> W {
        length.splat(H::START)
    }

    #[inline(always)]
    fn absorb<W: Word>(state: W, word: W) -> W {
        let state = H::step(H::step(state, word, 0), word, 1);
        H::step(H::step(state, word, 2), word, 3)
    }

    #[inline(always)]
    fn finish<W: Word>(mut state: W, tail: W, length: W) -> W {
        let count = length & length.splat(3);
        for index in 0..3 {
            state = count.if_above(index as u32, H::step(state, tail, index), state);
        }
        H::avalanche(state)
    }

    #[inline]
    fn digest(key: &[u8]) -> u32 {
        let (words, tail) = key.as_chunks::<4>();
        let state = words.iter().fold(Wrapping(H::START), |state, word| {
            word.iter().copied().fold(state, H::step_byte)
        });
        if tail.is_empty() {
            H::avalanche(state).0
        } else {
            Self::finish(
                state,
                Wrapping(bytes::after_words(key)),
                Wrapping(key.len() as u32),
            )
            .0
        }
    }
}
