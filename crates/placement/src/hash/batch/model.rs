//! A back end in plain Rust with the shape of AVX-512's, so that any CPU tests the shared code at
//! that width: 16 lanes, 32 registers, and loads that fill the whole block.

use std::array::from_fn;

use super::group;
use super::measured::Measured;
use super::vector::{BLOCK, Room, register};
use crate::hash::algorithm::Algorithm;
use crate::hash::word::Word;

pub(super) const LANES: usize = 16;
const REGISTERS: usize = 32;

pub(super) fn hash<A: Algorithm<WORDS>, const WORDS: usize>(
    keys: Measured,
    digests: &mut [[u32; WORDS]],
) {
    group::hash::<A, WORDS, REGISTERS>(Model([0; LANES]), keys, digests);
}

type Lanes = [u32; LANES];

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Model(Lanes);

register! {
    Model,
    operators {
        Add::add = add,
        Sub::sub = sub,
        Mul::mul = mul,
        BitAnd::bitand = and,
        BitOr::bitor = or,
        BitXor::bitxor = xor,
    }
    shifts {
        Shl::shl = |value, bits| shl(value, [bits as u32; LANES]),
        Shr::shr = |value, bits| shr(value, [bits as u32; LANES]),
    }
    bounds {
        min = min,
        least = least,
        max = max,
        greatest = greatest,
    }
}

// They stay out of line, or the tests would take minutes to compile.
macro_rules! instructions {
    ($($name:ident = |$a:ident, $b:ident| $body:expr,)*) => {$(
        #[inline(never)]
        fn $name(mut lanes: Lanes, others: Lanes) -> Lanes {
            for (lane, $b) in lanes.iter_mut().zip(others) {
                let $a = *lane;
                *lane = $body;
            }
            lanes
        }
    )*};
}

instructions! {
    add = |a, b| a.wrapping_add(b),
    sub = |a, b| a.wrapping_sub(b),
    mul = |a, b| a.wrapping_mul(b),
    and = |a, b| a & b,
    or = |a, b| a | b,
    xor = |a, b| a ^ b,
    shl = |a, b| a << b,
    shr = |a, b| a >> b,
    shr_signed = |a, b| (a as i32 >> b) as u32,
    min = |a, b| a.min(b),
    max = |a, b| a.max(b),
    is_above = |a, b| u32::from(a > b),
    is_equal = |a, b| u32::from(a == b),
}

fn least(lanes: Lanes) -> u32 {
    lanes.into_iter().fold(u32::MAX, u32::min)
}

fn greatest(lanes: Lanes) -> u32 {
    lanes.into_iter().fold(0, u32::max)
}

#[inline(never)]
fn select(mask: Lanes, then: Model, otherwise: Model) -> Model {
    Model(from_fn(|lane| {
        [&otherwise, &then][mask[lane] as usize].0[lane]
    }))
}

impl Word for Model {
    fn splat(self, value: u32) -> Self {
        Self([value; LANES])
    }

    fn shr_signed(self, bits: usize) -> Self {
        Self(shr_signed(self.0, [bits as u32; LANES]))
    }

    fn if_above(self, bound: u32, then: Self, otherwise: Self) -> Self {
        select(is_above(self.0, [bound; LANES]), then, otherwise)
    }

    fn if_equal(self, value: u32, then: Self, otherwise: Self) -> Self {
        select(is_equal(self.0, [value; LANES]), then, otherwise)
    }
}

fn load_blocks(&(mut keys): &Measured, offset: usize, rooms: &mut [Room<Model>]) {
    for room in rooms {
        let mut block = [Model([0; LANES]); 16];
        for (lane, key) in keys.take(LANES).iter().enumerate() {
            let inside = &key[offset.min(key.len())..(offset + BLOCK).min(key.len())];
            let mut bytes = [0; BLOCK];
            bytes[..inside.len()].copy_from_slice(inside);
            for (word, &bytes) in block.iter_mut().zip(bytes.as_chunks().0) {
                word.0[lane] = u32::from_le_bytes(bytes);
            }
        }
        for (quarter, &words) in room.iter_mut().zip(block.as_chunks().0) {
            quarter.write(words);
        }
    }
}
