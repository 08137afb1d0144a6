//! Where the old cluster and the new one put a key that a server shows.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use sha2::{Digest, Sha256};
use shardhash_core::client::{Storage, StoredPlace};
use shardhash_core::{Cluster, Error, Resize, Result, Server, Side};
use shardhash_placement::Table;
use smallvec::SmallVec;
use xxhash_rust::xxh3::xxh3_64;

use super::codec::{put, put_bytes};
use super::skipped::Skip;
use crate::metadump::shown;
use crate::ownership::takes_others_keys;

/// Stored journals depend on the number and the text of these keys.
const FINGERPRINT_KEYS: u64 = 16_384;

/// Positions in [`Routes::servers`]. The key's own server comes before its replicas.
pub(super) type Owners = SmallVec<[usize; 2]>;

/// The side that alone has the server at `at` among a key's owners.
pub(super) fn only_side([old, new]: &[Owners; 2], at: usize) -> Option<Side> {
    match (old.contains(&at), new.contains(&at)) {
        (true, false) => Some(Side::Old),
        (false, true) => Some(Side::New),
        _ => None,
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
    whole_prefix: Vec<u8>,
    /// For each of the cluster's indexes, the position in [`Routes::servers`].
    positions: Vec<Option<usize>>,
    /// Those positions.
    listed: BTreeSet<usize>,
}

impl<'a> Routes<'a> {
    pub(super) fn new(old: &'a Cluster, new: &'a Cluster, prefix: &[u8]) -> Result<Self> {
        let routes = Self::dialling(
            [old, new],
            |side, index| &[old, new][side as usize].servers()[index],
            prefix,
        )?;
        if routes.changes_prefix() {
            let [before, after] =
                [Side::Old, Side::New].map(|side| shown(routes.stored_prefix(side)));
            return Err(Error::invalid(format!(
                "the old cluster stores keys behind {before} and the new one behind {after}, so \
                 they share no key; change the prefix in a step of its own"
            )));
        }
        Ok(routes)
    }

    /// The sides of a resize may store different prefixes, and have their own addresses.
    pub(super) fn of_resize(resize: &'a Resize, prefix: &[u8]) -> Result<Self> {
        let clusters = [Side::Old, Side::New].map(|side| resize.cluster(side));
        let address = |side, index: usize| &resize.servers()[resize.positions(side)[index]];
        Self::dialling(clusters, address, prefix)
    }

    /// `address` gives the one that a side dials for each of its cluster's indexes.
    fn dialling(
        clusters: [&'a Cluster; 2],
        address: impl Fn(Side, usize) -> &'a Server,
        prefix: &[u8],
    ) -> Result<Self> {
        let (mut up, mut all_down) = (BTreeMap::new(), Vec::new());
        for (side, cluster) in [Side::Old, Side::New].into_iter().zip(clusters) {
            let down = cluster.down();
            if down.len() == cluster.servers().len() {
                return Err(cluster.no_server());
            }
            let down = HashSet::<_>::from_iter(down);
            if let Some(Table::Random(..)) = cluster.placement().table() {
                return Err(Error::invalid(
                    "the random distribution puts a key on any server, so no key can be said to \
                     move; give the distribution that the keys follow",
                ));
            }
            for (index, server) in cluster.servers().iter().enumerate() {
                let dialled = address(side, index);
                if down.contains(&server) {
                    all_down.push(dialled);
                } else {
                    up.entry(dialled.machine()).or_insert(dialled);
                }
            }
        }
        if let Some(server) = all_down.iter().find(|one| up.contains_key(&one.machine())) {
            return Err(Error::invalid(format!(
                "{server} is marked down on one side only, and clients go back to such a server \
                 by themselves; mark it down on both, or leave it out of one list"
            )));
        }
        let addresses = Vec::from_iter(up.keys());
        let sides = [Side::Old, Side::New].map(|side| {
            let (cluster, storage) = (clusters[side as usize], clusters[side as usize].storage());
            let position = |index| {
                addresses
                    .binary_search(&&address(side, index).machine())
                    .ok()
            };
            let positions = Vec::from_iter((0..cluster.servers().len()).map(position));
            Layout {
                cluster,
                whole_prefix: storage.whole_prefix(),
                storage,
                listed: positions.iter().flatten().copied().collect(),
                positions,
            }
        });
        Ok(Self {
            servers: up.into_values().cloned().collect(),
            sides,
            prefix: prefix.to_vec(),
        })
    }

    /// Each key's old owners and its new ones. Where the prefix changes, a key has owners only on
    /// the side with the longest prefix that it starts with.
    pub(super) fn owners(&self, keys: &[&[u8]]) -> impl Iterator<Item = Result<[Owners; 2], Skip>> {
        let ([old, new], changes_prefix) = (&self.sides, self.changes_prefix());
        let places = old.places(keys).into_iter().zip(new.places(keys));
        places.zip(keys).map(move |((before, after), key)| {
            if !key.starts_with(&self.prefix) {
                return Err(Skip::NotAskedFor);
            }
            if !changes_prefix {
                return Ok([old.owners(key, before)?, new.owners(key, after)?]);
            }
            match old.claim(key, before).cmp(&new.claim(key, after)) {
                Ordering::Greater => Ok([old.owners(key, before)?, Owners::new()]),
                Ordering::Less => Ok([Owners::new(), new.owners(key, after)?]),
                Ordering::Equal => Err(Skip::OtherPrefix),
            }
        })
    }

    /// All that `side` stores before a key of the application's.
    pub(super) fn stored_prefix(&self, side: Side) -> &[u8] {
        &self.sides[side as usize].whole_prefix
    }

    pub(super) fn changes_prefix(&self) -> bool {
        self.stored_prefix(Side::Old) != self.stored_prefix(Side::New)
    }

    /// Whether some keys are left out at the caller's wish.
    pub(super) fn is_filtered(&self) -> bool {
        !self.prefix.is_empty()
    }

    /// Whether other applications' keys would be moved, though the settings seem to rule that out.
    pub(super) fn takes_others_keys(&self) -> bool {
        !self.is_filtered()
            && self
                .sides
                .iter()
                .any(|side| takes_others_keys(side.cluster))
    }

    /// For each side, the servers on which it puts keys that move.
    pub(super) fn holders_of_moving_keys(&self) -> [BTreeSet<usize>; 2] {
        let [old, new] = &self.sides;
        if self.changes_prefix() {
            return [old, new].map(|side| side.listed.clone());
        }
        let [before, after] = [old, new].map(|side| {
            let machines = side.cluster.servers().iter().map(Server::machine);
            HashMap::<_, _>::from_iter(machines.zip(&side.positions))
        });
        let moves = old.cluster.diff(new.cluster).moves.into_iter();
        let moves = moves.map(|one| [one.source.machine(), one.target.machine()]);
        // The diff goes by the names that are hashed, and one name can have two addresses.
        let namesakes = before.keys().map(|name| [name.clone(), name.clone()]);
        let mut holders = [BTreeSet::new(), BTreeSet::new()];
        for [source, target] in moves.chain(namesakes) {
            if let (Some(&source), Some(&target)) = (before.get(&source), after.get(&target))
                && source != target
            {
                holders[0].extend(*source);
                holders[1].extend(*target);
            }
        }
        holders
    }

    /// For each key, whether `side` alone looks for it on the server at `at`.
    pub(super) fn are_on_side(
        &self,
        side: Side,
        at: usize,
        keys: &[&[u8]],
    ) -> impl Iterator<Item = bool> {
        let is_on_side = move |owners| only_side(&owners, at) == Some(side);
        self.owners(keys)
            .map(move |owners| owners.is_ok_and(is_on_side))
    }

    /// Whether both clusters list the server.
    pub(super) fn stays(&self, at: usize) -> bool {
        self.lists(Side::Old, at) && self.lists(Side::New, at)
    }

    pub(super) fn lists(&self, side: Side, at: usize) -> bool {
        self.sides[side as usize].listed.contains(&at)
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
        (self.sides.iter()).find_map(|side| side.storage.required_start())
    }

    /// The digest that the clusters store every key as, in words.
    pub(super) fn required_digest(&self) -> Option<String> {
        (self.sides.iter()).find_map(|side| side.storage.required_digest())
    }

    /// The two clients' names, if they differ by more than their versions.
    pub(super) fn change_of_client(&self) -> Option<[String; 2]> {
        let [old, new] = self.sides.each_ref().map(|side| side.cluster);
        (old.client_family() != new.client_family()).then(|| [old.client(), new.client()])
    }

    /// Equal for two changes that put keys in the same places, however they were written down.
    pub(super) fn fingerprint(&self) -> [u8; 32] {
        let mut facts = Vec::new();
        put_bytes(&mut facts, &self.prefix);
        put_bytes(&mut facts, self.stored_prefix(Side::Old));
        if self.changes_prefix() {
            put_bytes(&mut facts, self.stored_prefix(Side::New));
        }
        for server in &self.servers {
            put_bytes(&mut facts, server.machine().as_bytes());
        }
        let key = |stored: &[u8], n: u64| {
            let noise = xxh3_64(&n.to_le_bytes());
            let text = match n % 4 {
                0 => format!("{noise:x}:{{{n}}}"),
                1 => format!("é{noise}é"),
                _ => format!("{n}:{noise:x}"),
            };
            [stored, text.as_bytes()].concat()
        };
        let mut digest = Sha256::new();
        for side in &self.sides {
            let has_digests = side.storage.required_digest().is_some();
            let stored = |n| match has_digests {
                true => side.storage.stored(side.cluster.placement(), &key(b"", n)),
                false => key(&side.whole_prefix, n),
            };
            let keys = Vec::from_iter((0..FINGERPRINT_KEYS).map(stored));
            let keys = Vec::from_iter(keys.iter().map(Vec::as_slice));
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
        self.storage.place_own(self.cluster.placement(), keys)
    }

    /// How well the key fits this side. Django's keys of another version lack the whole prefix.
    fn claim(&self, stored: &[u8], place: StoredPlace) -> (Option<usize>, bool) {
        let matched = stored
            .starts_with(&self.whole_prefix)
            .then_some(self.whole_prefix.len());
        (matched, place != StoredPlace::Foreign)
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
