//! The function that turns a key into a hash value.

use std::fmt;
use std::sync::Arc;

use crate::hash::{Measured, crc32_many, in_chunks, in_turn};
use crate::{Char, Hash};

type HashFunction = dyn Fn(&[u8]) -> u32 + Send + Sync;

/// A hash function of your own, as `hashkit_set_custom_function` takes.
///
/// It must give the same value for the same key every time. Give it to a cluster as the value of
/// the behavior `hash`.
#[derive(Clone)]
pub struct CustomHash(Arc<HashFunction>);

impl CustomHash {
    /// Wraps `function`, which may be called from any thread that looks up a key.
    pub fn new(function: impl Fn(&[u8]) -> u32 + Send + Sync + 'static) -> Self {
        Self(Arc::new(function))
    }
}

impl PartialEq for CustomHash {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for CustomHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("CustomHash")
    }
}

/// A hash that libhashkit lacks. Each is a `static`, which clients that use the same hash share.
#[derive(Debug)]
pub struct OtherHash {
    /// What explanations call it.
    pub name: &'static str,
    /// From a key to its hash value.
    pub function: fn(&[u8]) -> u32,
    /// The same for many keys, if that is quicker than a loop.
    pub many: Option<HashMany>,
}

type HashMany = fn(Measured, &mut [u32]);

/// The whole CRC-32, of which libhashkit's `crc` keeps 15 bits.
pub static CRC32: OtherHash = OtherHash {
    name: "crc32",
    function: crc32fast::hash,
    many: Some(crc32_many),
};

/// CRC-32 without its top bit.
pub static CRC31: OtherHash = OtherHash {
    name: "31 bits of crc32",
    function: |key| crc32fast::hash(key) & (u32::MAX >> 1),
    many: Some(|keys, digests| {
        crc32_many(keys, digests);
        digests.iter_mut().for_each(|crc| *crc &= u32::MAX >> 1);
    }),
};

/// The first four bytes of MD5, highest first, without the top bit.
pub static MD5_31: OtherHash = OtherHash {
    name: "the first 31 bits of md5",
    function: |key| Hash::Md5.digest(key, Char::NATIVE).swap_bytes() & (u32::MAX >> 1),
    many: Some(|keys, digests| {
        Hash::Md5.digest_measured(keys, Char::NATIVE, digests);
        (digests.iter_mut()).for_each(|word| *word = word.swap_bytes() & (u32::MAX >> 1));
    }),
};

/// A function from a key to 32 bits.
#[derive(Clone, Debug)]
pub enum KeyHash {
    /// One of libhashkit's, with its one-key function already looked up.
    Library {
        /// Which of them.
        hash: Hash,
        /// How it reads bytes above 127.
        char: Char,
        /// What those two choose.
        function: fn(&[u8]) -> u32,
    },
    /// One that libhashkit lacks.
    Other(&'static OtherHash),
    /// The low half of XXH3 with this seed.
    Xxh3(u64),
    /// The user's own.
    Custom(CustomHash),
}

impl KeyHash {
    /// One of libhashkit's, as it is on a platform with this kind of `char`.
    pub fn library(hash: Hash, char: Char) -> Self {
        Self::Library {
            hash,
            char,
            function: hash.function(char),
        }
    }

    /// What explanations call it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Library { hash, .. } => hash.name(),
            Self::Other(other) => other.name,
            Self::Xxh3(_) => "xxh3",
            Self::Custom(_) => "custom",
        }
    }

    /// How many values it spreads keys over, from 0 up; unknown for a custom hash.
    pub fn space(&self) -> Option<u64> {
        match self {
            Self::Library {
                hash: Hash::Crc, ..
            } => Some(1 << 15),
            Self::Other(other) if [&CRC31, &MD5_31].iter().any(|h| std::ptr::eq(*other, *h)) => {
                Some(1 << 31)
            }
            Self::Library { .. } | Self::Other(_) | Self::Xxh3(_) => Some(1 << 32),
            Self::Custom(_) => None,
        }
    }

    /// The hash value of one key.
    #[inline]
    pub fn digest(&self, key: &[u8]) -> u32 {
        match self {
            Self::Library { function, .. } => function(key),
            Self::Other(other) => (other.function)(key),
            Self::Xxh3(seed) => xxh3(key, *seed),
            Self::Custom(custom) => custom.0(key),
        }
    }

    /// Writes each key's hash value to `digests`, which is as long as `keys`.
    pub fn digest_many(&self, keys: &[&[u8]], digests: &mut [u32]) {
        match self {
            Self::Library { hash, char, .. } => hash.digest_many(keys, *char, digests),
            Self::Other(OtherHash {
                many: Some(many), ..
            }) => in_chunks(keys, digests, many),
            _ => in_turn(|key| self.digest(key), keys.iter().copied(), digests),
        }
    }

    /// The same for keys that are measured already.
    #[inline]
    pub(crate) fn digest_measured(&self, keys: Measured, digests: &mut [u32]) {
        match self {
            Self::Library { hash, char, .. } => hash.digest_measured(keys, *char, digests),
            Self::Other(OtherHash {
                many: Some(many), ..
            }) => many(keys, digests),
            _ => in_turn(|key| self.digest(key), keys.iter(), digests),
        }
    }
}

// Out of line, so that the other hashes' look-ups stay small.
#[inline(never)]
fn xxh3(key: &[u8], seed: u64) -> u32 {
    xxhash_rust::xxh3::xxh3_64_with_seed(key, seed) as u32
}

/// Whether they are the same function.
impl PartialEq for KeyHash {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (
                Self::Library { hash, char, .. },
                Self::Library {
                    hash: same,
                    char: kind,
                    ..
                },
            ) => hash == same && (char == kind || !hash.reads_plain_char()),
            (Self::Other(one), Self::Other(other)) => std::ptr::eq(*one, *other),
            (Self::Xxh3(one), Self::Xxh3(other)) => one == other,
            (Self::Custom(one), Self::Custom(other)) => one == other,
            _ => false,
        }
    }
}
