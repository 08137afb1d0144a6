//! emcache's score: a few bits of MurmurHash3 x64_128, seed 0, of the key followed by each label.
//!
//! The key's whole 16-byte rounds are hashed once. The `murmur3` crate can't resume from there, so
//! it serves as a reference in tests.

use super::{Blocks, ScoreSink, blocks_by};
use crate::hash::{Char, bytes};

const LANES: usize = 8;
const ROUND: usize = 16;
const FACTORS: [u64; 2] = [0x87c3_7b91_1142_53d5, 0x4cf5_ad43_2745_937f];

/// Words of zeros on each side of a label, so that it can be read at any offset in a round.
const MARGIN: usize = 2;

#[derive(Debug)]
pub(super) struct LabelLast {
    /// The blocks, by the length of their labels.
    groups: Vec<(usize, Vec<Block>)>,
    /// All ones where `char` is signed.
    sign_mask: u64,
}

#[derive(Debug)]
struct Block {
    positions: [u32; LANES],
    words: Vec<[u64; LANES]>,
}

impl LabelLast {
    pub(super) fn new(labels: &[&[u8]], char: Char) -> Self {
        let block = |length: usize, positions: [u32; LANES]| {
            let mut words = vec![[0; LANES]; length.div_ceil(8) + 2 * MARGIN + 1];
            for (lane, &position) in positions.iter().enumerate() {
                for (word, part) in words[MARGIN..]
                    .iter_mut()
                    .zip(labels[position as usize].chunks(8))
                {
                    word[lane] = bytes::first(part) as u64;
                }
            }
            Block { positions, words }
        };
        let groups = blocks_by(labels, |length| length).map(|(length, blocks)| {
            let blocks = blocks.into_iter().map(|positions| block(length, positions));
            (length, blocks.collect())
        });
        Self {
            groups: groups.collect(),
            sign_mask: if char == Char::Signed { u64::MAX } else { 0 },
        }
    }
}

impl Blocks<LANES> for LabelLast {
    #[inline(always)]
    fn score(&self, key: &[u8], sink: &mut impl ScoreSink<LANES>) {
        let (rounds, rest) = key.as_chunks::<ROUND>();
        let mut start = [0; 2];
        for &round in rounds {
            start = absorb(start, halves(u128::from_le_bytes(round)));
        }
        let left_over = halves(bytes::first(rest));
        let shift = 8 * (rest.len() % 8);
        for (label_length, blocks) in &self.groups {
            let length = (key.len() + label_length) as u64;
            let whole_rounds = (rest.len() + label_length) / ROUND;
            for block in blocks {
                let mut words = &block.words[MARGIN - 1 - rest.len() / 8..];
                let (mut low, mut high) = ([start[0]; LANES], [start[1]; LANES]);
                let mut from_key = left_over;
                for _ in 0..whole_rounds {
                    let three = [words[0], words[1], words[2]];
                    for lane in 0..LANES {
                        let input = input(&three, lane, shift, from_key);
                        [low[lane], high[lane]] = absorb([low[lane], high[lane]], input);
                    }
                    (words, from_key) = (&words[2..], [0; 2]);
                }
                let three = [words[0], words[1], words[2]];
                let mut scores = [0; LANES];
                for (lane, score) in scores.iter_mut().enumerate() {
                    let tail = input(&three, lane, shift, from_key);
                    let hash = finish([low[lane], high[lane]], tail, length);
                    *score = (hash & 0xff | spread_signs(hash) & self.sign_mask) as u32;
                }
                sink.take(&block.positions, scores);
            }
        }
    }
}

/// emcache masks the first four bytes of the hash without shifting them into place, so all but the
/// first leave only the bits that extending their signs has set.
#[inline(always)]
fn spread_signs(hash: u64) -> u64 {
    let sign = |byte: u32| ((hash << (56 - 8 * byte)) as i64 >> 63) as u64;
    (sign(0) | sign(1)) << 8 | sign(2) << 16 | sign(3) << 24
}

/// One round's 16 bytes: what is left of the key, then a label's words moved up by `shift` bits.
#[inline(always)]
fn input(words: &[[u64; LANES]; 3], lane: usize, shift: usize, from_key: [u64; 2]) -> [u64; 2] {
    let join = |at: usize| words[at][lane] >> 1 >> (63 - shift) | words[at + 1][lane] << shift;
    [from_key[0] | join(0), from_key[1] | join(1)]
}

#[inline(always)]
fn halves(bytes: u128) -> [u64; 2] {
    [bytes as u64, (bytes >> 64) as u64]
}

#[inline(always)]
fn scramble([low, high]: [u64; 2]) -> [u64; 2] {
    let [a, b] = FACTORS;
    [
        low.wrapping_mul(a).rotate_left(31).wrapping_mul(b),
        high.wrapping_mul(b).rotate_left(33).wrapping_mul(a),
    ]
}

#[inline(always)]
fn absorb([low, high]: [u64; 2], input: [u64; 2]) -> [u64; 2] {
    let input = scramble(input);
    let low = (low ^ input[0]).rotate_left(27).wrapping_add(high);
    let low = low.wrapping_mul(5).wrapping_add(0x52dc_e729);
    let high = (high ^ input[1]).rotate_left(31).wrapping_add(low);
    [low, high.wrapping_mul(5).wrapping_add(0x3849_5ab5)]
}

/// The first half of the digest.
#[inline(always)]
fn finish([low, high]: [u64; 2], tail: [u64; 2], length: u64) -> u64 {
    let tail = scramble(tail);
    let high = high ^ tail[1] ^ length;
    let low = (low ^ tail[0] ^ length).wrapping_add(high);
    avalanche(low).wrapping_add(avalanche(high.wrapping_add(low)))
}

#[inline(always)]
fn avalanche(state: u64) -> u64 {
    let state = (state ^ state >> 33).wrapping_mul(0xff51_afd7_ed55_8ccd);
    let state = (state ^ state >> 33).wrapping_mul(0xc4ce_b9fe_1a85_ec53);
    state ^ state >> 33
}
