//! Jump hashing: a list in which only the end can change without moving other servers' keys.

use xxhash_rust::xxh3::xxh3_64_with_seed;
use xxhash_rust::xxh64::xxh64;

use super::{CHUNK, Formula, FormulaTrace};
use crate::hash::{jump, jump_many};
use crate::{Char, Hash};

/// A hash of keys, as the 64 bits that jump starts from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WideHash {
    /// With this seed.
    Xxh3(u64),
    /// With seed 0.
    Xxh64,
    /// The digest's first word, with zeros above it.
    Md5,
}

impl WideHash {
    #[inline(always)]
    fn digest(self, key: &[u8]) -> u64 {
        match self {
            Self::Xxh3(seed) => xxh3_64_with_seed(key, seed),
            Self::Xxh64 => xxh64(key, 0),
            Self::Md5 => Hash::Md5.digest(key, Char::NATIVE).into(),
        }
    }
}

/// Lamping and Veach's jump consistent hash, as a [`Formula`].
#[derive(Debug, PartialEq)]
pub struct Jump {
    /// What makes 64 bits of a key.
    pub hash: WideHash,
    /// The server's index for each bucket. There is at least one.
    pub owners: Vec<u32>,
}

impl Jump {
    fn buckets(&self) -> u32 {
        self.owners.len() as u32
    }
}

impl Formula for Jump {
    fn index(&self, hashed: &[u8]) -> u32 {
        self.owners[jump(self.hash.digest(hashed), self.buckets()) as usize]
    }

    fn index_many(&self, hashed: &[&[u8]], indexes: &mut [u32]) {
        let hashes = &mut [0; CHUNK][..hashed.len()];
        if self.hash == WideHash::Md5 {
            Hash::Md5.digest_many(hashed, Char::NATIVE, indexes);
            for (hash, &word) in hashes.iter_mut().zip(&*indexes) {
                *hash = word.into();
            }
        } else {
            for (hash, key) in hashes.iter_mut().zip(hashed) {
                *hash = self.hash.digest(key);
            }
        }
        jump_many(hashes, self.buckets(), indexes);
        for index in indexes {
            *index = self.owners[*index as usize];
        }
    }

    fn explain(&self, hashed: &[u8]) -> FormulaTrace {
        let (hash, buckets) = (self.hash.digest(hashed), self.buckets());
        let bucket = jump(hash, buckets);
        FormulaTrace {
            hash_name: match self.hash {
                WideHash::Xxh3(_) => "xxh3",
                WideHash::Xxh64 => "xxh64",
                WideHash::Md5 => Hash::Md5.name(),
            },
            hash: hash as u32,
            reason: format!("the whole hash, {hash}, jumps to bucket {bucket} of {buckets}"),
        }
    }

    fn is_taken_by(&self, more: u32, hashed: &[u8]) -> Option<bool> {
        let longer = self.buckets().saturating_add(more);
        Some(jump(self.hash.digest(hashed), longer) >= self.buckets())
    }
}
