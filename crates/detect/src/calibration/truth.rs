//! What is right for a simulated cluster. Nothing here asks the inference.

use std::collections::HashSet;

use fastrand::Rng;
use shardhash_core::Server;

use super::keys::Shape;
use super::world::{Client, World, stored_index};
use crate::{Settings, TableKind, catalog};

const FRESH_KEYS: usize = 20_000;

/// Whether its low bits follow from a few bits of each byte, and the table goes by those.
pub(super) fn is_weak_modulo(client: &Client) -> bool {
    let placement = client.settings.cluster.placement();
    let name = placement
        .key_hash()
        .map_or("", |hash| hash.name())
        .to_lowercase();
    placement.ring().is_none()
        && client.candidate.slotted_ring.is_none()
        && ["fnv", "crc", "native", "java", "hashcode"]
            .iter()
            .any(|weak| name.contains(weak))
}

impl World {
    fn fresh_keys(&self) -> Vec<String> {
        let mut random = Rng::with_seed(!self.seed);
        let others = Shape::ALL
            .into_iter()
            .filter(|&s| s != self.shape && !s.counts_up());
        random
            .choice(Vec::from_iter(others))
            .unwrap()
            .keys(FRESH_KEYS, &mut random)
    }

    /// The share of fresh keys, of another shape, that `found` places otherwise than `truth` does
    /// among these `servers`. Keys that belong on no such server don't count.
    pub(super) fn error(&self, found: &Settings, truth: &Client, servers: &[Server]) -> f64 {
        let is_wrong = |key: &&String| {
            let stored = [&truth.settings.prefix, key.as_bytes()].concat();
            let ours = stored
                .strip_prefix(&found.prefix[..])
                .map(|key| &found.cluster.servers()[stored_index(&found.cluster, key)]);
            let theirs = servers.get(truth.holder(key));
            theirs.is_some_and(|theirs| ours.map(Server::address) != Some(theirs.address()))
        };
        self.fresh_keys().iter().filter(is_wrong).count() as f64 / FRESH_KEYS as f64
    }

    /// The same, once each has a further server at the end of its list.
    pub(super) fn error_after_resize(&self, found: &Settings) -> f64 {
        let (truth, mut found) = (self.truth(), found.clone());
        // A ring's weights may be found at another scale, so the new server's is that of the first.
        let is_first = |server: &&Server| server.address() == truth.servers[0].address();
        let is_ring = truth.settings.cluster.placement().ring().is_some()
            || truth.candidate.slotted_ring.is_some();
        let weight = |servers: &[Server]| {
            servers
                .iter()
                .find(is_first)
                .filter(|_| is_ring)
                .map_or(1, Server::weight)
        };
        let more = |weight| {
            Server::new(
                &format!(
                    "{}{}",
                    self.given[0].host().trim_end_matches('1'),
                    self.given.len() + 1
                ),
                self.given[0].port(),
                weight,
            )
            .unwrap()
        };
        let servers = [&truth.servers[..], &[more(weight(&truth.servers))]].concat();
        let holders = [&truth.holders[..], &[self.given.len()]].concat();
        let truth =
            Client::new(&truth.candidate, &servers, &holders, &truth.settings.prefix).unwrap();
        let is_own = |candidate: &shardhash_core::client::Candidate| {
            let own = Settings::new(
                candidate,
                found.cluster.char(),
                &self.given[..1],
                &found.prefix,
            );
            // Swift's candidates differ only in how they spell a server.
            let has_names = |one: &Settings| one.cluster.servers()[0].name().is_some();
            own.is_some_and(|own| {
                own.to_string() == found.to_string()
                    && (candidate.takes_names || has_names(&own) == has_names(&found))
            })
        };
        let mut all = shardhash_core::client::candidate::all();
        all.retain(|candidate| found.cluster.client().starts_with(candidate.client));
        let candidate = all.into_iter().find(is_own).unwrap();
        let servers = [
            found.cluster.servers(),
            &[more(weight(found.cluster.servers()))],
        ]
        .concat();
        found = Settings::new(&candidate, found.cluster.char(), &servers, &found.prefix).unwrap();
        self.error(&found, &truth, &[&self.given[..], &[more(1)]].concat())
    }

    /// The share of fresh keys that two clients place differently.
    pub(super) fn difference(&self, one: &Client, other: &Client) -> f64 {
        let differ = self
            .fresh_keys()
            .into_iter()
            .filter(|key| one.holder(key) != other.holder(key));
        differ.count() as f64 / FRESH_KEYS as f64
    }

    /// Whether the keys' own hash and table are those of `shape`. An unknown client may pass for any.
    pub(super) fn has_shape(&self, shape: crate::Shape) -> bool {
        let hashes = catalog::named_hashes();
        let named = hashes
            .iter()
            .find(|hash| hash.name() == shape.hash)
            .unwrap();
        let has_it = |client: &Client| {
            let placement = client.settings.cluster.placement();
            let Some(own) = placement.key_hash().filter(|_| client.stranger.is_none()) else {
                return client.stranger.is_some();
            };
            let keys = Shape::Hex.keys(200, &mut Rng::with_seed(0));
            let mut pairs = keys
                .iter()
                .map(|key| (own.digest(key.as_bytes()), named.digest(key.as_bytes())));
            if placement.ring().is_some() {
                return shape.table == TableKind::Ring && pairs.all(|(a, b)| a == b);
            }
            // Under a modulo, hashes that differ only by the order of the list are as good as one.
            let length = placement.modulus().unwrap_or(client.servers.len() as u32);
            let rests: HashSet<_> = pairs.map(|(a, b)| (a % length, b % length)).collect();
            shape.table == TableKind::Modulo
                && (placement.modulus().is_none() || rests.len() <= length as usize)
        };
        self.clients.iter().any(has_it)
    }

    /// The rule for "the keys can't tell", as the manual states it.
    pub(super) fn keys_cannot_tell(&self) -> bool {
        let (truth, all) = (self.truth(), self.held.iter().flatten());
        if self
            .held
            .iter()
            .any(|own| own.len() as f64 > 0.9 * all.clone().count() as f64)
        {
            return true;
        }
        let sampled = self
            .held
            .iter()
            .flat_map(|own| own.iter().take(crate::DEFAULT_SAMPLE as usize));
        let keys = Vec::from_iter(sampled.map(|held| &held.key[truth.settings.prefix.len()..]));
        let placement = truth.settings.cluster.placement();
        let Some(mut hashes) = placement.hashes(&keys) else {
            return false;
        };
        if placement.ring().is_none() {
            let in_java = |key: &[u8]| {
                key.iter().fold(0, |hash: i32, &byte| {
                    hash.wrapping_mul(31).wrapping_add(byte.into())
                })
            };
            let is_javas = |(key, hash): (&&[u8], &u32)| {
                let java = in_java(key);
                (java < 0) == (in_java(keys[0]) < 0)
                    && [java as u32, java.unsigned_abs()].contains(hash)
            };
            let slots = placement
                .modulus()
                .unwrap_or(truth.servers.iter().map(Server::weight).sum());
            let odd = keys.iter().filter(|key| key.len() % 2 == 1).count();
            let is_crc = placement
                .key_hash()
                .unwrap()
                .name()
                .to_lowercase()
                .contains("crc");
            return keys.iter().zip(&hashes).all(is_javas)
                || is_crc && self.shape.counts_up() && [2, 4].contains(&slots)
                || is_weak_modulo(truth)
                    && slots.is_multiple_of(2)
                    && 10 * odd.min(keys.len() - odd) < keys.len();
        }
        hashes.sort_unstable();
        let spacing = f64::from(u32::MAX) / hashes.len() as f64;
        let gaps = hashes
            .iter()
            .zip(hashes.iter().cycle().skip(1))
            .map(|(a, b)| f64::from(b.wrapping_sub(*a)));
        // Random keys leave 0.05% of the ring in gaps of ten times their spacing.
        self.shape.counts_up()
            && gaps.filter(|gap| *gap > 10.0 * spacing).sum::<f64>() > 0.1 * f64::from(u32::MAX)
    }
}
