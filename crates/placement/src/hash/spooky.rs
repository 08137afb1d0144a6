//! The 32-bit form of Bob Jenkins's SpookyHash V2.

use super::bytes;

const FILLER: u64 = 0xdead_beef_dead_beef;

/// The long form takes twelve words at a time, and is used from two such blocks on.
const BLOCK: usize = 96;

/// The low 32 bits of SpookyHash V2.
pub fn spooky32(text: &[u8], seed: u32) -> u32 {
    match text.len() < 2 * BLOCK {
        true => short(text, seed.into()) as u32,
        false => long(text, seed.into()) as u32,
    }
}

/// Adds up to 16 bytes to two words.
#[inline(always)]
fn add(pair: &mut [u64], text: &[u8]) {
    let both = bytes::first(text);
    pair[0] = pair[0].wrapping_add(both as u64);
    pair[1] = pair[1].wrapping_add((both >> 64) as u64);
}

fn short(text: &[u8], seed: u64) -> u64 {
    const MIX: [u32; 12] = [50, 52, 30, 41, 54, 48, 38, 37, 62, 34, 5, 36];
    const END: [u32; 11] = [15, 52, 26, 51, 28, 9, 47, 54, 32, 25, 63];
    let mut state = [seed, seed, FILLER, FILLER];
    let (pieces, rest) = text.as_chunks::<16>();
    for (number, piece) in pieces.iter().enumerate() {
        if number % 2 == 1 {
            add(&mut state[..2], piece);
            continue;
        }
        add(&mut state[2..], piece);
        for (step, &bits) in MIX.iter().enumerate() {
            let [this, next, other] = [(step + 2) % 4, (step + 3) % 4, step % 4];
            state[this] = state[this].rotate_left(bits).wrapping_add(state[next]);
            state[other] ^= state[this];
        }
    }
    state[3] = state[3].wrapping_add((text.len() as u64) << 56);
    match rest {
        [] => add(&mut state[2..], [FILLER.to_le_bytes(); 2].as_flattened()),
        _ => add(&mut state[2..], rest),
    }
    for (step, &bits) in END.iter().enumerate() {
        let [this, next] = [(step + 2) % 4, (step + 3) % 4];
        state[next] ^= state[this];
        state[this] = state[this].rotate_left(bits);
        state[next] = state[next].wrapping_add(state[this]);
    }
    state[0]
}

fn long(text: &[u8], seed: u64) -> u64 {
    const MIX: [u32; 12] = [11, 32, 43, 31, 17, 28, 39, 57, 55, 54, 22, 46];
    const END: [u32; 12] = [44, 15, 34, 21, 38, 33, 10, 13, 38, 53, 42, 54];
    let mut state: [u64; 12] = std::array::from_fn(|at| [seed, seed, FILLER][at % 3]);
    let (blocks, rest) = text.as_chunks::<BLOCK>();
    for block in blocks {
        for (step, (&word, bits)) in block.as_chunks().0.iter().zip(MIX).enumerate() {
            let at = |offset: usize| (step + offset) % 12;
            state[step] = state[step].wrapping_add(u64::from_le_bytes(word));
            state[at(2)] ^= state[at(10)];
            state[at(11)] ^= state[step];
            state[step] = state[step].rotate_left(bits);
            state[at(11)] = state[at(11)].wrapping_add(state[at(1)]);
        }
    }
    let mut last = [0; BLOCK];
    last[..rest.len()].copy_from_slice(rest);
    last[BLOCK - 1] = rest.len() as u8;
    for (pair, piece) in state.chunks_mut(2).zip(last.chunks(16)) {
        add(pair, piece);
    }
    for step in 0..3 * END.len() {
        let at = |offset: usize| (step + offset) % 12;
        state[at(11)] = state[at(11)].wrapping_add(state[at(1)]);
        state[at(2)] ^= state[at(11)];
        state[at(1)] = state[at(1)].rotate_left(END[at(0)]);
    }
    state[0]
}
