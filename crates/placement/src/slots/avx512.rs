//! [`Slots::owner`] for eight hash values at a time.

use std::arch::x86_64::*;

use super::Slots;
use crate::hash::x86::{from_m256, to_m256};

const LANES: usize = 8;

/// As [`Slots::owners_in_place`], for at most eight vectors of values.
#[target_feature(enable = "avx512f")]
pub(super) fn owners_in_place(slots: &Slots, vectors: &mut [[u32; LANES]]) -> u64 {
    let words = &*slots.words;
    let splat = |value: u32| _mm512_set1_epi64(value.into());
    let mut to_search = 0;
    for (number, values) in vectors.iter_mut().enumerate() {
        let hashes = _mm512_cvtepu32_epi64(to_m256(*values));
        let places = _mm512_mul_epu32(hashes, splat(slots.scale));
        let at = _mm512_srli_epi64::<32>(places);
        let inside = _mm512_cmplt_epu64_mask(at, splat(words.len() as u32 - 1));
        // SAFETY: only the `inside` lanes are read, and each has two words from its place on.
        let pairs = unsafe {
            _mm512_mask_i64gather_epi64::<4>(splat(0), inside, at, words.as_ptr().cast())
        };
        let is_past = _mm512_cmpgt_epu64_mask(
            _mm512_and_si512(places, splat(slots.reach_bits())),
            _mm512_and_si512(pairs, splat(u32::MAX)),
        );
        let chosen = _mm512_mask_srli_epi64::<32>(pairs, is_past, pairs);
        let owners = _mm512_and_si512(chosen, splat(slots.crowded - 1));
        let unknown = _mm512_mask_test_epi64_mask(is_past, pairs, splat(slots.crowded)) | !inside;
        let results = _mm512_mask_blend_epi64(unknown, owners, hashes);
        *values = from_m256(_mm512_cvtepi64_epi32(results));
        to_search |= u64::from(unknown) << (LANES * number);
    }
    to_search
}
