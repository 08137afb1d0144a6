//! MurmurHash64A.

use super::bytes;

const MULTIPLIER: u64 = 0xc6a4_a793_5bd1_e995;

#[inline(always)]
fn fold(value: u64) -> u64 {
    value ^ (value >> 47)
}

#[inline(always)]
fn absorb(state: u64, word: u64) -> u64 {
    let mixed = fold(word.wrapping_mul(MULTIPLIER)).wrapping_mul(MULTIPLIER);
    (state ^ mixed).wrapping_mul(MULTIPLIER)
}

#[inline(always)]
fn start(seed: u64, length: usize) -> u64 {
    seed ^ (length as u64).wrapping_mul(MULTIPLIER)
}

#[inline(always)]
fn finish(state: u64) -> u64 {
    fold(fold(state).wrapping_mul(MULTIPLIER))
}

/// MurmurHash64A.
#[inline(always)]
pub fn murmur64(key: &[u8], seed: u64) -> u64 {
    let (words, rest) = key.as_chunks();
    let words = words.iter().map(|&word| u64::from_le_bytes(word));
    let state = words.fold(start(seed, key.len()), absorb);
    let tail = match key.last_chunk() {
        // In two steps, since all 64 bits may have to go.
        Some(&last) => u64::from_le_bytes(last) >> 8 >> (56 - 8 * rest.len()),
        None => bytes::first(key) as u64,
    };
    let factor = std::hint::select_unpredictable(rest.is_empty(), 1, MULTIPLIER);
    finish((state ^ tail).wrapping_mul(factor))
}

/// The hash of a word's eight little-endian bytes.
#[inline(always)]
pub(super) fn of_word(word: u64, seed: u64) -> u64 {
    finish(absorb(start(seed, 8), word))
}

/// Hashes up to 256 keys, those with equally many words together: the loop over a key's words
/// then ends where the CPU predicts, and it can work on several keys at once.
pub(super) fn many(keys: &[&[u8]], seed: u64, hashes: &mut [u64]) {
    const GROUPS: usize = 16;
    let (mut groups, mut sizes) = ([[0u8; 256]; GROUPS], [0; GROUPS]);
    for (at, key) in (0..=u8::MAX).zip(keys) {
        let group = (key.len() / 8).min(GROUPS - 1);
        groups[group][sizes[group]] = at;
        sizes[group] += 1;
    }
    for (group, size) in groups.iter().zip(sizes) {
        for at in group[..size].iter().map(|&at| usize::from(at)) {
            hashes[at] = murmur64(keys[at], seed);
        }
    }
}
