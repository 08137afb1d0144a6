//! xmemcached's `HashAlgorithm`: spymemcached's, and six more.

use shardhash_placement::{KeyHash, OtherHash};
use smallvec::SmallVec;

use crate::client::spymemcached::hashes::{self as java, for_each_unit};
use crate::{Char, CustomHash, Hash};

#[derive(Clone, Copy, Debug)]
pub(super) enum Algorithm {
    /// MD5, of which a ketama ring takes all four words.
    Ketama,
    Library(Hash),
    Other(&'static OtherHash),
    /// It has fewer than 32 bits, so its shares must be sampled.
    Narrow(fn(&[u8]) -> u32),
}

impl Algorithm {
    pub(super) fn key_hash(self) -> KeyHash {
        match self {
            Self::Ketama => KeyHash::library(Hash::Md5, Char::Unsigned),
            Self::Library(hash) => KeyHash::library(hash, Char::Unsigned),
            Self::Other(hash) => KeyHash::Other(hash),
            Self::Narrow(function) => KeyHash::Custom(CustomHash::new(function)),
        }
    }
}

pub(super) static ALGORITHMS: &[(&str, Algorithm)] = &[
    ("NATIVE_HASH", Algorithm::Other(&java::NATIVE)),
    ("CRC32_HASH", Algorithm::Library(Hash::Crc)),
    ("FNV1_64_HASH", Algorithm::Other(&java::FNV1_64)),
    ("FNV1A_64_HASH", Algorithm::Other(&java::FNV1A_64)),
    ("FNV1_32_HASH", Algorithm::Other(&java::FNV1_32)),
    ("FNV1A_32_HASH", Algorithm::Other(&java::FNV1A_32)),
    ("KETAMA_HASH", Algorithm::Ketama),
    (MYSQL.name, Algorithm::Other(&MYSQL)),
    ("ELF_HASH", Algorithm::Narrow(elf)),
    ("RS_HASH", Algorithm::Narrow(sedgewick)),
    (LUA.name, Algorithm::Other(&LUA)),
    ("ELECTION_HASH", Algorithm::Library(Hash::Md5)),
    ("ONE_AT_A_TIME", Algorithm::Library(Hash::Default)),
];

static MYSQL: OtherHash = OtherHash {
    name: "MYSQL_HASH",
    function: |key| {
        let (mut hash, mut offset) = (0u32, 4u32);
        for_each_unit(key, |unit| {
            let factor = offset.wrapping_add(hash & 63);
            hash ^= factor.wrapping_mul(unit.into()).wrapping_add(hash << 8);
            offset = offset.wrapping_add(3);
        });
        hash
    },
    many: None,
};

/// It samples a long key from the end, and shifts a signed 64-bit state.
static LUA: OtherHash = OtherHash {
    name: "LUA_HASH",
    function: |key| {
        let mut units = SmallVec::<[u16; 2048]>::new();
        for_each_unit(key, |unit| units.push(unit));
        let stride = units.len() / 32 + 1;
        let sampled = units
            .rchunks_exact(stride)
            .map(|run| i64::from(run[stride - 1]));
        let mix = |hash: i64, unit| hash ^ (hash << 5).wrapping_add(hash >> 2).wrapping_add(unit);
        sampled.fold(units.len() as i64, mix) as u32
    },
    many: None,
};

fn elf(key: &[u8]) -> u32 {
    let mut hash = 0u32;
    for_each_unit(key, |unit| {
        let sum = (hash << 4).wrapping_add(unit.into());
        hash = (sum ^ (sum >> 28 << 4)) & 0x0fff_ffff;
    });
    hash
}

fn sedgewick(key: &[u8]) -> u32 {
    let (mut hash, mut factor) = (0u32, 63_689u32);
    for_each_unit(key, |unit| {
        hash = hash.wrapping_mul(factor).wrapping_add(unit.into());
        factor = factor.wrapping_mul(378_551);
    });
    hash & 0x7fff_ffff
}
