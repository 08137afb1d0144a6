//! The Fowler-Noll-Vo hashes.
//!
//! The `fnv` crate has only 64-bit FNV-1a on unsigned bytes, so it serves as a reference in tests.

use super::algorithm::{ByChars, ByWords};
use super::word::Word;

/// FNV-1a if `XOR_FIRST`, else FNV-1.
pub(super) struct Fnv<const BITS: u32, const XOR_FIRST: bool, const SIGNED: bool>;

// The low half of a product depends only on the low halves of its factors, so the 64-bit hashes
// need only the low halves of their constants.
impl<const BITS: u32, const XOR_FIRST: bool, const SIGNED: bool> Fnv<BITS, XOR_FIRST, SIGNED> {
    const BASIS: u32 = if BITS == 64 { 0x8422_2325 } else { 0x811c_9dc5 };
    const PRIME: u32 = if BITS == 64 { 0x0000_01b3 } else { 0x0100_0193 };
}

impl<const BITS: u32, const XOR_FIRST: bool, const SIGNED: bool> ByChars<SIGNED>
    for Fnv<BITS, XOR_FIRST, SIGNED>
{
    #[inline(always)]
    fn step<W: Word>(state: W, char: W) -> W {
        if XOR_FIRST {
            (state ^ char).times(Self::PRIME)
        } else {
            state.times(Self::PRIME) ^ char
        }
    }
}

impl<const BITS: u32, const XOR_FIRST: bool, const SIGNED: bool> ByWords
    for Fnv<BITS, XOR_FIRST, SIGNED>
{
    const FEWEST_KEYS: usize = 4;

    #[inline(always)]
    fn start<W: Word>(length: W) -> W {
        length.splat(Self::BASIS)
    }

    #[inline(always)]
    fn absorb<W: Word>(state: W, word: W) -> W {
        Self::step_word(state, word)
    }

    #[inline(always)]
    fn finish<W: Word>(state: W, tail: W, length: W) -> W {
        Self::step_tail(state, tail, length)
    }
}
