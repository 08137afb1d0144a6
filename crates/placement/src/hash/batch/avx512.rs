//! The AVX-512 back end.

use std::arch::x86_64::*;

use super::group;
use super::measured::Measured;
use super::vector::{BLOCK, Room, register};
use crate::hash::algorithm::Algorithm;
use crate::hash::word::Word;

pub(super) const LANES: usize = 16;
const REGISTERS: usize = 32;

pub(super) fn is_available() -> bool {
    super::avx2::is_available()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512dq")
}

#[target_feature(enable = "avx512f,avx512bw,bmi2")]
pub(super) fn hash<A: Algorithm<WORDS>, const WORDS: usize>(
    keys: Measured,
    digests: &mut [[u32; WORDS]],
) {
    let one = Avx512(_mm512_setzero_si512());
    group::hash::<A, WORDS, REGISTERS>(one, keys, digests);
}

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Avx512(__m512i);

register! {
    Avx512,
    operators {
        Add::add = _mm512_add_epi32,
        Sub::sub = _mm512_sub_epi32,
        Mul::mul = _mm512_mullo_epi32,
        BitAnd::bitand = _mm512_and_si512,
        BitOr::bitor = _mm512_or_si512,
        BitXor::bitxor = _mm512_xor_si512,
    }
    shifts {
        Shl::shl = |value, bits| _mm512_sll_epi32(value, _mm_cvtsi32_si128(bits)),
        Shr::shr = |value, bits| _mm512_srl_epi32(value, _mm_cvtsi32_si128(bits)),
    }
    bounds {
        min = _mm512_min_epu32,
        least = _mm512_reduce_min_epu32,
        max = _mm512_max_epu32,
        greatest = _mm512_reduce_max_epu32,
    }
}

impl Word for Avx512 {
    #[inline(always)]
    fn splat(self, value: u32) -> Self {
        // SAFETY: `self` proves that the CPU has AVX-512.
        Self(unsafe { _mm512_set1_epi32(value as i32) })
    }

    #[inline(always)]
    fn rotate(self, bits: usize) -> Self {
        // SAFETY: `self` proves that the CPU has AVX-512.
        Self(unsafe { _mm512_rolv_epi32(self.0, self.splat(bits as u32).0) })
    }

    #[inline(always)]
    fn shr_signed(self, bits: usize) -> Self {
        // SAFETY: `self` proves that the CPU has AVX-512.
        Self(unsafe { _mm512_sra_epi32(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    // Two multiply-adds pick, widen and scale the byte, and leave the shift units free.
    #[inline(always)]
    fn char_times<const SIGNED: bool>(self, index: usize, factor: i16) -> Self {
        let pick = self.splat(0x0001_0001 << (8 * (index % 2))).0;
        let scale = self.splat(u32::from(factor as u16) << (16 * (index / 2))).0;
        let (unsigned, signed) = if SIGNED {
            (pick, self.0)
        } else {
            (self.0, pick)
        };
        // SAFETY: `self` proves that the CPU has AVX-512.
        Self(unsafe { _mm512_madd_epi16(_mm512_maddubs_epi16(unsigned, signed), scale) })
    }

    #[inline(always)]
    fn if_above(self, bound: u32, then: Self, otherwise: Self) -> Self {
        let bound = self.splat(bound).0;
        // SAFETY: `self` proves that the CPU has AVX-512.
        Self(unsafe {
            _mm512_mask_blend_epi32(_mm512_cmpgt_epu32_mask(self.0, bound), otherwise.0, then.0)
        })
    }

    #[inline(always)]
    fn if_equal(self, value: u32, then: Self, otherwise: Self) -> Self {
        let value = self.splat(value).0;
        // SAFETY: `self` proves that the CPU has AVX-512.
        Self(unsafe {
            _mm512_mask_blend_epi32(_mm512_cmpeq_epu32_mask(self.0, value), otherwise.0, then.0)
        })
    }
}

/// A masked load gets a whole block at once, so this has no use for the bounds.
#[target_feature(enable = "avx512f,avx512bw,bmi2")]
fn load_blocks(&(mut keys): &Measured, offset: usize, rooms: &mut [Room<Avx512>]) {
    for room in rooms {
        // Most keys have only a first block, which takes less arithmetic to find.
        match offset {
            0 => load_from::<true>(keys.take(LANES), offset, room),
            _ => load_from::<false>(keys.take(LANES), offset, room),
        }
    }
}

#[target_feature(enable = "avx512f,avx512bw,bmi2")]
#[inline]
fn load_from<const FIRST: bool>(keys: Measured, offset: usize, room: &mut Room<Avx512>) {
    assert!(keys.count() == LANES);
    let load = |lane: usize| {
        let key = keys.key(lane);
        let rest = if FIRST {
            key
        } else {
            &key[offset.min(key.len())..]
        };
        let inside = _bzhi_u64(!0, rest.len().min(BLOCK) as u32);
        // SAFETY: the mask selects only bytes of `rest`, and the CPU does not touch the others.
        unsafe { _mm512_maskz_loadu_epi8(inside, rest.as_ptr().cast()) }
    };
    let quarters =
        |lane| transpose_quarters([load(lane), load(lane + 4), load(lane + 8), load(lane + 12)]);
    let (a, b, c, d) = (quarters(0), quarters(1), quarters(2), quarters(3));
    for (number, words) in room.iter_mut().enumerate() {
        words.write(transpose_words([
            a[number], b[number], c[number], d[number],
        ]));
    }
}

/// Transposes 4 × 4 quarters of 16 bytes.
#[target_feature(enable = "avx512f")]
#[inline]
fn transpose_quarters([a, b, c, d]: [__m512i; 4]) -> [__m512i; 4] {
    const LOW: i32 = 0b01_00_01_00;
    const HIGH: i32 = 0b11_10_11_10;
    const EVEN: i32 = 0b10_00_10_00;
    const ODD: i32 = 0b11_01_11_01;
    let (ab_low, ab_high) = (
        _mm512_shuffle_i32x4::<LOW>(a, b),
        _mm512_shuffle_i32x4::<HIGH>(a, b),
    );
    let (cd_low, cd_high) = (
        _mm512_shuffle_i32x4::<LOW>(c, d),
        _mm512_shuffle_i32x4::<HIGH>(c, d),
    );
    [
        _mm512_shuffle_i32x4::<EVEN>(ab_low, cd_low),
        _mm512_shuffle_i32x4::<ODD>(ab_low, cd_low),
        _mm512_shuffle_i32x4::<EVEN>(ab_high, cd_high),
        _mm512_shuffle_i32x4::<ODD>(ab_high, cd_high),
    ]
}

/// Transposes the 4 × 4 words in each quarter.
#[target_feature(enable = "avx512f")]
#[inline]
fn transpose_words([a, b, c, d]: [__m512i; 4]) -> [Avx512; 4] {
    let (ab_low, ab_high) = (_mm512_unpacklo_epi32(a, b), _mm512_unpackhi_epi32(a, b));
    let (cd_low, cd_high) = (_mm512_unpacklo_epi32(c, d), _mm512_unpackhi_epi32(c, d));
    [
        Avx512(_mm512_unpacklo_epi64(ab_low, cd_low)),
        Avx512(_mm512_unpackhi_epi64(ab_low, cd_low)),
        Avx512(_mm512_unpacklo_epi64(ab_high, cd_high)),
        Avx512(_mm512_unpackhi_epi64(ab_high, cd_high)),
    ]
}
