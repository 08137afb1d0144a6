//! The CRC-32 of many short keys, by carry-less multiplication.
//!
//! Zeros in front of a message leave its remainder the same. So the keys are lined up at their ends,
//! and all take the same steps with no branch, which lets the CPU overlap them. A 16-byte window is
//! a polynomial whose first bit is its highest, as is each half of one.

use std::arch::x86_64::*;

use super::{POLYNOMIAL, shifted, whole};
use crate::hash::algorithm::BreakEven;
use crate::hash::batch::{Backend, Batch, Bounds, Kernel, Measured};
use crate::hash::bytes;
use crate::hash::x86::to_m128;

const WINDOW: usize = 16;

/// The keys that are hashed side by side.
const LANES: usize = 4;

/// Longer keys are hashed in turn, since `crc32fast` overlaps the steps of one.
const LANE_LIMIT: usize = 256;

/// The CRC-32 of each number of zeros, which is what its first and last inversions add to a
/// remainder.
static OF_ZEROS: [u32; LANE_LIMIT] = {
    let mut table = [0; LANE_LIMIT];
    let mut length = 1;
    while length < table.len() {
        table[length] = !shifted(!table[length - 1], 8);
        length += 1;
    }
    table
};

/// From `LANE_LIMIT - n` on: the indexes that move a window's bytes `n` places towards its end.
static MOVES: [u8; LANE_LIMIT + WINDOW] = {
    let mut table = [0x80; LANE_LIMIT + WINDOW];
    let mut index = 0;
    while index < WINDOW {
        table[LANE_LIMIT + index] = index as u8;
        index += 1;
    }
    table
};

/// The factor that multiplies a half by x to this power. A product comes out one place too high.
const fn power(exponent: u32) -> u64 {
    (shifted(1 << 31, exponent - 1) as u64) << 32
}

/// x⁹⁵ over the polynomial, with which a product gives a quotient (Barrett's reduction).
const RECIPROCAL: u64 = {
    let (mut quotient, mut register, mut bit) = (0, 1, 0);
    while bit < 64 {
        quotient |= (register as u64 & 1) << bit;
        register = shifted(register, 1);
        bit += 1;
    }
    quotient
};

/// The ways for a batch that this CPU has, best first.
pub(in crate::hash) fn batches(backend: Backend) -> impl Iterator<Item = Batch<1>> {
    let has_vectors = backend.is_avx2() || backend.is_avx512();
    let has_narrow = has_vectors && is_x86_feature_detected!("pclmulqdq");
    let has_wide = has_narrow && is_x86_feature_detected!("vpclmulqdq");
    // SAFETY: either back end shows that the CPU has AVX2, and the rest was detected just now.
    let kernels = unsafe {
        [
            has_wide.then(|| Kernel::new(LANES, wide::hash)),
            has_narrow.then(|| Kernel::new(LANES, narrow::hash)),
        ]
    };
    kernels.into_iter().flatten().map(move |kernel| Batch {
        backend,
        kernel,
        one: |key| [whole(key)],
        lane_limit: LANE_LIMIT,
        break_even: BreakEven { keys: 3, bytes: 0 },
        padding: 0,
    })
}

/// The window that starts `distance` before the end of `key`, and the indexes that move it there.
///
/// # Safety
/// `distance` is from a window to [`LANE_LIMIT`]. Unless `SHORT`, the key is at least a window long.
#[inline(always)]
unsafe fn window<const SHORT: bool>(key: &[u8], distance: usize) -> (__m128i, __m128i) {
    let start = key.len().saturating_sub(distance);
    // SAFETY: every x86-64 CPU has these loads. `start` leaves a window of a key that has one, and
    // the indexes are at most `distance` before the last window of theirs.
    unsafe {
        let bytes = match SHORT && key.len() < WINDOW {
            true => to_m128(bytes::first(key)),
            false => _mm_loadu_si128(key.as_ptr().add(start).cast()),
        };
        let moves = MOVES
            .as_ptr()
            .add(LANE_LIMIT - distance + key.len() - start);
        (bytes, _mm_loadu_si128(moves.cast()))
    }
}

/// A module whose `hash` works on registers of `KEYS` windows each.
macro_rules! kernel {
    (
        $module:ident, $features:literal, $register:ty, keys = $keys:literal,
        $multiply:ident, $xor:ident, $shuffle:ident, $shift:ident,
        join = $join:expr, split = $split:expr,
    ) => {
        mod $module {
            use super::*;

            const KEYS: usize = $keys;

            #[target_feature(enable = $features)]
            pub(super) fn hash(mut keys: Measured, digests: &mut [[u32; 1]]) {
                let Bounds { shortest, longest } = keys.bounds();
                assert!(longest < LANE_LIMIT);
                let first = longest.next_multiple_of(WINDOW).max(WINDOW);
                for digests in digests[..keys.count()].as_chunks_mut().0 {
                    let keys = keys.take(LANES);
                    // SAFETY: the assertion bounds `first`, and `Measured` vouches for `shortest`.
                    *digests = unsafe {
                        match shortest < WINDOW {
                            true => group::<true>(keys, first),
                            false => group::<false>(keys, first),
                        }
                    };
                }
            }

            /// # Safety
            /// As [`window`], with `first` as the distance, which is a multiple of a window.
            #[target_feature(enable = $features)]
            #[inline]
            unsafe fn group<const SHORT: bool>(keys: Measured, first: usize) -> [[u32; 1]; LANES] {
                assert!(keys.count() == LANES);
                let halves = |low: u64, high: u64| -> $register {
                    $join([_mm_set_epi64x(high as i64, low as i64); KEYS])
                };
                let windows = |register: usize, distance: usize| {
                    let key = |lane: usize| keys.key(KEYS * register + lane);
                    // SAFETY: by this function's contract.
                    let part = |lane| unsafe { window::<SHORT>(key(lane), distance) };
                    let parts = [part(0), part(KEYS - 1)];
                    let bytes = $join(std::array::from_fn(|lane| parts[lane].0));
                    $shuffle(bytes, $join(std::array::from_fn(|lane| parts[lane].1)))
                };
                let mut sums = [halves(0, 0); LANES / KEYS];
                for (register, sum) in sums.iter_mut().enumerate() {
                    *sum = windows(register, first);
                }
                let by_a_window = halves(const { power(192) }, const { power(128) });
                let mut distance = first;
                while distance > WINDOW {
                    distance -= WINDOW;
                    for (register, sum) in sums.iter_mut().enumerate() {
                        let high = $multiply::<0x00>(*sum, by_a_window);
                        let low = $multiply::<0x11>(*sum, by_a_window);
                        *sum = $xor($xor(high, windows(register, distance)), low);
                    }
                }
                let by_a_half = halves(const { power(96) >> 32 }, 0);
                let divisor = halves(RECIPROCAL, (POLYNOMIAL as u64) << 1 | 1);
                let mut digests = [[0]; LANES];
                for (register, sum) in sums.into_iter().enumerate() {
                    // Times x³², it is left with 96 bits, the first 64 of which give the quotient.
                    let sum = $xor($multiply::<0x00>(sum, by_a_half), $shift::<8>(sum));
                    let quotient = $multiply::<0x00>(sum, divisor);
                    let rests = $split($xor($multiply::<0x10>(quotient, divisor), sum));
                    for (lane, rest) in (KEYS * register..).zip(rests) {
                        let of_zeros = OF_ZEROS[keys.key(lane).len() % LANE_LIMIT];
                        digests[lane] = [_mm_extract_epi32::<2>(rest) as u32 ^ of_zeros];
                    }
                }
                digests
            }
        }
    };
}

kernel! {
    narrow, "avx2,pclmulqdq", __m128i, keys = 1,
    _mm_clmulepi64_si128, _mm_xor_si128, _mm_shuffle_epi8, _mm_bsrli_si128,
    join = |[only]: [__m128i; 1]| only,
    split = |only| [only],
}

kernel! {
    wide, "avx2,vpclmulqdq", __m256i, keys = 2,
    _mm256_clmulepi64_epi128, _mm256_xor_si256, _mm256_shuffle_epi8, _mm256_bsrli_epi128,
    join = |[low, high]: [__m128i; 2]| _mm256_set_m128i(high, low),
    split = |both| [_mm256_castsi256_si128(both), _mm256_extracti128_si256::<1>(both)],
}
