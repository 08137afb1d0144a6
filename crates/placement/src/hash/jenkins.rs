//! Jenkins's lookup3 (`hashlittle`).

use std::num::Wrapping;

use super::algorithm::{Algorithm, BreakEven};
use super::batch::{BLOCK, Group, Vector};
use super::bytes;
use super::word::{Scalar, Word};

/// The bytes that one round takes.
const ROUND: usize = 12;
const INITIAL_VALUE: u32 = 13;

pub(super) struct Jenkins;

impl Algorithm for Jenkins {
    const BREAK_EVEN: BreakEven = BreakEven {
        keys: 12,
        bytes: 256,
    };
    const AT_ONCE: usize = 3;
    type Quick = Self;

    #[inline(always)]
    fn one(key: &[u8]) -> [u32; 1] {
        let mut state = [start(Wrapping(key.len() as u32)); 3];
        if let (8..=ROUND, Some(&first), Some(&last)) =
            (key.len(), key.first_chunk(), key.last_chunk())
        {
            // Short enough for the general way's set-up to show.
            let first = u64::from_le_bytes(first);
            let third = u64::from(u32::from_le_bytes(last)) >> (8 * (ROUND - key.len()));
            let words = [first, first >> 32, third].map(|word| Wrapping(word as u32));
            return [finish(add(state, words)).0];
        }
        if key.is_empty() {
            return [state[2].0];
        }
        let mut rest = key;
        while rest.len() > ROUND {
            let words = rest.as_chunks().0;
            state = mix(add(
                state,
                [0, 1, 2].map(|index| Wrapping(u32::from_le_bytes(words[index]))),
            ));
            rest = &rest[ROUND..];
        }
        let last = bytes::last(key, rest.len());
        let words: [Scalar; 3] = [0, 32, 64].map(|bits| Wrapping((last >> bits) as u32));
        [finish(add(state, words)).0]
    }

    #[inline(always)]
    fn lanes<V: Vector>(mut group: Group<V>) -> [V; 1] {
        const STRIDE: usize = BLOCK / ROUND * ROUND;
        let (lengths, shortest, longest) = (group.lengths, group.shortest, group.longest);
        let mut state = [start(lengths); 3];
        let mut offset = 0;
        while offset < longest {
            let block = group.load(offset);
            for round in 0..(longest - offset).min(STRIDE).div_ceil(ROUND) {
                // A key that has ended adds zeros, and its last round is not mixed.
                let at = 3 * round;
                let sum = add(
                    state,
                    [block.word(at), block.word(at + 1), block.word(at + 2)],
                );
                let end = offset + ROUND * (round + 1);
                state = sum;
                if end < shortest {
                    state = mix(sum);
                } else if end < longest {
                    let mixed = mix(sum);
                    for index in 0..3 {
                        state[index] = lengths.if_above(end as u32, mixed[index], sum[index]);
                    }
                }
            }
            offset += STRIDE;
        }
        [lengths.if_equal(0, state[2], finish(state))]
    }
}

#[inline(always)]
fn start<W: Word>(length: W) -> W {
    length + length.splat(0xdead_beef + INITIAL_VALUE)
}

#[inline(always)]
fn add<W: Word>([a, b, c]: [W; 3], [x, y, z]: [W; 3]) -> [W; 3] {
    [a + x, b + y, c + z]
}

#[inline(always)]
fn mix<W: Word>(state: [W; 3]) -> [W; 3] {
    let state = mix_step(mix_step(mix_step(state, 4), 6), 8);
    mix_step(mix_step(mix_step(state, 16), 19), 4)
}

/// One of the six steps, after which the words change roles.
#[inline(always)]
fn mix_step<W: Word>([a, b, c]: [W; 3], bits: usize) -> [W; 3] {
    [b, c + b, (a - c) ^ c.rotate(bits)]
}

#[inline(always)]
fn finish<W: Word>([a, b, c]: [W; 3]) -> W {
    let state = finish_step(finish_step(finish_step([c, a, b], 14), 11), 25);
    finish_step(finish_step(finish_step(finish_step(state, 16), 4), 14), 24)[2]
}

/// Folds the newest word into the oldest, which becomes the newest.
#[inline(always)]
fn finish_step<W: Word>([oldest, middle, newest]: [W; 3], bits: usize) -> [W; 3] {
    [middle, newest, (oldest ^ newest) - newest.rotate(bits)]
}
