//! `DefaultHashAlgorithm`.
//!
//! A key stands for the Java string with that UTF-8. Where it is malformed, the hashes over UTF-16
//! read U+FFFD, and the other two read the bytes as they are.

use shardhash_placement::{KeyHash, OtherHash};

use crate::client::digest::Digest;
use crate::{Char, Hash};

#[derive(Clone, Copy, Debug)]
pub(super) enum Algorithm {
    Ketama,
    Crc,
    OverUtf16(&'static OtherHash),
}

impl Algorithm {
    pub(super) fn key_hash(self, ketama: Digest) -> KeyHash {
        match self {
            Self::Ketama if ketama == Digest::Sha384 => KeyHash::Other(&SHA384),
            Self::Ketama => KeyHash::library(Hash::Md5, Char::NATIVE),
            Self::Crc => KeyHash::library(Hash::Crc, Char::NATIVE),
            Self::OverUtf16(hash) => KeyHash::Other(hash),
        }
    }
}

pub(super) static ALGORITHMS: &[(&str, Algorithm)] = &[
    (NATIVE.name, Algorithm::OverUtf16(&NATIVE)),
    ("CRC_HASH", Algorithm::Crc),
    (FNV1_64.name, Algorithm::OverUtf16(&FNV1_64)),
    (FNV1A_64.name, Algorithm::OverUtf16(&FNV1A_64)),
    (FNV1_32.name, Algorithm::OverUtf16(&FNV1_32)),
    (FNV1A_32.name, Algorithm::OverUtf16(&FNV1A_32)),
    ("KETAMA_HASH", Algorithm::Ketama),
];

static SHA384: OtherHash = OtherHash {
    name: "sha384",
    function: |key| Digest::Sha384.words(key)[0],
    many: None,
};

/// `String.hashCode`.
pub(in crate::client) static NATIVE: OtherHash = OtherHash {
    name: "NATIVE_HASH",
    function: hash_code,
    many: None,
};

/// Takes ASCII eight bytes at a time, summing pairs and then fours within one word.
fn hash_code(key: &[u8]) -> u32 {
    const BYTES: u64 = 0x00ff_00ff_00ff_00ff;
    const PAIRS: u64 = 0x0000_ffff_0000_ffff;
    const FOUR_STEPS: u32 = 31u32.pow(4);
    let words = key
        .as_chunks()
        .0
        .iter()
        .take_while(|word: &&[u8; 8]| word.is_ascii());
    let (mut hash, mut done) = (0u32, 0);
    for word in words.map(|&word| u64::from_le_bytes(word)) {
        let pairs = (word & BYTES) * 31 + (word >> 8 & BYTES);
        let fours = (pairs & PAIRS) * (31 * 31) + (pairs >> 16 & PAIRS);
        let eight = (fours as u32)
            .wrapping_mul(FOUR_STEPS)
            .wrapping_add((fours >> 32) as u32);
        hash = hash
            .wrapping_mul(FOUR_STEPS.wrapping_mul(FOUR_STEPS))
            .wrapping_add(eight);
        done += 8;
    }
    fold_utf16(&key[done..], hash, |h, unit| {
        h.wrapping_mul(31).wrapping_add(unit)
    })
}

// Only the low 32 bits are kept, and those depend only on the low halves of the constants.
pub(in crate::client) static FNV1_64: OtherHash = OtherHash {
    name: "FNV1_64_HASH",
    function: |key| fold_utf16(key, 0x8422_2325, |h, unit| h.wrapping_mul(0x1b3) ^ unit),
    many: None,
};
pub(in crate::client) static FNV1A_64: OtherHash = OtherHash {
    name: "FNV1A_64_HASH",
    function: |key| fold_utf16(key, 0x8422_2325, |h, unit| (h ^ unit).wrapping_mul(0x1b3)),
    many: None,
};
pub(in crate::client) static FNV1_32: OtherHash = OtherHash {
    name: "FNV1_32_HASH",
    function: |key| {
        fold_utf16(key, 0x811c_9dc5, |h, unit| {
            h.wrapping_mul(0x100_0193) ^ unit
        })
    },
    many: None,
};
pub(in crate::client) static FNV1A_32: OtherHash = OtherHash {
    name: "FNV1A_32_HASH",
    function: |key| {
        fold_utf16(key, 0x811c_9dc5, |h, unit| {
            (h ^ unit).wrapping_mul(0x100_0193)
        })
    },
    many: None,
};

fn fold_utf16(key: &[u8], start: u32, step: impl Fn(u32, u32) -> u32) -> u32 {
    let mut hash = start;
    for_each_unit(key, |unit| hash = step(hash, unit.into()));
    hash
}

/// Hands `take` the UTF-16 units of the string that `key` stands for.
#[inline]
pub(in crate::client) fn for_each_unit(key: &[u8], take: impl FnMut(u16)) {
    if key.is_ascii() {
        return key.iter().copied().map(u16::from).for_each(take);
    }
    let units = key.utf8_chunks().flat_map(|chunk| {
        let replacement = (!chunk.invalid().is_empty()).then_some(0xfffd);
        chunk.valid().encode_utf16().chain(replacement)
    });
    units.for_each(take);
}
