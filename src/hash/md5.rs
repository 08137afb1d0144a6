//! MD5 (RFC 1321).

use md5::{Digest, Md5};

pub(super) fn words(key: &[u8]) -> [u32; 4] {
    let digest = u128::from_le_bytes(Md5::digest(key).into());
    [0, 32, 64, 96].map(|shift| (digest >> shift) as u32)
}
