//! Whether a stored key belongs on the server that has it.

use std::collections::{HashMap, HashSet};

use shardhash_core::client::{Storage, StoredPlace};
use shardhash_core::{Cluster, Error, Result};
use shardhash_placement::Table;

use crate::metadump::shown;

/// How a stored key stands with the server that has it.
pub(super) enum KeyStatus<'k> {
    /// It is on its own server. This is the key as the client was given it.
    OnOwner(&'k [u8]),
    /// It is on a server that gets a replica.
    Copy,
    /// It belongs on the server with this index, or on none.
    Misplaced(Option<usize>),
    Skipped,
}

pub(super) struct KeyChecker<'a> {
    cluster: &'a Cluster,
    storage: Storage,
    /// By index, the first index with the same address.
    firsts: Vec<usize>,
}

impl<'a> KeyChecker<'a> {
    pub(super) fn new(cluster: &'a Cluster, prefix: Option<Vec<u8>>) -> Result<Self> {
        if cluster.down().len() == cluster.servers().len() {
            return Err(cluster.no_server());
        }
        if let Some(Table::Random(..)) = cluster.placement().table() {
            return Err(Error::invalid(
                "the random distribution puts a key on any server, so there is nothing to \
                 verify; give the distribution that the keys should follow",
            ));
        }
        let mut storage = cluster.storage();
        let is_news =
            |given: &Vec<u8>| *given != storage.prefix && *given != storage.whole_prefix();
        if let Some(prefix) = prefix.filter(is_news) {
            if storage.prefix_is_hashed && !storage.prefix.is_empty() {
                return Err(Error::invalid(format!(
                    "the prefix {} is not the namespace {} that this configuration stores and \
                     hashes; leave the prefix out",
                    shown(&prefix),
                    shown(&storage.prefix)
                )));
            }
            storage.prefix = prefix;
        }
        let mut seen = HashMap::new();
        let servers = cluster.servers().iter().enumerate();
        let firsts = servers.map(|(index, server)| *seen.entry(server.address()).or_insert(index));
        Ok(Self {
            cluster,
            firsts: firsts.collect(),
            storage,
        })
    }

    /// One for each of the `stored` keys of the server at `holder`.
    pub(super) fn findings<'k>(
        &self,
        holder: usize,
        stored: &[&'k [u8]],
    ) -> impl Iterator<Item = KeyStatus<'k>> {
        let is_holder = move |index: usize| self.firsts[index] == holder;
        let places = self.storage.place_own(self.cluster.placement(), stored);
        let holders = |key: &[u8], owner| {
            self.cluster
                .holder_indexes(&key[self.storage.prefix.len()..], owner)
        };
        let finding = move |(key, place): (&&'k [u8], _)| match place {
            StoredPlace::At(owner) if is_holder(owner) => {
                KeyStatus::OnOwner(&key[self.storage.prefix.len()..])
            }
            StoredPlace::At(owner) if holders(key, owner).any(is_holder) => KeyStatus::Copy,
            StoredPlace::At(owner) => KeyStatus::Misplaced(Some(owner)),
            StoredPlace::NoServer => KeyStatus::Misplaced(None),
            StoredPlace::Foreign | StoredPlace::Shortened => KeyStatus::Skipped,
        };
        stored.iter().zip(places).map(finding)
    }

    pub(super) fn may_delete(&self, stored: &[u8]) -> bool {
        self.storage.is_surely_own(stored)
    }

    /// The prefix of the keys that may be deleted, quoted.
    pub(super) fn whole_prefix(&self) -> String {
        shown(&self.storage.whole_prefix())
    }

    /// What a server would show for a `key` of the application's.
    pub(super) fn stored(&self, key: &[u8]) -> Vec<u8> {
        self.storage.stored(self.cluster.placement(), key)
    }

    /// How many different addresses take keys.
    pub(super) fn servers_up(&self) -> usize {
        let down: HashSet<_> = self.cluster.down().iter().map(|s| s.address()).collect();
        HashSet::<_>::from_iter(&self.firsts).len() - down.len()
    }

    /// Whether every key has a copy on every server, so that none can be misplaced.
    pub(super) fn allows_anything(&self) -> bool {
        let copies = match self.cluster.placement().index(b"key") {
            shardhash_placement::NO_SERVER => 0,
            first => self.cluster.holder_indexes(b"key", first as usize).count(),
        };
        copies >= self.firsts.len() || self.firsts.iter().all(|&first| first == 0)
    }

    /// By an address's first index, the fraction of the keys that it should hold.
    pub(super) fn shares(&self) -> Vec<f64> {
        let mut shares = vec![0.0; self.firsts.len()];
        for (&first, share) in self.firsts.iter().zip(self.cluster.shares().shares) {
            shares[first] += share;
        }
        shares
    }

    /// What the skipped keys have in common.
    pub(super) fn why_skipped(&self) -> String {
        if let Some(digest) = self.storage.required_digest() {
            return format!("they are not {digest}");
        }
        match self.storage.required_start() {
            Some(prefix) => format!("they don't start with {prefix}"),
            None => self.storage.long_keys_as_md5.unwrap_or_default().to_owned(),
        }
    }
}
