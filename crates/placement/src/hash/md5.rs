//! MD5 (RFC 1321).
//!
//! The `md-5` crate has no vector form and can't stop once the first word is final, so it serves
//! as a reference in tests.

use std::hint::black_box;
use std::num::Wrapping;
use std::ops::Range;

use super::algorithm::{Algorithm, BreakEven};
use super::batch::{BLOCK, Block, Group, Vector};
use super::bytes;
use super::word::{Scalar, Word};

const INITIAL: [u32; 4] = [0x6745_2301, 0xefcd_ab89, 0x98ba_dcfe, 0x1032_5476];

/// The integer part of 2³² × |sin(step + 1)|.
static SINES: [u32; 64] = [
    0xd76a_a478,
    0xe8c7_b756,
    0x2420_70db,
    0xc1bd_ceee,
    0xf57c_0faf,
    0x4787_c62a,
    0xa830_4613,
    0xfd46_9501,
    0x6980_98d8,
    0x8b44_f7af,
    0xffff_5bb1,
    0x895c_d7be,
    0x6b90_1122,
    0xfd98_7193,
    0xa679_438e,
    0x49b4_0821,
    0xf61e_2562,
    0xc040_b340,
    0x265e_5a51,
    0xe9b6_c7aa,
    0xd62f_105d,
    0x0244_1453,
    0xd8a1_e681,
    0xe7d3_fbc8,
    0x21e1_cde6,
    0xc337_07d6,
    0xf4d5_0d87,
    0x455a_14ed,
    0xa9e3_e905,
    0xfcef_a3f8,
    0x676f_02d9,
    0x8d2a_4c8a,
    0xfffa_3942,
    0x8771_f681,
    0x6d9d_6122,
    0xfde5_380c,
    0xa4be_ea44,
    0x4bde_cfa9,
    0xf6bb_4b60,
    0xbebf_bc70,
    0x289b_7ec6,
    0xeaa1_27fa,
    0xd4ef_3085,
    0x0488_1d05,
    0xd9d4_d039,
    0xe6db_99e5,
    0x1fa2_7cf8,
    0xc4ac_5665,
    0xf429_2244,
    0x432a_ff97,
    0xab94_23a7,
    0xfc93_a039,
    0x655b_59c3,
    0x8f0c_cc92,
    0xffef_f47d,
    0x8584_5dd1,
    0x6fa8_7e4f,
    0xfe2c_e6e0,
    0xa301_4314,
    0x4e08_11a1,
    0xf753_7e82,
    0xbd3a_f235,
    0x2ad7_d2bb,
    0xeb86_d391,
];

/// The byte that follows the key.
const END_MARK: u8 = 0x80;
/// The last block ends with the key's length in bits, in this many bytes.
const LENGTH_BYTES: usize = 8;

/// Gives the first `WORDS` words of the digest.
pub(super) struct Md5;

impl<const WORDS: usize> Algorithm<WORDS> for Md5 {
    const BREAK_EVEN: BreakEven = BreakEven { keys: 3, bytes: 0 };
    const PADDING: usize = LENGTH_BYTES;
    const AT_ONCE: usize = 3;
    type Quick = OneBlock;
    const QUICK: Range<usize> = 0..BLOCK - LENGTH_BYTES;

    #[inline]
    fn one(key: &[u8]) -> [u32; WORDS] {
        match WORDS {
            1 => [first_word(key); WORDS],
            _ => *whole(key).first_chunk().expect("at most four words"),
        }
    }

    #[inline(always)]
    fn lanes<V: Vector>(mut group: Group<V>) -> [V; WORDS] {
        let lengths = group.lengths;
        let zero = lengths.splat(0);
        let mut state = initial(zero);
        let last_block = (lengths + zero.splat(LENGTH_BYTES as u32)) >> 6;
        let mut digest = [zero; WORDS];
        for number in 0..=(group.longest + LENGTH_BYTES) / BLOCK {
            let mut block = load_with_end_marks(&mut group, number);
            // Keys in lanes are short enough for the length's high word to be zero.
            let word = last_block.if_equal(number as u32, lengths << 3, block.word(14));
            block.set_word(14, word);
            state = compress_lanes(state, &block);
            for index in 0..WORDS {
                digest[index] = last_block.if_equal(number as u32, state[index], digest[index]);
            }
        }
        digest
    }
}

// Inlined in another crate, these two have come out an eighth slower.
#[inline(never)]
fn first_word(key: &[u8]) -> u32 {
    digest(key)[0]
}

#[inline(never)]
fn whole(key: &[u8]) -> [u32; 4] {
    digest(key)
}

#[inline(always)]
fn digest(key: &[u8]) -> [u32; 4] {
    let (blocks, rest) = key.as_chunks();
    let mut last = [[0; BLOCK]; 2];
    // Only whole words are stored, since a load that spans two stores waits for both to land.
    let whole = rest.len() & !3;
    copy_short(&rest[..whole], &mut last[0]);
    let marked = bytes::after_words(key) | u32::from(END_MARK) << (8 * (key.len() % 4));
    last[0][whole..whole + 4].copy_from_slice(&marked.to_le_bytes());
    let (extra, last) = last.split_at_mut(usize::from(rest.len() >= BLOCK - LENGTH_BYTES));
    let bits = (key.len() as u64).wrapping_mul(8);
    last[0][BLOCK - LENGTH_BYTES..].copy_from_slice(&bits.to_le_bytes());
    let mut state = INITIAL.map(Wrapping);
    for block in blocks.iter().chain(&*extra) {
        state = compress(state, block);
    }
    // The compiler drops the last three steps when only the first word is used.
    let state = compress(state, &last[0]);
    std::array::from_fn(|index| state[index].0)
}

/// [`Md5`] for keys of under 56 bytes, whose lanes have no state to carry or to choose among.
pub(super) struct OneBlock;

impl<const WORDS: usize> Algorithm<WORDS> for OneBlock {
    const BREAK_EVEN: BreakEven = <Md5 as Algorithm>::BREAK_EVEN;
    const AT_ONCE: usize = <Md5 as Algorithm>::AT_ONCE;
    const TAKES_TIME_BY_LENGTH: bool = false;
    type Quick = Self;

    fn one(key: &[u8]) -> [u32; WORDS] {
        Md5::one(key)
    }

    #[inline(always)]
    fn lanes<V: Vector>(mut group: Group<V>) -> [V; WORDS] {
        let lengths = group.lengths;
        // MD5 leaves the CPU's load units idle, so this costs nothing if the keys are in the cache.
        group.fetch_ahead(0);
        let mut block = match group.can_load_marked() {
            true => group.load_marked(END_MARK),
            false => load_with_end_marks(&mut group, 0),
        };
        block.set_word(14, lengths << 3);
        let state = compress_lanes(initial(lengths), &block);
        *state.first_chunk().expect("at most four words")
    }
}

#[inline(always)]
fn initial<W: Word>(any: W) -> [W; 4] {
    let [a, b, c, d] = INITIAL;
    [any.splat(a), any.splat(b), any.splat(c), any.splat(d)]
}

/// Loads the block of this `number`, and marks the end of each key that has it there.
#[inline(always)]
fn load_with_end_marks<'a, V: Vector>(group: &'a mut Group<V>, number: usize) -> Block<'a, V> {
    let (lengths, shortest, longest) = (group.lengths, group.shortest, group.longest);
    let (mut block, first_word) = (group.load(number * BLOCK), 16 * number);
    let zero = lengths.splat(0);
    let mut mark = zero.splat(END_MARK.into());
    mark = (lengths & zero.splat(1)).if_equal(0, mark, mark << 8);
    mark = (lengths & zero.splat(2)).if_equal(0, mark, mark << 16);
    let marked_word = (lengths >> 2) - zero.splat(first_word as u32);
    let end = (longest / 4 + 1).saturating_sub(first_word).min(16);
    for index in (shortest / 4).saturating_sub(first_word)..end {
        let word = block.word(index) | marked_word.if_equal(index as u32, mark, zero);
        block.set_word(index, word);
    }
    block
}

/// Copies less than a block to the start of `block`, without the branches of `memcpy`.
#[inline(always)]
fn copy_short(bytes: &[u8], block: &mut [u8; BLOCK]) {
    match bytes.len().checked_sub(16) {
        Some(last) => {
            for start in [0, last.min(16), last.min(32), last] {
                block[start..start + 16].copy_from_slice(&bytes[start..start + 16]);
            }
        }
        None => block[..16].copy_from_slice(&bytes::first(bytes).to_le_bytes()),
    }
}

/// The sixteen words of a block.
trait Message<W>: Copy {
    fn word(self, index: usize) -> W;
}

impl Message<Scalar> for &[u8; BLOCK] {
    #[inline(always)]
    fn word(self, index: usize) -> Scalar {
        Wrapping(u32::from_le_bytes(self.as_chunks().0[index]))
    }
}

impl<V: Vector> Message<V> for &Block<'_, V> {
    #[inline(always)]
    fn word(self, index: usize) -> V {
        Block::word(self, index)
    }
}

#[inline(always)]
fn compress<W: Word>(state: [W; 4], message: impl Message<W>) -> [W; 4] {
    // Constants that the compiler can see, it adds last, which lengthens the critical path.
    let sines = black_box(&SINES);
    let next = round::<W, 0>(state, message, sines);
    let next = round::<W, 1>(next, message, sines);
    let next = round::<W, 2>(next, message, sines);
    let [a, b, c, d] = round::<W, 3>(next, message, sines);
    [state[0] + a, state[1] + b, state[2] + c, state[3] + d]
}

/// Written out for several registers, [`compress`] would crowd the CPU's cache of decoded
/// instructions, and the compiler would copy the message to the stack.
#[inline(always)]
fn compress_lanes<V: Vector>(state: [V; 4], message: &Block<V>) -> [V; 4] {
    if const { V::REGISTERS == 1 } {
        return compress(state, message);
    }
    let sines = black_box(&SINES);
    let next = looped::<V, 0>(state, message, sines, 4);
    let next = looped::<V, 1>(next, message, sines, 4);
    let next = looped::<V, 2>(next, message, sines, 4);
    let next = looped::<V, 3>(next, message, sines, 3);
    // Apart, so that the steps that nothing needs are dropped.
    let [a, b, c, d] = four_steps::<V, 3>(next, message, sines, 12);
    [state[0] + a, state[1] + b, state[2] + c, state[3] + d]
}

/// The first `quarters` of a round.
#[inline(always)]
fn looped<V: Vector, const ROUND: usize>(
    mut state: [V; 4],
    message: &Block<V>,
    sines: &[u32; 64],
    quarters: usize,
) -> [V; 4] {
    for quarter in 0..black_box(quarters) {
        state = four_steps::<V, ROUND>(state, message, sines, 4 * (quarter % 4));
    }
    state
}

/// Written out, since the compiler would keep a loop and with it the steps that nothing needs.
#[inline(always)]
fn round<W: Word, const ROUND: usize>(
    state: [W; 4],
    message: impl Message<W>,
    sines: &[u32; 64],
) -> [W; 4] {
    let state = four_steps::<W, ROUND>(state, message, sines, 0);
    let state = four_steps::<W, ROUND>(state, message, sines, 4);
    let state = four_steps::<W, ROUND>(state, message, sines, 8);
    four_steps::<W, ROUND>(state, message, sines, 12)
}

#[inline(always)]
fn four_steps<W: Word, const ROUND: usize>(
    state: [W; 4],
    message: impl Message<W>,
    sines: &[u32; 64],
    first: usize,
) -> [W; 4] {
    let bits = [
        [7, 12, 17, 22],
        [5, 9, 14, 20],
        [4, 11, 16, 23],
        [6, 10, 15, 21],
    ][ROUND];
    let state = step::<W, ROUND>(state, message, sines, first, bits[0]);
    let state = step::<W, ROUND>(state, message, sines, first + 1, bits[1]);
    let state = step::<W, ROUND>(state, message, sines, first + 2, bits[2]);
    step::<W, ROUND>(state, message, sines, first + 3, bits[3])
}

/// One step, after which the words change roles. `b` is the newest, so it is used last.
#[inline(always)]
fn step<W: Word, const ROUND: usize>(
    [a, b, c, d]: [W; 4],
    message: impl Message<W>,
    sines: &[u32; 64],
    index: usize,
    bits: usize,
) -> [W; 4] {
    let word = message.word(([0, 1, 5, 0][ROUND] + [1, 5, 3, 7][ROUND] * index) % 16);
    let early = (a + word + a.splat(sines[16 * ROUND + index])).settled();
    let sum = match ROUND {
        0 => early + (d ^ (b & (c ^ d))),
        1 => (early + (c & (d ^ d.splat(!0)))).settled() + (b & d),
        2 => early + (b ^ (c ^ d)),
        _ => early + (c ^ (b | (d ^ d.splat(!0)))),
    };
    [d, b + sum.rotate(bits), b, c]
}
