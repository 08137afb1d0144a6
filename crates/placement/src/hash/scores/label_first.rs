//! MurmurHash3 x86_32, seed 0, of each label followed by the key.
//!
//! A label's whole words are hashed in advance. The 0 to 3 bytes left over shift the key's words,
//! which are scrambled once for all the labels that leave as many.

use std::num::Wrapping;

use smallvec::SmallVec;

use super::{Blocks, ScoreSink, blocks_by};
use crate::hash::algorithm::ByWords;
use crate::hash::bytes;
use crate::hash::murmur3::{Murmur3, avalanche, mix, scramble};
use crate::hash::word::Scalar;

const LANES: usize = 16;

/// Room on the stack for a 250-byte key with every byte escaped.
const KEY_WORDS: usize = 256;

/// The blocks, by the number of bytes that their labels leave over.
#[derive(Debug)]
pub(super) struct LabelFirst(Vec<(usize, Vec<Block>)>);

#[derive(Debug)]
#[repr(align(64))]
struct Block {
    positions: [u32; LANES],
    states: [Scalar; LANES],
    left_over: [Scalar; LANES],
    lengths: [Scalar; LANES],
}

impl LabelFirst {
    pub(super) fn new(labels: &[&[u8]]) -> Self {
        let block = |positions: [u32; LANES]| {
            let labels = positions.map(|position| labels[position as usize]);
            Block {
                positions,
                states: labels.map(|label| words(label).fold(Wrapping(0), Murmur3::absorb)),
                left_over: labels.map(|label| Wrapping(bytes::after_words(label))),
                lengths: labels.map(|label| Wrapping(label.len() as u32)),
            }
        };
        let groups = blocks_by(labels, |length| length % 4)
            .map(|(left_over, blocks)| (left_over, blocks.into_iter().map(block).collect()));
        Self(groups.collect())
    }
}

impl Blocks<LANES> for LabelFirst {
    #[inline(always)]
    fn score(&self, key: &[u8], sink: &mut impl ScoreSink<LANES>) {
        let length = Wrapping(key.len() as u32);
        let start = Wrapping(bytes::first(key) as u32);
        let mut scrambled = SmallVec::<[Scalar; KEY_WORDS]>::new();
        for (left_over, blocks) in &self.0 {
            // The key's part of the word that it shares with a label, and what follows that word.
            let shared = start << (8 * left_over);
            let rest = key.get(4 - left_over..);
            scrambled.clear();
            scrambled.extend(words(rest.unwrap_or_default()).map(scramble));
            let tail = scramble(Wrapping(rest.map_or(0, bytes::after_words)));
            for block in blocks {
                let mut states = block.states;
                for (state, &left_over) in states.iter_mut().zip(&block.left_over) {
                    let word = scramble(left_over | shared);
                    *state = match rest {
                        Some(_) => mix(*state, word),
                        None => *state ^ word,
                    };
                }
                for &word in scrambled.as_slice() {
                    for state in &mut states {
                        *state = mix(*state, word);
                    }
                }
                let mut scores = [0; LANES];
                for lane in 0..LANES {
                    scores[lane] =
                        avalanche(states[lane] ^ tail ^ (block.lengths[lane] + length)).0;
                }
                sink.take(&block.positions, scores);
            }
        }
    }
}

#[inline(always)]
fn words(bytes: &[u8]) -> impl Iterator<Item = Scalar> {
    let words = bytes.as_chunks().0.iter();
    words.map(|&word| Wrapping(u32::from_le_bytes(word)))
}
