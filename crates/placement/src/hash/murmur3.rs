//! MurmurHash3, x86_32.
//!
//! The `murmur3` crate has no vector form and measures slower, so it serves as a reference in
//! tests.

use super::algorithm::{BreakEven, ByWords};
use super::murmur::seed;
use super::word::Word;

pub(super) struct Murmur3;

impl ByWords for Murmur3 {
    const BREAK_EVEN: BreakEven = BreakEven {
        keys: 8,
        bytes: 192,
    };
    type Quick = Self;

    #[inline(always)]
    fn start<W: Word>(length: W) -> W {
        seed(length)
    }

    #[inline(always)]
    fn absorb<W: Word>(state: W, word: W) -> W {
        mix(state, scramble(word))
    }

    #[inline(always)]
    fn finish<W: Word>(state: W, tail: W, length: W) -> W {
        // An empty tail scrambles to zero, so it needs no case of its own.
        avalanche(state ^ scramble(tail) ^ length)
    }
}

#[inline(always)]
pub(super) fn mix<W: Word>(state: W, scrambled: W) -> W {
    let state = (state ^ scrambled).rotate(13);
    state + (state << 2) + state.splat(0xe654_6b64)
}

#[inline(always)]
pub(super) fn avalanche<W: Word>(state: W) -> W {
    let state = (state ^ (state >> 16)).times(0x85eb_ca6b);
    let state = (state ^ (state >> 13)).times(0xc2b2_ae35);
    state ^ (state >> 16)
}

#[inline(always)]
pub(super) fn scramble<W: Word>(word: W) -> W {
    word.times(0xcc9e_2d51).rotate(15).times(0x1b87_3593)
}
