//! The hashes that take a key one plain `char` at a time.

use std::marker::PhantomData;
use std::num::Wrapping;
use std::ops::Range;

use super::algorithm::{Algorithm, BreakEven, ByWords};
use super::batch::{BLOCK, Group, Register, Vector};
use super::word::{Scalar, Word};

pub(super) trait ByChars {
    const START: u32;

    /// Whether zeros in front of a key leave its digest the same.
    const IGNORES_LEADING_ZEROS: bool = false;

    /// [`LinedUp`] if so, and else itself.
    type Quick: Algorithm;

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
    type Quick = <H as ByChars>::Quick;
    const QUICK: Range<usize> = if H::IGNORES_LEADING_ZEROS {
        16..BLOCK + 1
    } else {
        0..0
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

    /// Keys that are lined up at their ends all finish together, and have no tail.
    #[inline(always)]
    fn shortcut<V: Vector>(group: &mut Group<V>) -> Option<V> {
        if !H::IGNORES_LEADING_ZEROS {
            return None;
        }
        let (mut state, longest) = (group.lengths.splat(H::START), group.longest);
        let block = group.load_lined_up_at_ends()?;
        for index in (BLOCK - longest) / 4..BLOCK / 4 {
            state = Self::absorb(state, block.word(index));
        }
        Some(H::avalanche(state))
    }

    #[inline(always)]
    fn digest(key: &[u8]) -> u32 {
        let (mut state, mut tail) = (Wrapping(H::START), key);
        while let Some((word, rest)) = tail.split_first_chunk::<4>() {
            state = word.iter().copied().fold(state, H::step_byte);
            tail = rest;
        }
        let Some(&last) = tail.last() else {
            return H::avalanche(state).0;
        };
        // Three steps and a choice, since the tail's length is unpredictable.
        let one = H::step_byte(state, tail[0]);
        let two = H::step_byte(one, tail[tail.len() / 2]);
        let three = H::step_byte(two, last);
        let count = Wrapping(tail.len() as u32);
        H::avalanche(count.if_above(2, three, count.if_above(1, two, one))).0
    }
}

/// A hash that ignores leading zeros, for keys that can all be lined up. With no tails to keep, it
/// has the registers for more keys at once.
pub(super) struct LinedUp<H>(PhantomData<H>);

impl<H: ByChars> Algorithm for LinedUp<H> {
    const BREAK_EVEN: BreakEven = <H as ByWords>::BREAK_EVEN;
    const AT_ONCE: usize = 8;
    type Quick = Self;

    fn one(key: &[u8]) -> [u32; 1] {
        H::one(key)
    }

    #[inline(always)]
    fn lanes<V: Vector>(mut group: Group<V>) -> [V; 1] {
        if const { V::Register::SHORTEST_TO_LINE_UP > <H as ByWords>::QUICK.start } {
            return H::lanes(group);
        }
        [H::shortcut(&mut group).expect("keys that can be lined up")]
    }
}
