//! The hashes, with no `hashkit_st`.

use md5::{Digest, Md5};
use shardhash::{Char, Hash};

use crate::boundary::{bytes, or_on_panic};

/// What libhashkit returns when it can't hash.
pub const NO_DIGEST: u32 = 1;

#[inline]
pub unsafe fn digest(hash: Hash, key: *const u8, length: usize) -> u32 {
    // SAFETY: the caller passes `length` bytes or NULL.
    let key = unsafe { bytes(key, length) };
    key.map_or(NO_DIGEST, |key| {
        or_on_panic(NO_DIGEST, || hash.digest(key, Char::NATIVE))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn libhashkit_digest(key: *const u8, length: usize, algorithm: u32) -> u32 {
    // SAFETY: the caller passes `length` bytes or NULL.
    Hash::from_number(algorithm).map_or(NO_DIGEST, |hash| unsafe { digest(hash, key, length) })
}

macro_rules! export_hashes {
    ($($name:ident: $hash:ident,)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(key: *const u8, length: usize) -> u32 {
            // SAFETY: the caller passes `length` bytes or NULL.
            unsafe { digest(Hash::$hash, key, length) }
        }
    )*};
}

export_hashes! {
    libhashkit_one_at_a_time: Default,
    libhashkit_md5: Md5,
    libhashkit_crc32: Crc,
    libhashkit_fnv1_64: Fnv1_64,
    libhashkit_fnv1a_64: Fnv1a64,
    libhashkit_fnv1_32: Fnv1_32,
    libhashkit_fnv1a_32: Fnv1a32,
    libhashkit_hsieh: Hsieh,
    libhashkit_murmur: Murmur,
    libhashkit_jenkins: Jenkins,
    libhashkit_murmur3: Murmur3,
}

/// All of MD5, of which the core offers only the first word.
#[unsafe(no_mangle)]
unsafe extern "C" fn libhashkit_md5_signature(
    key: *const u8,
    length: usize,
    result: *mut [u8; 16],
) {
    // SAFETY: the caller passes `length` bytes or NULL.
    let key = unsafe { bytes(key, length) };
    if let Some(signature) = or_on_panic(None, || key.map(Md5::digest))
        && !result.is_null()
    {
        // SAFETY: the caller has room for 16 bytes. They may overlap the key, which is done with.
        unsafe { result.write(signature.into()) };
    }
}
