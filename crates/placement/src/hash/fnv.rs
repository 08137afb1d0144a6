//! The Fowler-Noll-Vo hashes.
//!
//! The `fnv` crate has only 64-bit FNV-1a on unsigned bytes, so it serves as a reference in tests.

use super::by_chars::ByChars;
use super::word::Word;

/// FNV-1a if `XOR_FIRST`, else FNV-1.
pub(super) struct Fnv<const BITS: u32, const XOR_FIRST: bool, const SIGNED: bool>;

impl<const BITS: u32, const XOR_FIRST: bool, const SIGNED: bool> ByChars
    for Fnv<BITS, XOR_FIRST, SIGNED>
{
    // The low half of a product depends only on the low halves of its factors, so the 64-bit
    // hashes need only the low halves of their constants.
    const START: u32 = if BITS == 64 { 0x8422_2325 } else { 0x811c_9dc5 };
    type Quick = Self;

    #[inline(always)]
    fn step<W: Word>(state: W, word: W, index: usize) -> W {
        let prime = if BITS == 64 { 0x0000_01b3 } else { 0x0100_0193 };
        let char = word.char_at::<SIGNED>(index);
        if XOR_FIRST {
            (state ^ char).times(prime)
        } else {
            state.times(prime) ^ char
        }
    }
}
