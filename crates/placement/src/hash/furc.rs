//! Furc, the consistent hash that mcrouter calls Ch3.
//!
//! A key stands for an endless string of bits. The indexes of `d` bits form level `d`, and a draw
//! from it reads every 23rd bit: a first bit of 0 turns the level down, and otherwise the bits are
//! an index. Only the top level has indexes past the list's end, so only it is ever drawn again.

use super::Backend;
use super::murmur64::{self, murmur64};
use crate::self_test::Part;

/// The seed of a key's first hash.
pub const SEED: u64 = 4_193_360_111;

const STRIDE: u32 = 23;
const DRAWS: u32 = 32;

/// The most keys in a batch.
const BATCH: usize = 256;

/// A batch has room for the first draw from this level, which holds the most servers there can be.
const HIGHEST_LEVEL: u32 = top_level(crate::MOST_SERVERS as u32);
const WORDS: usize = words_of_first_draw(HIGHEST_LEVEL) + 1;

const fn top_level(servers: u32) -> u32 {
    u32::BITS - servers.saturating_sub(1).leading_zeros()
}

const fn words_of_first_draw(level: u32) -> usize {
    (level + STRIDE * (level - 1)) as usize / 64 + 1
}

#[inline(always)]
fn next_word(word: u64) -> u64 {
    murmur64::of_word(word, SEED)
}

/// The highest level below `top` that the key doesn't turn down, or 0.
#[inline(always)]
fn lower_level(first_word: u64, top: u32) -> u32 {
    let willing = (first_word as i32 & ((1 << top) - 1)) | 1;
    // The exponent is the highest bit's position. Unlike a count of zeros, every vector unit has it.
    ((willing as f32).to_bits() >> 23) - 127
}

/// A key's bits, read from low positions to high.
struct Bits {
    word: u64,
    number: u32,
}

impl Bits {
    #[inline]
    fn at(&mut self, position: u32) -> u32 {
        while self.number < position / 64 {
            (self.word, self.number) = (next_word(self.word), self.number + 1);
        }
        (self.word >> (position % 64)) as u32 & 1
    }

    #[inline]
    fn draw(&mut self, start: u32, level: u32) -> u32 {
        (0..level).fold(0, |index, bit| (index << 1) | self.at(start + STRIDE * bit))
    }
}

/// The index of `key` among at most 2^23 servers.
pub fn index(key: &[u8], servers: u32) -> u32 {
    let (word, top) = (murmur64(key, SEED), top_level(servers));
    let mut bits = Bits { word, number: 0 };
    for start in (0..DRAWS).map(|draw| top + draw * STRIDE * top) {
        if bits.at(start) == 0 {
            let level = lower_level(word, top);
            return Bits { word, number: 0 }.draw(level, level);
        }
        let index = bits.draw(start, top);
        if index < servers {
            return index;
        }
    }
    0
}

/// [`index`] for each key, among at most [`MOST_SERVERS`](crate::MOST_SERVERS).
pub fn index_many(keys: &[&[u8]], servers: u32, indexes: &mut [u32]) {
    index_on(Backend::proven_for(Part::Furc), keys, servers, indexes);
}

pub(crate) fn index_on(backend: Backend, keys: &[&[u8]], servers: u32, indexes: &mut [u32]) {
    if servers < 2 {
        return indexes.fill(0);
    }
    let words = &mut [[0; BATCH]; WORDS];
    for (keys, indexes) in keys.chunks(BATCH).zip(indexes.chunks_mut(BATCH)) {
        murmur64::many(keys, SEED, &mut words[0]);
        backend.run(
            #[inline(always)]
            || draw_many(words, servers, indexes),
        );
    }
}

/// Takes each step for all keys before the next, in loops without a branch that become vector code.
/// `words` has a row for each of the keys' words, and the first is filled.
#[inline(always)]
fn draw_many(words: &mut [[u64; BATCH]; WORDS], servers: u32, indexes: &mut [u32]) {
    let (top, count) = (top_level(servers), indexes.len());
    let rows = words_of_first_draw(top);
    for row in 1..rows {
        let (earlier, later) = words.split_at_mut(row);
        for (word, &last) in later[0].iter_mut().zip(&earlier[row - 1][..count]) {
            *word = next_word(last);
        }
    }
    draw_from_lower_levels(words, top, indexes);

    let mut drawn = [0; BATCH];
    for position in (0..top).map(|bit| top + STRIDE * bit) {
        let row = &words[position as usize / 64];
        append_bit(&mut drawn[..count], row, position);
    }
    let (mut open, mut number) = (count, rows as u32 - 1);
    let mut keys: [u8; BATCH] = std::array::from_fn(|key| key as u8);
    let words = &mut words[rows - 1];
    for draw in 1..=DRAWS {
        // Keeps, at the front, the keys that drew an index past the end.
        for at in 0..std::mem::take(&mut open) {
            let (key, index) = (keys[at], drawn[at]);
            let is_past = index >= servers;
            let stands = (index >> (top - 1) == 1) & !is_past;
            let answer = &mut indexes[usize::from(key)];
            *answer = std::hint::select_unpredictable(stands, index, *answer);
            (keys[open], words[open]) = (key, words[at]);
            open += usize::from(is_past);
        }
        if open == 0 || draw == DRAWS {
            break;
        }
        // Whole vectors cost less than a remainder.
        let lanes = open.next_multiple_of(32);
        drawn[..lanes].fill(0);
        for position in (0..top).map(|bit| top + STRIDE * (draw * top + bit)) {
            if number < position / 64 {
                number += 1;
                for word in &mut words[..lanes] {
                    *word = next_word(*word);
                }
            }
            append_bit(&mut drawn[..lanes], words, position);
        }
    }
    for &key in &keys[..open] {
        indexes[usize::from(key)] = 0;
    }
}

#[inline(always)]
fn append_bit(drawn: &mut [u32], words: &[u64; BATCH], position: u32) {
    for (index, word) in drawn.iter_mut().zip(words) {
        *index = (*index << 1) | ((word >> (position % 64)) as u32 & 1);
    }
}

/// Where each key goes if it turns the top level down.
#[inline(always)]
fn draw_from_lower_levels(words: &[[u64; BATCH]; WORDS], top: u32, indexes: &mut [u32]) {
    let mut levels = [0; BATCH];
    for (level, &word) in levels[..indexes.len()].iter_mut().zip(&words[0]) {
        *level = lower_level(word, top);
    }
    indexes.fill(1);
    for start in (1..top).map(|bit| STRIDE * bit) {
        let (row, offset) = (start as usize / 64, start % 64);
        let pairs = words[row].iter().zip(&words[row + 1]);
        for ((index, level), (low, high)) in indexes.iter_mut().zip(&levels).zip(pairs) {
            let window = ((low >> offset) | (high << 1 << (63 - offset))) as u32;
            *index = (*index << 1) | ((window >> level) & 1);
        }
    }
    for (index, level) in indexes.iter_mut().zip(levels) {
        *index >>= top - level;
    }
}
