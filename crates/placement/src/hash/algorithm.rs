//! What each algorithm provides, and the loop that most of them share.

use std::mem::MaybeUninit;
use std::num::Wrapping;
use std::ops::Range;

use super::batch::{BLOCK, Group, Vector};
use super::bytes;
use super::word::Word;

/// Keeps lengths, even in bits, well inside a lane.
pub(super) const LANE_LIMIT: usize = 1 << 16;

/// The least work for which one vector beats hashing the keys in turn, as measured.
#[derive(Clone, Copy)]
pub(super) struct BreakEven {
    pub keys: usize,
    pub bytes: usize,
}

/// A hash whose digest has `WORDS` words.
pub(super) trait Algorithm<const WORDS: usize = 1> {
    const BREAK_EVEN: BreakEven;

    /// The bytes that must follow a key in its last block.
    const PADDING: usize = 0;

    /// How many registers of keys it works on at once, where the CPU has only 16: 3, 4 or 8.
    const AT_ONCE: usize = 4;

    /// If not, a group gets the bounds of its whole chunk, by which the CPU can predict branches.
    const TAKES_TIME_BY_LENGTH: bool = true;

    /// A quicker form of the same hash, for keys whose lengths are all in [`QUICK`](Self::QUICK).
    type Quick: Algorithm<WORDS>;
    const QUICK: Range<usize> = 0..0;

    /// Hashes one key.
    fn one(key: &[u8]) -> [u32; WORDS];

    /// Hashes a key in each lane.
    fn lanes<V: Vector>(group: Group<V>) -> [V; WORDS];
}

/// A hash with one word of state, that takes a key four bytes at a time.
pub(super) trait ByWords: Sized {
    const BREAK_EVEN: BreakEven;
    type Quick: Algorithm;
    const QUICK: Range<usize> = 0..0;

    fn start<W: Word>(length: W) -> W;

    fn absorb<W: Word>(state: W, word: W) -> W;

    /// The digest, given the `length % 4` bytes that remain, padded with zeros.
    fn finish<W: Word>(state: W, tail: W, length: W) -> W;

    /// The digests, if the hash has a shorter way for these keys.
    #[inline(always)]
    fn shortcut<V: Vector>(_group: &mut Group<V>) -> Option<V> {
        None
    }

    #[inline(always)]
    fn digest(key: &[u8]) -> u32 {
        let length = Wrapping(key.len() as u32);
        let absorb = |state, word| Self::absorb(state, Wrapping(u32::from_le_bytes(word)));
        let mut state = Self::start(length);
        let mut rest = key;
        while let Some((&[a, b, c, d, e, f, g, h], after)) = rest.split_first_chunk() {
            state = absorb(absorb(state, [a, b, c, d]), [e, f, g, h]);
            rest = after;
        }
        if rest.is_empty() {
            // Knowing that there is no tail, the compiler drops its steps.
            return Self::finish(state, Wrapping(0), length & Wrapping(!3)).0;
        }
        if let Some(&word) = rest.first_chunk() {
            state = absorb(state, word);
        }
        Self::finish(state, Wrapping(bytes::after_words(key)), length).0
    }
}

impl<H: ByWords> Algorithm for H {
    const BREAK_EVEN: BreakEven = <H as ByWords>::BREAK_EVEN;
    type Quick = <H as ByWords>::Quick;
    const QUICK: Range<usize> = <H as ByWords>::QUICK;

    #[inline(always)]
    fn one(key: &[u8]) -> [u32; 1] {
        [H::digest(key)]
    }

    #[inline(always)]
    fn lanes<V: Vector>(mut group: Group<V>) -> [V; 1] {
        const WORDS: usize = BLOCK / 4;
        if let Some(digests) = H::shortcut(&mut group) {
            return [digests];
        }
        let lengths = group.lengths;
        let zero = lengths.splat(0);
        let whole_words = lengths >> 2;
        let (first_end, last_end) = (group.shortest / 4, group.longest.div_ceil(4));
        // Every lane runs on past its key's end, and its state at that end is picked out afterwards.
        // In one loop, the two would need more registers than AVX2 has.
        let mut running = H::start(lengths);
        let mut before = [MaybeUninit::<V>::uninit(); WORDS];
        let (mut state, mut tail) = (zero, zero);
        let mut first = 0;
        while first < last_end {
            let block = group.load(4 * first);
            let count = (last_end - first).min(WORDS);
            for (index, earlier) in before[..count].iter_mut().enumerate() {
                earlier.write(running);
                running = H::absorb(running, block.word(index));
            }
            let unfinished = first_end.saturating_sub(first).min(count);
            for (index, earlier) in (unfinished..).zip(&before[unfinished..count]) {
                let at = (first + index) as u32;
                // SAFETY: the loop above wrote the first `count`.
                let earlier = unsafe { earlier.assume_init() };
                state = whole_words.if_equal(at, earlier, state);
                tail = whole_words.if_equal(at, block.word(index), tail);
            }
            first += WORDS;
        }
        let state = whole_words.if_equal(last_end as u32, running, state);
        [H::finish(state, tail, lengths)]
    }
}
