//! `DefaultHashAlgorithm`.
//!
//! A key stands for the Java string with that UTF-8. Where it is malformed, the hashes over UTF-16
//! read U+FFFD, and the other two read the bytes as they are.

use crate::placement::{KeyHash, OtherHash};
use crate::{Char, Hash};

#[derive(Clone, Copy, Debug)]
pub(super) enum Algorithm {
    Ketama,
    Crc,
    OverUtf16(&'static OtherHash),
}

impl Algorithm {
    pub(super) fn key_hash(self) -> KeyHash {
        match self {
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

/// `String.hashCode`.
pub(super) static NATIVE: OtherHash = OtherHash {
    name: "NATIVE_HASH",
    function: |key| fold_utf16(key, 0, |h, unit| h.wrapping_mul(31).wrapping_add(unit)),
};

// Only the low 32 bits are kept, and those depend only on the low halves of the constants.
static FNV1_64: OtherHash = OtherHash {
    name: "FNV1_64_HASH",
    function: |key| fold_utf16(key, 0x8422_2325, |h, unit| h.wrapping_mul(0x1b3) ^ unit),
};
static FNV1A_64: OtherHash = OtherHash {
    name: "FNV1A_64_HASH",
    function: |key| fold_utf16(key, 0x8422_2325, |h, unit| (h ^ unit).wrapping_mul(0x1b3)),
};
static FNV1_32: OtherHash = OtherHash {
    name: "FNV1_32_HASH",
    function: |key| {
        fold_utf16(key, 0x811c_9dc5, |h, unit| {
            h.wrapping_mul(0x100_0193) ^ unit
        })
    },
};
static FNV1A_32: OtherHash = OtherHash {
    name: "FNV1A_32_HASH",
    function: |key| {
        fold_utf16(key, 0x811c_9dc5, |h, unit| {
            (h ^ unit).wrapping_mul(0x100_0193)
        })
    },
};

fn fold_utf16(key: &[u8], start: u32, step: impl Fn(u32, u32) -> u32) -> u32 {
    if key.is_ascii() {
        return key.iter().copied().map(u32::from).fold(start, step);
    }
    let units = key.utf8_chunks().flat_map(|chunk| {
        let replacement = (!chunk.invalid().is_empty()).then_some(0xfffd);
        chunk.valid().encode_utf16().chain(replacement)
    });
    units.map(u32::from).fold(start, step)
}
