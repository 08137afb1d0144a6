//! Clients that detect doesn't know, made to resemble those that it does.

use fastrand::Rng;
use shardhash_core::{Char, Hash, Server};
use shardhash_placement::{CRC32, KeyHash, Point, Table};

#[derive(Debug)]
pub(super) struct Stranger {
    hash: KeyHash,
    /// What becomes of the hash value before the table.
    twist: fn(u32) -> u32,
    table: Table,
}

impl Stranger {
    pub(super) fn new(servers: &[Server], random: &mut Rng) -> Self {
        let library = |hash| KeyHash::library(hash, Char::Signed);
        let hashes = [
            Hash::Md5,
            Hash::Default,
            Hash::Fnv1a64,
            Hash::Fnv1a32,
            Hash::Fnv1_64,
        ]
        .map(library);
        let hash = random.choice(
            hashes
                .into_iter()
                .chain([KeyHash::Other(&CRC32)])
                .collect::<Vec<_>>(),
        );
        let twists: [fn(u32) -> u32; 3] = [
            u32::swap_bytes,
            |hash| hash >> 1,
            |hash| hash ^ (hash >> 16),
        ];
        let (twist, table): (fn(u32) -> u32, _) = match random.u8(..3) {
            0 => (twists[random.usize(..3)], Table::modulo(servers.len())),
            // The usual labels with another number of points, or other labels.
            1 => (
                |hash| hash,
                ring(servers, "-", [10, 25, 38, 42, 50, 160][random.usize(..6)]),
            ),
            _ => (
                |hash| hash,
                ring(servers, ["#", "_", "/"][random.usize(..3)], 40),
            ),
        };
        Self {
            hash: hash.unwrap(),
            twist,
            table,
        }
    }

    pub(super) fn index(&self, key: &[u8]) -> usize {
        self.table.index((self.twist)(self.hash.digest(key))) as usize
    }
}

fn ring(servers: &[Server], separator: &str, digests: u32) -> Table {
    let mut points = Vec::new();
    for (owner, server) in (0..).zip(servers) {
        let label = server.to_string().replace(":11211", "");
        for number in 0..digests {
            let mut words = [[0; 4]];
            shardhash_placement::hash::md5_words_many(
                &[format!("{label}{separator}{number}").as_bytes()],
                &mut words,
            );
            points.extend(words[0].map(|value| Point { value, owner }));
        }
    }
    Table::ring(points)
}
