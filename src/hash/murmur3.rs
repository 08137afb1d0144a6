//! MurmurHash3, x86_32.

pub(super) fn digest(key: &[u8]) -> u32 {
    murmur3::murmur3_32_of_slice(key, super::murmur::seed(key))
}
