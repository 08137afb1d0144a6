//! What the keys alone show: which hash placed them, and on what kind of table.

use std::collections::HashSet;

use super::catalog::has_name;
use super::fit::Fit;
use super::report::{Shape, TableKind};
use super::sample::{Sample, Score, chance_of_sharing};
use super::search::GoOn;
use super::{evidence, modulus};
use crate::Result;
use crate::placement::KeyHash;

/// More than these make neighbours no likelier to share a server.
const KEYS_A_SERVER: usize = 200;

/// A shape, and what it says of the list.
pub(super) struct Shown {
    pub(super) shape: Shape,
    /// What the user has left out, for people.
    pub(super) lack: String,
    pub(super) missing_share: Option<f64>,
}

impl Shape {
    fn new(hash: &KeyHash, table: TableKind) -> Option<Self> {
        has_name(hash).then(|| Self {
            hash: hash.name(),
            table,
        })
    }

    /// That of a fit, with its hash under the name that it has among `hashes`.
    pub(super) fn of(fit: &Fit, hashes: &[KeyHash]) -> Option<Self> {
        let placement = fit.placement();
        let ring = placement.ring().map(|_| TableKind::Ring);
        let table = ring.or(placement.modulus().map(|_| TableKind::Modulo))?;
        let own = placement.key_hash()?;
        Self::new(
            hashes
                .iter()
                .find(|hash| super::catalog::are_alike(hash, own))?,
            table,
        )
    }
}

pub(super) fn find(hashes: &[KeyHash], sample: &Sample, go_on: GoOn) -> Result<Option<Shown>> {
    let lists = modulus::find(hashes, sample, go_on)?;
    if let Some(list) = lists.first() {
        // Modulo 2 or 4 several weak hashes are alike, and then the keys can't choose.
        let shape = Shape::new(list.hash, TableKind::Modulo);
        let shape = shape.filter(|_| !list.has_twin && lists.iter().all(|l| l.hash == list.hash));
        return Ok(shape.map(|shape| of_list(shape, list)));
    }
    let sample = sample.first(KEYS_A_SERVER * sample.servers.max(10));
    let mut best: Option<(f64, &KeyHash)> = None;
    for prefix in sample.prefixes() {
        let (positions, keys) = sample.behind(prefix);
        let holders: Vec<u32> = positions.iter().map(|&at| sample.holders[at]).collect();
        for hash in hashes {
            go_on()?;
            let score = neighbours(hash, &keys, &holders, sample.servers);
            // A ring's neighbours agree nearly always, and a related hash's only a little more
            // often than chance.
            let lead = score.agreed as f64 / score.covered.max(1) as f64 - score.chance;
            if score.evidence() >= evidence::CONVINCING && best.is_none_or(|best| lead > best.0) {
                best = Some((lead, hash));
            }
        }
    }
    let shape = best.and_then(|(_, hash)| Shape::new(hash, TableKind::Ring));
    Ok(shape.map(|shape| Shown {
        lack: format!(
            "the keys show a ring on the {} hash, whose points come from names that you didn't \
             give; give each server as the client's configuration spells it, with its name if it \
             has one, as in \"host:port:weight name\"",
            shape.hash
        ),
        shape,
        missing_share: None,
    }))
}

fn of_list(shape: Shape, list: &modulus::List) -> Shown {
    let missing_share = list.missing_share();
    let what = match missing_share {
        Some(share @ 1e-9..) => format!(
            "and {:.0} of those places belong to no server that you gave; add the missing servers",
            share * list.len() as f64
        ),
        _ => "but no known client makes that list of these servers; if they have names, give them"
            .to_owned(),
    };
    Shown {
        lack: format!(
            "the keys show the {} hash modulo {}, {what}",
            shape.hash,
            list.len()
        ),
        shape,
        missing_share,
    }
}

/// How often keys that are next to each other by `hash` are on one server.
fn neighbours(hash: &KeyHash, keys: &[&[u8]], holders: &[u32], servers: usize) -> Score {
    let mut sorted: Vec<(u32, usize)> = hash.digests(keys).into_iter().zip(0..).collect();
    sorted.sort_unstable();
    let weak = weak_bytes(hash);
    let stem = |at: usize| &keys[at][..keys[at].len().saturating_sub(weak)];
    let mut seen = HashSet::new();
    let pairs = sorted.windows(2).map(|pair| (pair[0].1, pair[1].1));
    // Keys that the hash keeps together by their spelling may be together under any such hash.
    let unrelated = pairs.filter(|&(a, b)| {
        weak == 0
            || (stem(a) != stem(b) && seen.insert((stem(a).min(stem(b)), stem(a).max(stem(b)))))
    });
    let (covered, agreed) = unrelated.fold((0, 0), |(all, same), (a, b)| {
        (all + 1, same + usize::from(holders[a] == holders[b]))
    });
    Score {
        covered,
        agreed,
        chance: chance_of_sharing(holders, servers),
    }
}

/// How many bytes at the end of a key hardly move its hash value.
fn weak_bytes(hash: &KeyHash) -> usize {
    const KEYS: [&[u8; 12]; 3] = [b"user:1234560", b"page/8642086", b"a0c2e4f6b8d0"];
    let is_weak = |from_end: &usize| {
        KEYS.iter().all(|&key| {
            let mut other = *key;
            other[key.len() - 1 - from_end] ^= 1;
            let (one, other) = (hash.digest(key), hash.digest(&other));
            // A hash of 15 bits always moves little.
            one >> 15 != 0 && one.abs_diff(other) < 1 << 25
        })
    };
    (0..8).take_while(is_weak).count()
}
