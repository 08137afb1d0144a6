//! The AVX2 back end.

use std::arch::x86_64::*;

use super::pair::Pair;
use super::vector::{self, register};
use super::window::{Padded, WINDOW};
use crate::hash::algorithm::Algorithm;
use crate::hash::word::Word;

pub(super) const LANES: usize = 8;

pub(super) fn is_available() -> bool {
    is_x86_feature_detected!("avx2")
}

#[target_feature(enable = "avx2")]
pub(super) fn hash<A: Algorithm<WORDS>, const WORDS: usize>(
    keys: &[&[u8]],
    digests: &mut [[u32; WORDS]],
) {
    let one = Avx2(_mm256_setzero_si256());
    vector::hash::<A, WORDS, _>(Pair::of(Pair::of(one)), one, keys, digests);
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
}

impl Word for Avx2 {
    #[inline(always)]
    fn splat(self, value: u32) -> Self {
        // SAFETY: `self` proves that the CPU has AVX2.
        Self(unsafe { _mm256_set1_epi32(value as i32) })
    }

    #[inline(always)]
    fn shr_signed(self, bits: usize) -> Self {
        // SAFETY: `self` proves that the CPU has AVX2.
        Self(unsafe { _mm256_sra_epi32(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    #[inline(always)]
    fn if_above(self, bound: u32, then: Self, otherwise: Self) -> Self {
        let bound = self.splat(bound).0;
        // SAFETY: `self` proves that the CPU has AVX2.
        Self(unsafe { _mm256_blendv_epi8(otherwise.0, then.0, _mm256_cmpgt_epi32(self.0, bound)) })
    }

    #[inline(always)]
    fn if_equal(self, value: u32, then: Self, otherwise: Self) -> Self {
        let value = self.splat(value).0;
        // SAFETY: `self` proves that the CPU has AVX2.
        Self(unsafe { _mm256_blendv_epi8(otherwise.0, then.0, _mm256_cmpeq_epi32(self.0, value)) })
    }
}

#[target_feature(enable = "avx2")]
#[inline(never)]
fn load_block(lengths: Avx2, keys: &[&[u8]; LANES], offset: usize, longest: usize) -> [Avx2; 16] {
    let mut spare = [[0; WINDOW]; LANES];
    let keys = Padded::all(keys, &mut spare);
    let size = lengths.splat(WINDOW as u32);
    let last_start = Avx2(_mm256_max_epu32(lengths.0, size.0)) - size;
    // A shuffle gives zero where an index has its top bit set, as these do once they pass 15.
    let in_order =
        _mm256_broadcastsi128_si256(_mm_set_epi64x(0x7f7e_7d7c_7b7a_7978, 0x7776_7574_7372_7170));

    let mut block = [lengths.splat(0); 16];
    for (number, words) in block.as_chunks_mut().0.iter_mut().enumerate() {
        let offset = offset + number * WINDOW;
        if offset >= longest {
            break;
        }
        let overrun = lengths.splat(offset as u32) - last_start;
        let moved_back =
            _mm256_min_epi32(_mm256_max_epi32(overrun.0, _mm256_setzero_si256()), size.0);
        // Each row holds one key in its low half, and the key four lanes on in its high half.
        let mut rows = [_mm256_setzero_si256(); 4];
        for (lane, row) in rows.iter_mut().enumerate() {
            let (low, high) = (keys[lane].window(offset), keys[lane + 4].window(offset));
            // SAFETY: both windows are 16 readable bytes, and the load needs no alignment.
            let windows = unsafe { _mm256_loadu2_m128i(high.as_ptr().cast(), low.as_ptr().cast()) };
            let shift = _mm256_shuffle_epi8(moved_back, _mm256_set1_epi8(4 * lane as i8));
            *row = _mm256_shuffle_epi8(windows, _mm256_add_epi8(in_order, shift));
        }
        *words = transpose(rows);
    }
    block
}

/// Transposes the 4 × 4 words in each half.
#[target_feature(enable = "avx2")]
#[inline]
fn transpose([a, b, c, d]: [__m256i; 4]) -> [Avx2; 4] {
    let (ab_low, ab_high) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
    let (cd_low, cd_high) = (_mm256_unpacklo_epi32(c, d), _mm256_unpackhi_epi32(c, d));
    [
        Avx2(_mm256_unpacklo_epi64(ab_low, cd_low)),
        Avx2(_mm256_unpackhi_epi64(ab_low, cd_low)),
        Avx2(_mm256_unpacklo_epi64(ab_high, cd_high)),
        Avx2(_mm256_unpackhi_epi64(ab_high, cd_high)),
    ]
}
