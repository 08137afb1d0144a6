//! The NEON back end, compiled only for targets that always have NEON.

use std::arch::aarch64::*;
use std::mem::MaybeUninit;

use super::group;
use super::measured::Measured;
use super::vector::{Room, Vector, register};
use super::window::{self, WINDOW};
use crate::hash::algorithm::Algorithm;
use crate::hash::bytes;
use crate::hash::word::Word;

pub(super) const LANES: usize = 4;
const REGISTERS: usize = 32;

#[target_feature(enable = "neon")]
pub(super) fn hash<A: Algorithm<WORDS>, const WORDS: usize>(
    keys: Measured,
    digests: &mut [[u32; WORDS]],
) {
    let one = Neon(vdupq_n_u32(0));
    group::hash::<A, WORDS, REGISTERS>(one, keys, digests);
}

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Neon(uint32x4_t);

register! {
    Neon,
    operators {
        Add::add = vaddq_u32,
        Sub::sub = vsubq_u32,
        Mul::mul = vmulq_u32,
        BitAnd::bitand = vandq_u32,
        BitOr::bitor = vorrq_u32,
        BitXor::bitxor = veorq_u32,
    }
    shifts {
        Shl::shl = |value, bits| vshlq_u32(value, vdupq_n_s32(bits)),
        Shr::shr = |value, bits| vshlq_u32(value, vdupq_n_s32(-bits)),
    }
    bounds {
        min = vminq_u32,
        least = vminvq_u32,
        max = vmaxq_u32,
        greatest = vmaxvq_u32,
    }
}

impl Word for Neon {
    #[inline(always)]
    fn splat(self, value: u32) -> Self {
        // SAFETY: the target has NEON.
        Self(unsafe { vdupq_n_u32(value) })
    }

    #[inline(always)]
    fn shr_signed(self, bits: usize) -> Self {
        // SAFETY: the target has NEON.
        Self(unsafe {
            vreinterpretq_u32_s32(vshlq_s32(
                vreinterpretq_s32_u32(self.0),
                vdupq_n_s32(-(bits as i32)),
            ))
        })
    }

    #[inline(always)]
    fn if_above(self, bound: u32, then: Self, otherwise: Self) -> Self {
        // SAFETY: the target has NEON.
        Self(unsafe { vbslq_u32(vcgtq_u32(self.0, vdupq_n_u32(bound)), then.0, otherwise.0) })
    }

    #[inline(always)]
    fn if_equal(self, value: u32, then: Self, otherwise: Self) -> Self {
        // SAFETY: the target has NEON.
        Self(unsafe { vbslq_u32(vceqq_u32(self.0, vdupq_n_u32(value)), then.0, otherwise.0) })
    }
}

#[target_feature(enable = "neon")]
fn load_blocks(&(mut keys): &Measured, offset: usize, rooms: &mut [Room<Neon>]) {
    for room in rooms {
        load_block(keys.take(LANES), offset, room);
    }
}

#[target_feature(enable = "neon")]
#[inline]
fn load_block(keys: Measured, offset: usize, quarters: &mut Room<Neon>) {
    let (zero, longest) = (Neon(vdupq_n_u32(0)), keys.bounds().longest);
    let lengths = zero.read(keys.low_lengths());
    let mut rows = [zero.0; LANES];
    let mut number = 0;
    if offset == 0 {
        for (row, key) in rows.iter_mut().zip(keys.iter()) {
            *row = vreinterpretq_u32_u8(load_first(key));
        }
        quarters[0].write(transpose(rows));
        number = 1;
    }
    // A table look-up gives zero where an index is past 15.
    let in_order = load(&[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
    while number < 4 && offset + number * WINDOW < longest {
        let offset = offset + number * WINDOW;
        let overrun = vqsubq_u32(vdupq_n_u32((offset + WINDOW) as u32), lengths.0);
        let overrun = vreinterpretq_u8_u32(vminq_u32(overrun, vdupq_n_u32(WINDOW as u32)));
        for (lane, row) in rows.iter_mut().enumerate() {
            let window = load(window::at(keys.key(lane), offset));
            let shift = vqtbl1q_u8(overrun, vdupq_n_u8(4 * lane as u8));
            *row = vreinterpretq_u32_u8(vqtbl1q_u8(window, vaddq_u8(in_order, shift)));
        }
        quarters[number].write(transpose(rows));
        number += 1;
    }
    quarters[number..].fill(MaybeUninit::new([zero; 4]));
}

#[inline(always)]
fn load_first(key: &[u8]) -> uint8x16_t {
    match key.first_chunk() {
        Some(window) => load(window),
        None => load(&bytes::first(key).to_le_bytes()),
    }
}

#[inline(always)]
fn load(window: &[u8; WINDOW]) -> uint8x16_t {
    // SAFETY: the target has NEON, the window is 16 readable bytes, and no alignment is needed.
    unsafe { vld1q_u8(window.as_ptr()) }
}

#[target_feature(enable = "neon")]
#[inline]
fn transpose([a, b, c, d]: [uint32x4_t; 4]) -> [Neon; 4] {
    let (ac_low, ac_high) = (vzip1q_u32(a, c), vzip2q_u32(a, c));
    let (bd_low, bd_high) = (vzip1q_u32(b, d), vzip2q_u32(b, d));
    [
        Neon(vzip1q_u32(ac_low, bd_low)),
        Neon(vzip2q_u32(ac_low, bd_low)),
        Neon(vzip1q_u32(ac_high, bd_high)),
        Neon(vzip2q_u32(ac_high, bd_high)),
    ]
}
