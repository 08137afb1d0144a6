//! A few of a key's bytes as a little-endian number.
//!
//! Key lengths are unpredictable, so these use overlapping loads where they can, not branches.

/// The 0 to 3 bytes after the last whole word.
#[inline(always)]
pub(super) fn after_words(key: &[u8]) -> u32 {
    match key.last_chunk() {
        Some(&last) => (u64::from(u32::from_le_bytes(last)) << (8 * (key.len() % 4)) >> 32) as u32,
        None => first(key) as u32,
    }
}

/// The last `count` bytes, of which there are 1 to 16.
#[inline(always)]
pub(super) fn last(key: &[u8], count: usize) -> u128 {
    match key.last_chunk() {
        Some(&last) => u128::from_le_bytes(last) >> (8 * (16 - count)),
        None => first(&key[key.len() - count..]),
    }
}

/// The first 16 bytes, padded with zeros.
#[inline(always)]
pub(super) fn first(key: &[u8]) -> u128 {
    let length = key.len().min(16);
    let key = &key[..length];
    if let (Some(&low), Some(&high)) = (key.first_chunk(), key.last_chunk()) {
        // In two halves, since the overlap can be all 64 bits.
        let half_overlap = 4 * (16 - length);
        let high = u64::from_le_bytes(high) >> half_overlap >> half_overlap;
        u128::from(u64::from_le_bytes(low)) | u128::from(high) << 64
    } else if let (Some(&low), Some(&high)) = (key.first_chunk(), key.last_chunk()) {
        let high = u64::from(u32::from_le_bytes(high)) << (8 * (length - 4));
        (u64::from(u32::from_le_bytes(low)) | high).into()
    } else if length > 0 {
        let placed = |index: usize| u32::from(key[index]) << (8 * index);
        (placed(0) | placed(length / 2) | placed(length - 1)).into()
    } else {
        0
    }
}
