//! Between arrays and x86's vector registers.

use std::arch::x86_64::{__m128i, __m256i};
use std::mem::transmute;

#[inline(always)]
pub(crate) fn to_m256(words: [u32; 8]) -> __m256i {
    // SAFETY: both are 32 bytes, and any bytes are valid as either.
    unsafe { transmute(words) }
}

#[inline(always)]
pub(crate) fn from_m256(vector: __m256i) -> [u32; 8] {
    // SAFETY: both are 32 bytes, and any bytes are valid as either.
    unsafe { transmute(vector) }
}

#[inline(always)]
pub(crate) fn to_m128(bytes: u128) -> __m128i {
    // SAFETY: both are 16 bytes, and any bytes are valid as either.
    unsafe { transmute(bytes) }
}
