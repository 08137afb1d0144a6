//! The AVX2 back end.

mod load;

use std::arch::asm;
use std::arch::x86_64::*;

use self::load::load_blocks;
use super::group;
use super::measured::Measured;
use super::vector::{Room, register};
use crate::hash::algorithm::Algorithm;
use crate::hash::word::Word;

pub(super) const LANES: usize = 8;
const REGISTERS: usize = 16;

pub(super) fn is_available() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
}

#[target_feature(enable = "avx2")]
pub(super) fn hash<A: Algorithm<WORDS>, const WORDS: usize>(
    keys: Measured,
    digests: &mut [[u32; WORDS]],
) {
    let one = Avx2(_mm256_setzero_si256());
    group::hash::<A, WORDS, REGISTERS>(one, keys, digests);
}

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Avx2(__m256i);

register! {
    Avx2,
    operators {
        Add::add = _mm256_add_epi32,
        Sub::sub = _mm256_sub_epi32,
        Mul::mul = _mm256_mullo_epi32,
        BitAnd::bitand = _mm256_and_si256,
        BitOr::bitor = _mm256_or_si256,
        BitXor::bitxor = _mm256_xor_si256,
    }
    shifts {
        Shl::shl = |value, bits| _mm256_sll_epi32(value, _mm_cvtsi32_si128(bits)),
        Shr::shr = |value, bits| _mm256_srl_epi32(value, _mm_cvtsi32_si128(bits)),
    }
    bounds {
        min = _mm256_min_epu32,
        least = least,
        max = _mm256_max_epu32,
        greatest = greatest,
    }

    const SHORTEST_TO_LINE_UP: usize = load::WINDOW;

    #[inline(always)]
    fn line_up_at_ends(self, keys: &Measured, rooms: &mut [Room<Self>]) {
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe { load::line_up_at_ends(keys, rooms) }
    }

    #[inline(always)]
    fn load_marked(self, keys: &Measured, mark: u8, rooms: &mut [Room<Self>]) {
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe { load::load_marked(keys, mark, rooms) }
    }
}

impl Word for Avx2 {
    #[inline(always)]
    fn splat(self, value: u32) -> Self {
        // SAFETY: `self` proves that the CPU has AVX2.
        Self(unsafe { _mm256_set1_epi32(value as i32) })
    }

    #[inline(always)]
    fn settled(self) -> Self {
        // SAFETY: `self` proves that the CPU has AVX2.
        Self(unsafe { settled(self.0) })
    }

    #[inline(always)]
    fn shr_signed(self, bits: usize) -> Self {
        // SAFETY: `self` proves that the CPU has AVX2.
        Self(unsafe { _mm256_sra_epi32(self.0, _mm_cvtsi32_si128(bits as i32)) })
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
        // SAFETY: `self` proves that the CPU has AVX2.
        Self(unsafe { _mm256_madd_epi16(_mm256_maddubs_epi16(unsigned, signed), scale) })
    }

    #[inline(always)]
    fn if_above(self, bound: u32, then: Self, otherwise: Self) -> Self {
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe {
            select(
                _mm256_cmpgt_epi32(self.0, self.splat(bound).0),
                then,
                otherwise,
            )
        }
    }

    #[inline(always)]
    fn if_equal(self, value: u32, then: Self, otherwise: Self) -> Self {
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe {
            select(
                _mm256_cmpeq_epi32(self.0, self.splat(value).0),
                then,
                otherwise,
            )
        }
    }
}

#[target_feature(enable = "avx2")]
#[inline]
fn settled(mut value: __m256i) -> __m256i {
    // SAFETY: it has no instruction.
    unsafe {
        asm!("/* {} */", inout(ymm_reg) value, options(pure, nomem, nostack, preserves_flags))
    };
    value
}

#[target_feature(enable = "avx2")]
#[inline]
fn select(mask: __m256i, then: Avx2, otherwise: Avx2) -> Avx2 {
    Avx2(_mm256_blendv_epi8(otherwise.0, then.0, mask))
}

#[target_feature(enable = "avx2")]
#[inline]
fn greatest(lanes: __m256i) -> u32 {
    let four = _mm_max_epu32(
        _mm256_castsi256_si128(lanes),
        _mm256_extracti128_si256::<1>(lanes),
    );
    let two = _mm_max_epu32(four, _mm_shuffle_epi32::<0b11_10>(four));
    _mm_cvtsi128_si32(_mm_max_epu32(two, _mm_shuffle_epi32::<1>(two))) as u32
}

#[target_feature(enable = "avx2")]
#[inline]
fn least(lanes: __m256i) -> u32 {
    !greatest(_mm256_xor_si256(lanes, _mm256_set1_epi32(-1)))
}
