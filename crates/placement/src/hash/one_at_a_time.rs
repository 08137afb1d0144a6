//! Jenkins's one-at-a-time hash, libhashkit's default.

use std::num::Wrapping;

use super::by_chars::{ByChars, LinedUp};
use super::word::{Scalar, Word};

pub(super) struct OneAtATime<const SIGNED: bool>;

impl<const SIGNED: bool> OneAtATime<SIGNED> {
    /// Each `char` times -1025.
    const SPREAD: &[u32; 256] = &{
        let mut table = [0; 256];
        let mut byte = 0;
        while byte < 256 {
            let char = if SIGNED {
                byte as i8 as i32
            } else {
                byte as i32
            };
            table[byte] = (char * -1025) as u32;
            byte += 1;
        }
        table
    };
}

// A step starts by multiplying `state + char` by 1025. Multiplying the `char` apart takes it off
// the critical path, and subtracting its negative keeps the compiler from putting it back.
impl<const SIGNED: bool> ByChars for OneAtATime<SIGNED> {
    const START: u32 = 0;
    const IGNORES_LEADING_ZEROS: bool = true;
    type Quick = LinedUp<Self>;

    #[inline(always)]
    fn step<W: Word>(state: W, word: W, index: usize) -> W {
        mix(state, word.char_times::<SIGNED>(index, -1025))
    }

    #[inline(always)]
    fn step_byte(state: Scalar, byte: u8) -> Scalar {
        mix(state, Wrapping(Self::SPREAD[usize::from(byte)]))
    }

    #[inline(always)]
    fn avalanche<W: Word>(state: W) -> W {
        let state = state + (state << 3);
        let state = state ^ (state >> 11);
        state + (state << 15)
    }
}

#[inline(always)]
fn mix<W: Word>(state: W, spread_char: W) -> W {
    let sum = (state << 10) + (state - spread_char);
    sum ^ (sum >> 6)
}
