//! The AVX2 back end.

use std::arch::x86_64::*;

use super::pair::Pair;
use super::vector::{self, register};
use super::window::{self, WINDOW};
use crate::hash::algorithm::Algorithm;
use crate::hash::bytes;
use crate::hash::word::Word;

pub(super) const LANES: usize = 8;
const REGISTERS: usize = 16;

pub(super) fn is_available() -> bool {
    is_x86_feature_detected!("avx2")
}

#[target_feature(enable = "avx2")]
pub(super) fn hash<A: Algorithm<WORDS>, const WORDS: usize>(
    keys: &[&[u8]],
    digests: &mut [[u32; WORDS]],
) {
    let one = Avx2(_mm256_setzero_si256());
    if const { 4 * A::STATE_WORDS < REGISTERS } {
        vector::hash::<A, WORDS, _>(Pair::of(Pair::of(one)), one, keys, digests);
    } else {
        vector::hash::<A, WORDS, _>(Pair::of(one), one, keys, digests);
    }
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
    fn pick(self, table: &[u32; 8]) -> Self {
        // SAFETY: `self` proves that the CPU has AVX2, and the table is 32 readable bytes.
        Self(unsafe {
            _mm256_permutevar8x32_epi32(_mm256_loadu_si256(table.as_ptr().cast()), self.0)
        })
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
fn select(mask: __m256i, then: Avx2, otherwise: Avx2) -> Avx2 {
    Avx2(_mm256_or_si256(
        _mm256_and_si256(mask, then.0),
        _mm256_andnot_si256(mask, otherwise.0),
    ))
}

/// Each row holds one key in its low half, and the key four lanes on in its high half.
#[target_feature(enable = "avx2")]
fn load_block(
    lengths: Avx2,
    keys: &[&[u8]; LANES],
    offset: usize,
    longest: usize,
    block: &mut [Avx2; 16],
) {
    let zero = lengths.splat(0);
    let mut rows = [zero.0; 4];
    let (quarters, _) = block.as_chunks_mut();
    let mut number = 0;
    if offset == 0 {
        let short = _mm256_cmpgt_epi32(_mm256_set1_epi32(WINDOW as i32), lengths.0);
        if _mm256_movemask_epi8(short) == 0 {
            for (lane, row) in rows.iter_mut().enumerate() {
                *row = _mm256_set_m128i(
                    load(window::at(keys[lane + 4], 0)),
                    load(window::at(keys[lane], 0)),
                );
            }
        } else {
            for (lane, row) in rows.iter_mut().enumerate() {
                *row = _mm256_set_m128i(load_first(keys[lane + 4]), load_first(keys[lane]));
            }
        }
        quarters[0] = transpose(rows);
        number = 1;
    }
    // A shuffle gives zero where an index has its top bit set, as these do past 15.
    let in_order =
        _mm256_broadcastsi128_si256(_mm_set_epi64x(0x7f7e_7d7c_7b7a_7978, 0x7776_7574_7372_7170));
    while number < 4 && offset + number * WINDOW < longest {
        let offset = offset + number * WINDOW;
        let overrun = lengths.splat((offset + WINDOW) as u32) - lengths;
        let overrun = _mm256_min_epi32(
            _mm256_max_epi32(overrun.0, zero.0),
            _mm256_set1_epi32(WINDOW as i32),
        );
        for (lane, row) in rows.iter_mut().enumerate() {
            let low = load(window::at(keys[lane], offset));
            let high = load(window::at(keys[lane + 4], offset));
            let shift = _mm256_shuffle_epi8(overrun, _mm256_set1_epi8(4 * lane as i8));
            *row = _mm256_shuffle_epi8(
                _mm256_set_m128i(high, low),
                _mm256_add_epi8(in_order, shift),
            );
        }
        quarters[number] = transpose(rows);
        number += 1;
    }
    // `fill` would call `memset`.
    for (index, quarter) in quarters.iter_mut().enumerate() {
        if index >= number {
            *quarter = [zero; 4];
        }
    }
}

#[target_feature(enable = "avx2")]
#[inline]
fn load_first(key: &[u8]) -> __m128i {
    let first = bytes::first(key);
    _mm_set_epi64x((first >> 64) as i64, first as i64)
}

#[inline(always)]
fn load(window: &[u8; WINDOW]) -> __m128i {
    // SAFETY: the window is 16 readable bytes, and the load needs no alignment.
    unsafe { _mm_loadu_si128(window.as_ptr().cast()) }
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
