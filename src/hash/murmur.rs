//! MurmurHash2.

const M: u32 = 0x5bd1_e995;

pub(super) fn seed(key: &[u8]) -> u32 {
    (key.len() as u32).wrapping_mul(0xdead_beef)
}

pub(super) fn digest(key: &[u8]) -> u32 {
    let (words, tail) = key.as_chunks();
    let mut h = seed(key) ^ key.len() as u32;
    for &word in words {
        let k = u32::from_le_bytes(word).wrapping_mul(M);
        h = h.wrapping_mul(M) ^ (k ^ (k >> 24)).wrapping_mul(M);
    }
    if !tail.is_empty() {
        h = (h ^ tail.iter().rfold(0, |w, &b| w << 8 | u32::from(b))).wrapping_mul(M);
    }
    h = (h ^ (h >> 13)).wrapping_mul(M);
    h ^ (h >> 15)
}
