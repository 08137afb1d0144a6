//! The hashes that take a key one plain `char` at a time.

use std::num::Wrapping;

use super::algorithm::{BreakEven, ByWords};
use super::word::{Scalar, Word};

pub(super) trait ByChars {
    /// For each count of zero bytes, the state from which they lead to the hash's real start.
    const STARTS: [u32; 4];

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
        length.splat(H::STARTS[0])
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

    /// Zeros in front make the key whole words, so that no branch depends on `length % 4`.
    #[inline]
    fn digest(key: &[u8]) -> u32 {
        let steps = |state, bytes: &[u8]| bytes.iter().copied().fold(state, H::step_byte);
        let state = match key.first_chunk() {
            Some(&first) => {
                let zeros = key.len().wrapping_neg() % 4;
                let first = u32::from_le_bytes(first) << (8 * zeros);
                let state = steps(Wrapping(H::STARTS[zeros]), &first.to_le_bytes());
                let (words, _) = key[4 - zeros..].as_chunks::<4>();
                words.iter().fold(state, |state, word| steps(state, word))
            }
            None => steps(Wrapping(H::STARTS[0]), key),
        };
        H::avalanche(state).0
    }
}
