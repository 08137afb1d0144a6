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
use super::meta_connection;

/// Stored journals depend on the number and the text of these keys.
const FINGERPRINT_KEYS: u64 = 16_384;

/// Positions in [`Routes::servers`]. The key's own server comes before its replicas.
pub(super) type Owners = SmallVec<[usize; 2]>;

pub(super) struct Routes<'a> {
    /// Each address of either cluster once, sorted, without those that are marked down.
    pub(super) servers: Vec<Server>,
    sides: [Side<'a>; 2],
    prefix: Vec<u8>,
}

struct Side<'a> {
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
                up.entry(address(server)).or_insert(server);
            }
        }
        let mut down = old.down().into_iter().chain(new.down());
        if let Some(server) = down.find(|server| up.contains_key(&address(server))) {
            return Err(Error::invalid(format!(
                "{server} is marked down on one side only, and clients go back to such a server \
                 by themselves; mark it down on both, or leave it out of one list"
            )));
        }
        let addresses = Vec::from_iter(up.keys());
        let position = |server| addresses.binary_search(&&address(server)).ok();
        let sides = [old, new].map(|cluster| Side {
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

    /// Each key's old owners and its new ones, or `None` if it is to be left alone.
    pub(super) fn owners(&self, keys: &[&[u8]]) -> impl Iterator<Item = Option<[Owners; 2]>> {
        let [old, new] = &self.sides;
        let places = old.places(keys).into_iter().zip(new.places(keys));
        places.zip(keys).map(move |((before, after), key)| {
            let is_ours = key.starts_with(&self.prefix) && meta_connection::can_name(key);
            is_ours.then(|| Some([old.owners(key, before)?, new.owners(key, after)?]))?
        })
    }

    /// The two clients' names, if they differ by more than their versions.
    pub(super) fn change_of_client(&self) -> Option<[String; 2]> {
        let names = self.sides.each_ref().map(|side| side.cluster.client());
        (names[0].split('@').next() != names[1].split('@').next()).then_some(names)
    }

    /// Equal for two changes that put keys in the same places, however they were written down.
    pub(super) fn fingerprint(&self) -> [u8; 32] {
        let stored = self.sides[0].storage.whole_prefix();
        let mut facts = Vec::new();
        put_bytes(&mut facts, &self.prefix);
        put_bytes(&mut facts, &stored);
        for server in &self.servers {
            put_bytes(&mut facts, address(server).as_bytes());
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

impl Side<'_> {
    fn places(&self, keys: &[&[u8]]) -> Vec<StoredPlace> {
        self.storage.place(self.cluster.placement(), keys)
    }

    fn owners(&self, stored: &[u8], place: StoredPlace) -> Option<Owners> {
        match place {
            StoredPlace::At(index) => {
                let mut owners = Owners::new();
                for replica in self
                    .cluster
                    .holder_indexes(self.storage.given(stored).ok()?, index)
                {
                    owners.extend(self.positions[replica].filter(|at| !owners.contains(at)));
                }
                Some(owners)
            }
            StoredPlace::NoServer => Some(Owners::new()),
            StoredPlace::Foreign | StoredPlace::Shortened => None,
        }
    }
}

/// A host name in another case is hashed differently, but is the same machine.
fn address(server: &Server) -> String {
    match server.is_socket() {
        true => server.to_string(),
        false => server.to_string().to_ascii_lowercase(),
    }
}
