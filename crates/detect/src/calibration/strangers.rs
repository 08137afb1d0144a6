//! Clients that detect doesn't know, each one small step from one that it does.

use fastrand::Rng;
use shardhash_core::{Char, Hash, Server};
use shardhash_placement::{CRC32, KeyHash, OtherHash, Point, Table};

/// Modulo 2 these agree with FNV and Java's hash, and modulo 4 on half of the keys.
static SUMS: [OtherHash; 2] = [
    OtherHash {
        name: "sum",
        function: |key| key.iter().map(|&byte| u32::from(byte)).sum(),
        many: None,
    },
    OtherHash {
        name: "times 33",
        function: |key| {
            key.iter().fold(5381, |hash: u32, &byte| {
                hash.wrapping_mul(33).wrapping_add(byte.into())
            })
        },
        many: None,
    },
];

/// For a client that stores a key's digest, and places it by that.
static OWN_DIGITS: OtherHash = OtherHash {
    name: "own digits",
    function: |key| {
        let digits = key.iter().filter_map(|&byte| char::from(byte).to_digit(16));
        digits.take(8).fold(0, |number, digit| number << 4 | digit)
    },
    many: None,
};

pub(super) struct Stranger {
    pub(super) name: String,
    hash: KeyHash,
    /// What becomes of the hash value before the table.
    twist: fn(u32) -> u32,
    table: Table,
}

impl Stranger {
    pub(super) fn new(servers: &[Server], has_digests: bool, random: &mut Rng) -> Self {
        let known = [
            Hash::Md5,
            Hash::Md5,
            Hash::Default,
            Hash::Fnv1a64,
            Hash::Fnv1a32,
            Hash::Fnv1_64,
        ];
        let mut hash = KeyHash::library(known[random.usize(..known.len())], Char::Signed);
        let twists: [fn(u32) -> u32; 6] = [
            |hash| hash.swap_bytes() & 0x7fff_ffff,
            u32::swap_bytes,
            |hash| hash & 0x7fff_ffff,
            |hash| hash & 0x3fff_ffff,
            |hash| hash >> 1,
            |hash| hash ^ (hash >> 16),
        ];
        let (mut twist, mut table): (fn(u32) -> u32, _) =
            (|hash| hash, Table::modulo(servers.len()));
        let (mut separator, mut digests, mut skip) = ("-", 0..40, 0);
        let step = random.usize(..8);
        match step {
            0 | 1 => {
                twist = twists[random.usize(..twists.len())];
                hash = if random.u8(..4) == 0 {
                    KeyHash::Other(&CRC32)
                } else {
                    hash
                };
            }
            2 => hash = KeyHash::Other(&SUMS[random.usize(..2)]),
            3 | 4 => digests.end = [10, 25, 38, 39, 41, 42, 50, 160][random.usize(..8)],
            5 => digests = 1..41,
            6 => separator = ["#", "_", "/"][random.usize(..3)],
            _ => {
                (skip, hash) = (
                    1,
                    if has_digests {
                        KeyHash::Other(&OWN_DIGITS)
                    } else {
                        hash
                    },
                )
            }
        }
        let name = format!("step {step}, {}, digests {digests:?}", hash.name());
        if step > 2 {
            table = ring(servers, separator, digests, skip);
        }
        Self {
            name,
            hash,
            twist,
            table,
        }
    }

    pub(super) fn index(&self, key: &[u8]) -> usize {
        self.table.index((self.twist)(self.hash.digest(key))) as usize
    }
}

/// A key passes over `skip` points.
fn ring(servers: &[Server], separator: &str, digests: std::ops::Range<u32>, skip: usize) -> Table {
    let mut points = Vec::new();
    for (owner, server) in (0..).zip(servers) {
        let label = server.to_string().replace(":11211", "");
        for number in digests.clone() {
            let (text, mut words) = (format!("{label}{separator}{number}"), [[0; 4]]);
            shardhash_placement::hash::md5_words_many(&[text.as_bytes()], &mut words);
            points.extend(words[0].map(|value| Point { value, owner }));
        }
    }
    points.sort_unstable_by_key(|point| point.value);
    let later = points.iter().cycle().skip(skip);
    Table::ring(
        points
            .iter()
            .zip(later)
            .map(|(point, later)| Point {
                owner: later.owner,
                ..*point
            })
            .collect(),
    )
}
