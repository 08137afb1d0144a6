//! Hsieh's SuperFastHash, started from 0 rather than from the length.

use super::algorithm::{BreakEven, ByWords};
use super::word::Word;

pub(super) struct Hsieh<const SIGNED: bool>;

impl<const SIGNED: bool> ByWords for Hsieh<SIGNED> {
    const BREAK_EVEN: BreakEven = BreakEven {
        keys: 8,
        bytes: 192,
    };
    type Quick = Self;

    #[inline(always)]
    fn start<W: Word>(length: W) -> W {
        length.splat(0)
    }

    #[inline(always)]
    fn absorb<W: Word>(state: W, word: W) -> W {
        stir(
            state + (word & word.splat(0xffff)),
            16,
            (word >> 16) << 11,
            11,
        )
    }

    #[inline(always)]
    fn finish<W: Word>(state: W, tail: W, length: W) -> W {
        let (count, zero) = (length & length.splat(3), length.splat(0));
        // Only a third byte is read as plain `char`.
        let sum = state + (tail & tail.splat(0xffff));
        let state = count.if_equal(1, stir(sum, 10, zero, 1), state);
        let state = count.if_equal(2, stir(sum, 11, zero, 17), state);
        let state = count.if_equal(3, stir(sum, 16, tail.char_at::<SIGNED>(2) << 18, 11), state);
        stir(stir(stir(state, 3, zero, 5), 4, zero, 17), 25, zero, 6)
    }
}

#[inline(always)]
fn stir<W: Word>(state: W, left: usize, input: W, right: usize) -> W {
    let state = (state ^ input) ^ (state << left);
    state + (state >> right)
}
