//! The hashes, with no `hashkit_st`.

use md5::{Digest, Md5};
use shardhash::{Char, Hash};

use crate::boundary::{bytes, or_on_panic};
use crate::optional::is_compiled;

/// What libhashkit returns when it can't hash.
pub const NO_DIGEST: u32 = 1;

/// Inlined with its hash, since a call more would show on short keys.
#[inline(always)]
pub unsafe fn digest(hash: Hash, key: *const u8, length: usize) -> u32 {
    if !is_compiled(hash) {
        return 0;
    }
    // SAFETY: the caller passes `length` bytes or NULL.
    match unsafe { bytes(key, length) } {
        Some(key) => or_on_panic(
            NO_DIGEST,
            #[inline(always)]
            || hash.digest(key, Char::NATIVE),
        ),
        None => NO_DIGEST,
    }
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
