//! Jenkins's one-at-a-time hash, libhashkit's default.

use std::num::Wrapping;

use super::algorithm::{ByChars, ByWords};
use super::word::Word;

pub(super) struct OneAtATime<const SIGNED: bool>;

impl<const SIGNED: bool> OneAtATime<SIGNED> {
    /// Each `char` times 1025.
    const SPREAD: &[u32; 256] = &{
        let mut table = [0; 256];
        let mut byte = 0;
        while byte < 256 {
            let char = if SIGNED {
                byte as i8 as i32
            } else {
                byte as i32
            };
            table[byte] = (char * 1025) as u32;
            byte += 1;
        }
        table
    };
}

impl<const SIGNED: bool> ByChars<SIGNED> for OneAtATime<SIGNED> {
    #[inline(always)]
    fn step<W: Word>(state: W, char: W) -> W {
        let sum = state + char;
        let sum = sum + (sum << 10);
        sum ^ (sum >> 6)
    }
}

impl<const SIGNED: bool> ByWords for OneAtATime<SIGNED> {
    const FEWEST_KEYS: usize = 4;

    #[inline(always)]
    fn start<W: Word>(length: W) -> W {
        length.splat(0)
    }

    #[inline(always)]
    fn absorb<W: Word>(state: W, word: W) -> W {
        Self::step_word(state, word)
    }

    #[inline(always)]
    fn finish<W: Word>(state: W, tail: W, length: W) -> W {
        avalanche(Self::step_tail(state, tail, length))
    }

    #[inline]
    fn digest(key: &[u8]) -> u32 {
        let state = key.iter().fold(Wrapping(0), |state, &byte| {
            let sum = (state + Wrapping(Self::SPREAD[usize::from(byte)])) + (state << 10);
            sum ^ (sum >> 6)
        });
        avalanche(state).0
    }
}

#[inline(always)]
fn avalanche<W: Word>(state: W) -> W {
    let state = state + (state << 3);
    let state = state ^ (state >> 11);
    state + (state << 15)
}
