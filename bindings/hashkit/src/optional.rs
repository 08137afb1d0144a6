//! The hashes that a libhashkit may have been built without.
//!
//! A program that asks for one which is missing keeps the hash that it had. Offering more than
//! the original does would move that program's keys.

use shardhash::Hash;

/// Whether a `hashkit_st` can be set to it.
#[inline]
pub const fn is_offered(hash: Hash) -> bool {
    match hash {
        Hash::Hsieh => cfg!(feature = "hsieh"),
        Hash::Fnv1_64 | Hash::Fnv1a64 => !cfg!(feature = "no-fnv64"),
        Hash::Murmur | Hash::Murmur3 => !cfg!(feature = "no-murmur"),
        _ => true,
    }
}

/// Whether its own function hashes, and doesn't just return 0.
#[inline]
pub const fn is_compiled(hash: Hash) -> bool {
    is_offered(hash) || matches!(hash, Hash::Murmur3)
}

/// The number of the hash that a `hashkit_st` takes when it is asked for `algorithm`.
pub fn taken_for(algorithm: u32) -> u32 {
    match Hash::ALL.get(algorithm as usize) {
        Some(Hash::Murmur3) if cfg!(feature = "murmur3-as-murmur") => Hash::Murmur as u32,
        _ => algorithm,
    }
}

/// Whether `algorithm` is the number of a hash that is not offered.
pub fn is_missing(algorithm: u32) -> bool {
    let hash = Hash::ALL.get(algorithm as usize);
    hash.is_some_and(|&hash| !is_offered(hash))
}
