//! Fifteen bits of CRC-32.

pub(super) fn digest(key: &[u8]) -> u32 {
    (crc32fast::hash(key) >> 16) & 0x7fff
}
