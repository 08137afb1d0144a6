//! [`Slots::owner`] for eight hash values at a time.

use std::arch::x86_64::*;

use super::Slots;
use crate::hash::x86::{from_m256, to_m256};

const LANES: usize = 8;
const MOST_VECTORS: usize = u64::BITS as usize / LANES;

/// As [`Slots::owners_in_place`], for at most eight vectors of values.
#[target_feature(enable = "avx2")]
pub(super) fn owners_in_place(slots: &Slots, vectors: &mut [[u32; LANES]]) -> u64 {
    let words = &*slots.words;
    let splat = |value: u32| _mm256_set1_epi32(value as i32);
    // The last two words answer for every value above the highest point.
    let last = words.len().checked_sub(2).expect("slots end with a stride");
    let (scale, top_bit) = (splat(slots.scale), splat(1 << 31));
    // Two loops, so that many reads of the table are under way at once.
    let mut places = [[0u32; LANES]; MOST_VECTORS];
    for (values, place) in vectors.iter().zip(&mut places) {
        let hashes = to_m256(*values);
        let even = _mm256_srli_epi64::<32>(_mm256_mul_epu32(hashes, scale));
        let odd = _mm256_mul_epu32(_mm256_srli_epi64::<32>(hashes), scale);
        let at = _mm256_min_epu32(_mm256_blend_epi32::<0xaa>(even, odd), splat(last as u32));
        *place = from_m256(at);
    }
    // Plain loads, since many CPUs without AVX-512 gather slowly.
    let places = std::hint::black_box(&places[..]);
    let mut to_search = 0;
    for (number, (values, at)) in vectors.iter_mut().zip(places).enumerate() {
        let hashes = to_m256(*values);
        // SAFETY: no place is past `last`, so each has two words from it on.
        let pair = |lane: usize| unsafe {
            let first = words.as_ptr().add(at[lane] as usize);
            first.cast::<i64>().read_unaligned()
        };
        let low = _mm256_castsi256_ps(_mm256_setr_epi64x(pair(0), pair(1), pair(4), pair(5)));
        let high = _mm256_castsi256_ps(_mm256_setr_epi64x(pair(2), pair(3), pair(6), pair(7)));
        let word = _mm256_castps_si256(_mm256_shuffle_ps::<0x88>(low, high));
        let next = _mm256_castps_si256(_mm256_shuffle_ps::<0xdd>(low, high));

        let into = _mm256_and_si256(_mm256_mullo_epi32(hashes, scale), splat(slots.reach_bits()));
        let is_past = _mm256_cmpgt_epi32(
            _mm256_xor_si256(into, top_bit),
            _mm256_xor_si256(word, top_bit),
        );
        let chosen = _mm256_blendv_epi8(word, next, is_past);
        let owners = _mm256_and_si256(chosen, splat(slots.crowded - 1));
        let crowded = _mm256_and_si256(_mm256_and_si256(word, is_past), splat(slots.crowded));
        let unknown = _mm256_cmpeq_epi32(crowded, splat(slots.crowded));
        *values = from_m256(_mm256_blendv_epi8(owners, hashes, unknown));
        to_search |= (_mm256_movemask_ps(_mm256_castsi256_ps(unknown)) as u64) << (LANES * number);
    }
    to_search
}
