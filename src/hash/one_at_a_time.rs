//! Jenkins's one-at-a-time hash.

use super::char::widen;

pub(super) fn digest<const SIGNED: bool>(key: &[u8]) -> u32 {
    let mut h = 0u32;
    for &byte in key {
        h = h.wrapping_add(widen::<SIGNED>(byte)).wrapping_mul(1025);
        h ^= h >> 6;
    }
    h = h.wrapping_mul(9);
    (h ^ (h >> 11)).wrapping_mul(32769)
}
