//! The NEON back end, compiled only for targets that always have NEON.

use std::arch::aarch64::*;

use super::pair::Pair;
use super::vector::{self, register};
use super::window::{Padded, WINDOW};
use crate::hash::algorithm::Algorithm;
use crate::hash::word::Word;

pub(super) const LANES: usize = 4;

#[target_feature(enable = "neon")]
pub(super) fn hash<A: Algorithm<WORDS>, const WORDS: usize>(
    keys: &[&[u8]],
    digests: &mut [[u32; WORDS]],
) {
    let one = Neon(vdupq_n_u32(0));
    vector::hash::<A, WORDS, _>(Pair::of(Pair::of(one)), one, keys, digests);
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
#[inline(never)]
fn load_block(lengths: Neon, keys: &[&[u8]; LANES], offset: usize, longest: usize) -> [Neon; 16] {
    let mut spare = [[0; WINDOW]; LANES];
    let keys = Padded::all(keys, &mut spare);
    let size = vdupq_n_u32(WINDOW as u32);
    let last_start = vqsubq_u32(lengths.0, size);
    // A table look-up gives zero where an index passes 15.
    let in_order = vcombine_u8(
        vcreate_u8(0x0706_0504_0302_0100),
        vcreate_u8(0x0f0e_0d0c_0b0a_0908),
    );

    let mut block = [lengths.splat(0); 16];
    for (number, words) in block.as_chunks_mut().0.iter_mut().enumerate() {
        let offset = offset + number * WINDOW;
        if offset >= longest {
            break;
        }
        let moved_back = vminq_u32(vqsubq_u32(vdupq_n_u32(offset as u32), last_start), size);
        let mut rows = [vdupq_n_u32(0); LANES];
        for (lane, row) in rows.iter_mut().enumerate() {
            // SAFETY: the window is 16 readable bytes, and the load needs no alignment.
            let window = unsafe { vld1q_u8(keys[lane].window(offset).as_ptr()) };
            let shift = vqtbl1q_u8(vreinterpretq_u8_u32(moved_back), vdupq_n_u8(4 * lane as u8));
            *row = vreinterpretq_u32_u8(vqtbl1q_u8(window, vaddq_u8(in_order, shift)));
        }
        *words = transpose(rows);
    }
    block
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
