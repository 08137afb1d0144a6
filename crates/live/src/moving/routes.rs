//! Where the old cluster and the new one put a key that a server shows.

use std::collections::BTreeMap;

use sha2::{Digest, Sha256};
use shardhash_core::client::{Storage, StoredPlace};
use shardhash_core::{Cluster, Error, Result, Server};
use shardhash_placement::Table;
use shardhash_placement::error::quoted;
use smallvec::SmallVec;
use xxhash_rust::xxh3::xxh3_64;

use super::codec::{put, put_bytes};
use super::skipped::Skip;

/// Stored journals depend on the number and the text of these keys.
const FINGERPRINT_KEYS: u64 = 16_384;

/// Positions in [`Routes::servers`]. The key's own server comes before its replicas.
pub(super) type Owners = SmallVec<[usize; 2]>;

/// One of the two clusters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Old,
    New,
}

impl Side {
    /// The one that alone has the server at `at` among a key's owners.
    pub(super) fn of([old, new]: &[Owners; 2], at: usize) -> Option<Self> {
        match (old.contains(&at), new.contains(&at)) {
            (true, false) => Some(Self::Old),
            (false, true) => Some(Self::New),
            _ => None,
        }
    }
}

pub(super) struct Routes<'a> {
    /// Each address of either cluster once, sorted, without those that are marked down.
    pub(super) servers: Vec<Server>,
    sides: [Layout<'a>; 2],
    prefix: Vec<u8>,
}

/// Where one of the clusters puts keys.
struct Layout<'a> {
    cluster: &'a Cluster,
    storage: Storage,
    /// For each of the cluster's indexes, the position in [`Routes::servers`].
    positions: Vec<Option<usize>>,
}

impl<'a> Routes<'a> {
    pub(super) fn new(old: &'a Cluster, new: &'a Cluster, prefix: &[u8]) -> Result<Self> {
        let mut up = BTreeMap::new();
        for cluster in [old, new] {
            let down = cluster.down();
            if down.len() == cluster.servers().len() {
                return Err(cluster.no_server());
            }
            if let Some(Table::Random(..)) = cluster.placement().table() {
                return Err(Error::invalid(
                    "the random distribution puts a key on any server, so no key can be said to \
                     move; give the distribution that the keys follow",
                ));
            }
            for server in cluster.servers().iter().filter(|s| !down.contains(s)) {
                up.entry(server.machine()).or_insert(server);
            }
        }
        let mut down = old.down().into_iter().chain(new.down());
        if let Some(server) = down.find(|server| up.contains_key(&server.machine())) {
            return Err(Error::invalid(format!(
                "{server} is marked down on one side only, and clients go back to such a server \
                 by themselves; mark it down on both, or leave it out of one list"
            )));
        }
        let addresses = Vec::from_iter(up.keys());
        let position = |server: &Server| addresses.binary_search(&&server.machine()).ok();
        let sides = [old, new].map(|cluster| Layout {
            cluster,
            storage: cluster.storage(),
            positions: cluster.servers().iter().map(position).collect(),
        });
        let [before, after] = sides.each_ref().map(|side| side.storage.whole_prefix());
        if before != after {
            let [before, after] = [before, after].map(|p| quoted(&String::from_utf8_lossy(&p)));
            return Err(Error::invalid(format!(
                "the old cluster stores keys behind {before} and the new one behind {after}, so \
                 they share no key; change the prefix in a step of its own"
            )));
        }
        Ok(Self {
            servers: up.into_values().cloned().collect(),
            sides,
            prefix: prefix.to_vec(),
        })
    }

    /// Each key's old owners and its new ones.
    pub(super) fn owners(&self, keys: &[&[u8]]) -> impl Iterator<Item = Result<[Owners; 2], Skip>> {
        let [old, new] = &self.sides;
        let places = old.places(keys).into_iter().zip(new.places(keys));
        places.zip(keys).map(move |((before, after), key)| {
            if !key.starts_with(&self.prefix) {
                return Err(Skip::NotAskedFor);
            }
            Ok([old.owners(key, before)?, new.owners(key, after)?])
        })
    }

    /// For each key, whether `side` alone looks for it on the server at `at`.
    pub(super) fn are_on_side(
        &self,
        side: Side,
        at: usize,
        keys: &[&[u8]],
    ) -> impl Iterator<Item = bool> {
        let is_on_side = move |owners| Side::of(&owners, at) == Some(side);
        self.owners(keys)
            .map(move |owners| owners.is_ok_and(is_on_side))
    }

    /// Whether both clusters list the server.
    pub(super) fn stays(&self, at: usize) -> bool {
        (self.sides.iter()).all(|side| side.positions.contains(&Some(at)))
    }

    /// Whether many keys are bound to move between the servers that stay, as under one modulo.
    pub(super) fn is_meant_to_reshuffle(&self) -> bool {
        let [old, new] = self.sides.each_ref().map(|side| side.cluster);
        old.placement().ring().is_none()
            && self.change_of_client().is_none()
            && old.behaviors() == new.behaviors()
    }

    /// What the clusters' own keys start with, quoted.
    pub(super) fn required_prefix(&self) -> Option<String> {
        (self.sides.iter()).find_map(|side| side.storage.required_prefix())
    }

    /// The two clients' names, if they differ by more than their versions.
    pub(super) fn change_of_client(&self) -> Option<[String; 2]> {
        let [old, new] = self.sides.each_ref().map(|side| side.cluster);
        (old.client_family() != new.client_family()).then(|| [old.client(), new.client()])
    }

    /// Equal for two changes that put keys in the same places, however they were written down.
    pub(super) fn fingerprint(&self) -> [u8; 32] {
        let stored = self.sides[0].storage.whole_prefix();
        let mut facts = Vec::new();
        put_bytes(&mut facts, &self.prefix);
        put_bytes(&mut facts, &stored);
        for server in &self.servers {
            put_bytes(&mut facts, server.machine().as_bytes());
        }
        let key = |n: u64| {
            let noise = xxh3_64(&n.to_le_bytes());
            let text = match n % 4 {
                0 => format!("{noise:x}:{{{n}}}"),
                1 => format!("é{noise}é"),
                _ => format!("{n}:{noise:x}"),
            };
            [&stored, text.as_bytes()].concat()
        };
        let keys = Vec::from_iter((0..FINGERPRINT_KEYS).map(key));
        let keys = Vec::from_iter(keys.iter().map(Vec::as_slice));
        let mut digest = Sha256::new();
        for side in &self.sides {
            for (key, place) in keys.iter().zip(side.places(&keys)) {
                for owner in side.owners(key, place).unwrap_or_default() {
                    put(&mut facts, &[owner as u64 + 1]);
                }
                facts.push(0);
            }
            digest.update(std::mem::take(&mut facts));
        }
        digest.finalize().into()
    }
}

impl Layout<'_> {
    fn places(&self, keys: &[&[u8]]) -> Vec<StoredPlace> {
        self.storage.place(self.cluster.placement(), keys)
    }

    fn owners(&self, stored: &[u8], place: StoredPlace) -> Result<Owners, Skip> {
        let mut owners = Owners::new();
        match (place, self.storage.given(stored)) {
            (StoredPlace::At(index), Ok(given)) => {
                for replica in self.cluster.holder_indexes(given, index) {
                    owners.extend(self.positions[replica].filter(|at| !owners.contains(at)));
                }
                Ok(owners)
            }
            (StoredPlace::NoServer, _) => Ok(owners),
            (StoredPlace::Shortened, _) => Err(Skip::Shortened),
            _ => Err(Skip::OtherPrefix),
        }
    }
}
