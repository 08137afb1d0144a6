//! All that is known before the keys are looked at: the clients' settings, and the user's list.

use shardhash_core::client::{Candidate, Order, candidate};
use shardhash_core::{Char, Cluster, Result, Server};
use shardhash_placement::{KeyHash, Placement};

use crate::listing::{self, Aliases, Listed, Listing};
use crate::model::cost;
use crate::recency::Writes;
use crate::{ServerKeys, Settings};

pub(crate) struct SearchSpace<'a> {
    pub(crate) entries: Vec<Entry>,
    pub(crate) hashes: Vec<KeyHash>,
    pub(crate) given: Listing,
    /// The first of `given` at each address that is not down.
    pub(crate) up: Listing,
    pub(crate) aliases: Vec<Aliases>,
    /// A server that is down is known by its spelling and position, so no other list is tried.
    pub(crate) has_outage: bool,
    pub(crate) has_turnover: bool,
    /// Fails if the caller has cancelled.
    pub(crate) check_cancelled: &'a dyn Fn() -> Result<()>,
}

impl<'a> SearchSpace<'a> {
    pub(crate) fn new(
        servers: &[Server],
        down: &[Server],
        held: &[ServerKeys],
        check_cancelled: &'a dyn Fn() -> Result<()>,
    ) -> Self {
        let (entries, given) = (entries(down), listing::as_given(servers));
        let is_up =
            |(at, listed): &(u32, &Listed)| listed.holder == *at && !down.contains(&listed.server);
        Self {
            check_cancelled,
            hashes: hashes(&entries),
            entries,
            up: (0..)
                .zip(&given)
                .filter(is_up)
                .map(|row| row.1.clone())
                .collect(),
            given,
            aliases: held.iter().map(|server| server.aliases.clone()).collect(),
            has_outage: !down.is_empty(),
            has_turnover: held.iter().any(|server| {
                let mut writes = Writes::default();
                server.keys.iter().for_each(|key| writes.add(key.cas));
                writes.show_turnover(server.items)
            }),
        }
    }
}

pub(crate) struct Entry {
    pub(crate) candidate: Candidate,
    /// How unlikely it is beside the others.
    pub(crate) cost: f64,
    pub(crate) is_ring: bool,
    /// Its key hash has so few bits that one arc of its ring takes nearly every key.
    pub(crate) is_lopsided: bool,
    pub(crate) hash: Option<KeyHash>,
    /// It on two servers, which is enough to hash keys as it does.
    small: Cluster,
    /// On a ring where a weight multiplies a server's points and takes none from the others: how
    /// many a weight of 1 has.
    pub(crate) points_a_weight: Option<u32>,
}

impl Entry {
    /// The hash value of each key, with whatever the client adds to it or leaves out.
    pub(crate) fn hashes(&self, keys: &[&[u8]]) -> Vec<u32> {
        self.small.placement().hashes(keys).unwrap_or_default()
    }

    /// Whether a key goes to a position in the list, and not to a server's name.
    pub(crate) fn is_positional(&self) -> bool {
        !self.is_ring && (self.hash.is_some() || self.candidate.order != Order::Ignored)
    }
}

/// Every candidate, for an outage of the servers that are `down`.
pub(crate) fn entries(down: &[Server]) -> Vec<Entry> {
    let [pair, heavy_pair] = [1, 2].map(|weight| {
        let pair = ["127.0.0.1", "127.0.0.2"].map(|host| Server::new(host, 11211, weight));
        Vec::from_iter(pair.into_iter().flatten())
    });
    let entry = |(candidate, cost): (Candidate, f64)| {
        let healthy = Candidate {
            down: Vec::new(),
            ..candidate.clone()
        };
        let build = |pair| Settings::new(&healthy, Char::NATIVE, pair, healthy.usual_prefix);
        let small = build(&pair)?.cluster;
        let placement = small.placement();
        let counted = || {
            let heavy = small.ring_points(0, 1).and_then(|_| build(&heavy_pair))?;
            points_a_weight(placement, heavy.cluster.placement())
        };
        let stated = candidate.slotted_ring.map(|ring| ring.points_a_weight);
        let points_a_weight = stated.or_else(counted);
        Some(Entry {
            candidate,
            cost,
            is_ring: placement.ring().is_some(),
            is_lopsided: is_lopsided(placement) == Some(true),
            hash: placement.key_hash().cloned(),
            points_a_weight,
            small,
        })
    };
    let candidates = candidate::during_outage(down);
    let costs = cost::of_candidates(&candidates);
    candidates
        .into_iter()
        .zip(costs)
        .filter_map(entry)
        .collect()
}

/// From the rings of two servers, with weights of 1 and of 2.
fn points_a_weight(light: &Placement, heavy: &Placement) -> Option<u32> {
    let [light, heavy] = [light.ring()?, heavy.ring()?].map(|ring| ring.points.len() as u32);
    (2 * heavy > 3 * light).then_some(light.div_ceil(2))
}

fn is_lopsided(placement: &Placement) -> Option<bool> {
    Some(u64::from(placement.ring()?.points.last()?.value) >= placement.hash_space()?)
}

/// The key hashes of `entries`. Of those that are alike on ASCII keys, the first stands for all.
pub(crate) fn hashes(entries: &[Entry]) -> Vec<KeyHash> {
    let mut distinct: Vec<KeyHash> = Vec::new();
    for hash in entries.iter().filter_map(|entry| entry.hash.as_ref()) {
        if !distinct.iter().any(|seen| are_alike(seen, hash)) {
            distinct.push(hash.clone());
        }
    }
    distinct
}

pub(crate) fn are_alike(one: &KeyHash, other: &KeyHash) -> bool {
    one.digests(&telling_keys()) == other.digests(&telling_keys())
}

/// Some hashes differ only where the value is negative, so a few keys are not enough.
pub(crate) fn telling_keys() -> Vec<&'static [u8]> {
    let text = b"user:1:profile/page_fragment-0123456789";
    let starts = (1..=text.len()).map(|length| &text[..length]);
    // Swift reads a digest's digits, where others hash them.
    starts
        .chain([&b"0123456789abcdef0123456789abcdef"[..]])
        .collect()
}

/// The hashes that a [`Shape`](crate::Shape) can name.
pub fn named_hashes() -> Vec<KeyHash> {
    let mut hashes = hashes(&entries(&[]));
    hashes.retain(has_name);
    hashes
}

/// A variant that only one client has is described in words, and not named.
pub(crate) fn has_name(hash: &KeyHash) -> bool {
    !hash.name().contains(' ')
}
