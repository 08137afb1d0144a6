//! MurmurHash2.

use super::algorithm::{BreakEven, ByWords};
use super::word::Word;

const MULTIPLIER: u32 = 0x5bd1_e995;

/// The seed that libhashkit gives both Murmur hashes.
#[inline(always)]
pub(super) fn seed<W: Word>(length: W) -> W {
    length.times(0xdead_beef)
}

pub(super) struct Murmur;

impl ByWords for Murmur {
    const BREAK_EVEN: BreakEven = BreakEven {
        keys: 8,
        bytes: 192,
    };
    type Quick = Self;

    #[inline(always)]
    fn start<W: Word>(length: W) -> W {
        seed(length) ^ length
    }

    #[inline(always)]
    fn absorb<W: Word>(state: W, word: W) -> W {
        let word = word.times(MULTIPLIER);
        state.times(MULTIPLIER) ^ (word ^ (word >> 24)).times(MULTIPLIER)
    }

    #[inline(always)]
    fn finish<W: Word>(state: W, tail: W, length: W) -> W {
        let count = length & length.splat(3);
        let state = count.if_equal(0, state, (state ^ tail).times(MULTIPLIER));
        let state = (state ^ (state >> 13)).times(MULTIPLIER);
        state ^ (state >> 15)
    }
}
