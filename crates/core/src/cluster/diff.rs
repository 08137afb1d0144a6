//! Which keys move between two clusters.

use std::collections::HashMap;

use shardhash_placement::{NO_SERVER, PairCounts};

use super::pairing::{Compared, Pairing};
use super::{Cluster, KeyBatch, sample};
use crate::{Advice, Server};

type Pairs = PairCounts<foldhash::fast::RandomState>;

/// What a change costs, from [`Cluster::diff`].
///
/// A fourth server moves three quarters of the keys under modulo, and a quarter on a ring:
///
/// ```
/// use shardhash::{Change, Cluster};
///
/// let grow = Change::new().add_server("127.0.1.4");
/// let modulo = Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
/// let ring = modulo.changed(&Change::new().behavior("ketama_weighted", true))?;
/// assert!(modulo.diff(&modulo.changed(&grow)?).moved > 0.74);
/// assert!(ring.diff(&ring.changed(&grow)?).moved < 0.26);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "json", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Diff {
    /// The fraction of keys whose server has another address afterwards, from 0 to 1.
    pub moved: f64,
    /// The fraction that would miss: the keys that move, and those whose stored name changes.
    pub cold: f64,
    /// The fraction that moves if servers of one name are the same server, wherever they are.
    /// `None` unless a server has a name.
    pub moved_by_name: Option<f64>,
    /// Whether every hash value was counted, rather than a set of keys.
    pub exact: bool,
    /// How many keys were looked up, unless the result is exact.
    pub keys: Option<u64>,
    /// Between which servers they move, the largest share first.
    pub moves: Vec<Move>,
}

/// The keys that go from one server to another.
///
/// ```
/// let builder = shardhash::Cluster::builder().behavior("ketama_weighted", true);
/// let old = builder.servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]).build()?;
/// let new = old.changed(&shardhash::Change::new().add_server("127.0.1.4"))?;
/// // Each old server gives keys to the new one, and to no other.
/// let moves = old.diff(&new).moves;
/// assert_eq!(moves.len(), 3);
/// assert!(moves.iter().all(|one| one.target.host() == "127.0.1.4"));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "json", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Move {
    /// Their server in the old cluster.
    pub source: Server,
    /// Their server in the new one.
    pub target: Server,
    /// Their fraction of all keys.
    pub share: f64,
}

impl Cluster {
    /// What moves when this cluster becomes `new`. Servers are matched by address, not position.
    ///
    /// If one side is a framework and the other a client that gets its keys, they are compared on
    /// the keys as stored, so two descriptions of one deployment don't differ.
    ///
    /// The result is exact where both hash, shorten and escape keys alike. Otherwise, or if there
    /// are millions of pairs of servers to tell apart, it is that of short random ASCII keys.
    ///
    /// ```
    /// use shardhash::Cluster;
    ///
    /// let diff = Cluster::new(["a", "b"])?.diff(&Cluster::new(["a", "b", "c", "d"])?);
    /// assert_eq!((diff.moved, diff.exact), (0.5, true));
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    pub fn diff(&self, new: &Self) -> Diff {
        DiffCounter::new(self, new).of_all_keys()
    }

    /// [`diff`](Self::diff) for your own keys. With none, nothing moves.
    ///
    /// ```
    /// use shardhash::Cluster;
    ///
    /// let old = Cluster::new(["127.0.1.1", "127.0.1.2"])?;
    /// let new = Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
    /// let busiest = ["user:0", "user:1", "user:2"];
    /// assert_eq!(old.diff_keys(&new, &busiest).moved, 1.0);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    pub fn diff_keys(&self, new: &Self, keys: &[impl AsRef<[u8]>]) -> Diff {
        let mut counter = DiffCounter::new(self, new);
        let keys = Vec::from_iter(keys.iter().map(AsRef::as_ref));
        counter.add(KeyBatch::of(&keys));
        counter.finish()
    }

    /// [`diff_keys`](Self::diff_keys) for keys that you have looked up yourself, as when they are
    /// rewritten on the way: each key's index here is in `before`, and in `new` is in `after`.
    ///
    /// ```
    /// use shardhash::Cluster;
    ///
    /// // Both keys have a new index, but the list was only turned round.
    /// let (old, new) = (Cluster::new(["a", "b"])?, Cluster::new(["b", "a"])?);
    /// assert_eq!(old.diff_indexes(&new, &[0, 1], &[1, 0]).moved, 0.0);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    pub fn diff_indexes(&self, new: &Self, before: &[u32], after: &[u32]) -> Diff {
        let mut counter = DiffCounter::new(self, new);
        counter.add_indexes(before, after);
        counter.finish()
    }
}

/// Makes a [`Diff`] of keys that arrive in batches.
pub struct DiffCounter<'a> {
    sides: [Compared<'a>; 2],
    address_numbers: AddressNumbers<'a>,
    pairing: Pairing,
    /// How many keys have each pair of an old index and a new one.
    pairs: Pairs,
    /// How many keys stay on their server under another name, where most keep their names.
    renamed: u64,
}

impl<'a> DiffCounter<'a> {
    /// With no key counted yet.
    pub fn new(old: impl Into<Compared<'a>>, new: impl Into<Compared<'a>>) -> Self {
        let sides = [old.into(), new.into()];
        Self {
            sides,
            address_numbers: AddressNumbers::new(sides[0].cluster, sides[1].cluster),
            pairing: Pairing::of(sides, false),
            pairs: Pairs::default(),
            renamed: 0,
        }
    }

    /// Takes a prefix that only one side has for a change, and not for another view of the keys.
    pub fn with_the_same_keys(mut self) -> Self {
        self.pairing = Pairing::of(self.sides, true);
        self
    }

    /// What was assumed of the two sides' keys, if they are not stored alike.
    pub fn advice(&self) -> Option<Advice> {
        self.pairing.advice()
    }

    /// The cluster that a stored key must belong to, if it is to be counted.
    pub fn owner_of_stored_keys(&self) -> &'a Cluster {
        let outer = self.pairing.outer.filter(|_| !self.pairing.renames);
        self.sides[outer.unwrap_or(0)].cluster
    }

    /// Whether one side gets its keys from the other, so that they can't be looked up apart.
    pub fn compares_as_stored(&self) -> bool {
        self.pairing.outer.is_some()
    }

    /// Whether the two sides may store some keys alike and others not, as when one shortens them.
    fn may_rename_some(&self) -> bool {
        let [old, new] = self.sides.map(|side| side.cluster);
        let is_alike = old.client() == new.client()
            && old.placement().views_like(new.placement())
            && self.sides.iter().all(|side| side.rewrite.is_none());
        !(is_alike || self.pairing.renames || self.compares_as_stored())
    }

    /// The report on all possible keys.
    pub fn of_all_keys(mut self) -> Diff {
        let [old, new] = self.sides.map(|side| side.cluster.placement());
        let [before, after] = self.sides.map(|side| side.cluster.storage().prefix);
        let is_plain = self.sides.iter().all(|side| side.rewrite.is_none());
        let stores_alike = self.compares_as_stored() || !self.pairing.renames;
        let exact = if self.pairing.also_renames.is_some() {
            None
        } else if is_plain && !self.compares_as_stored() && old.hashes_like(new) {
            old.overlaps(new)
        } else if stores_alike && before == after {
            old.overlaps_as_clients(new)
        } else {
            None
        };
        if let Some(pairs) = exact {
            self.pairs = pairs;
            return Diff {
                exact: true,
                keys: None,
                ..self.finish()
            };
        }
        sample::for_each_batch(&[old, new], |keys| {
            let [old, new] = self.indexes(KeyBatch::of(keys));
            self.add_indexes(&old, &new);
        });
        self.finish()
    }

    /// Counts the keys, and returns their indexes on each side; unless a side takes only stored ones.
    pub fn add_checked(&mut self, batch: KeyBatch) -> crate::Result<[Vec<u32>; 2]> {
        for side in self.sides.iter().filter(|_| !batch.is_stored) {
            side.cluster.check_takes_keys()?;
        }
        Ok(self.add(batch))
    }

    fn add(&mut self, batch: KeyBatch) -> [Vec<u32>; 2] {
        let [old, new] = self.indexes(batch);
        let compares_names = self.may_rename_some() && !batch.is_stored;
        let placements = self.sides.map(|side| side.cluster.placement());
        let has_gate = placements.iter().any(|side| side.has_gate());
        if !compares_names && !has_gate && batch.counts.is_none() {
            self.add_indexes(&old, &new);
            return [old, new];
        }
        for (at, (&from, &to)) in old.iter().zip(&new).enumerate() {
            if !placements.iter().all(|side| side.receives(batch.keys[at])) {
                continue;
            }
            *self.pairs.entry((from, to)).or_default() += batch.count(at);
            if compares_names && self.is_renamed_in_place(batch.keys[at], from, to) {
                self.renamed += batch.count(at);
            }
        }
        [old, new]
    }

    fn is_renamed_in_place(&self, key: &[u8], from: u32, to: u32) -> bool {
        let (from, to) = self.address_numbers.of(from, to);
        from == to && self.sides[0].stored(key) != self.sides[1].stored(key)
    }

    fn indexes(&self, batch: KeyBatch) -> [Vec<u32>; 2] {
        let on_both = |batch| self.sides.map(|side| side.indexes(batch));
        if batch.is_stored && self.pairing.renames {
            // The new side would store them otherwise, so it is asked about the application's keys.
            let prefix = self.sides[0].cluster.storage().whole_prefix();
            let keys = batch.keys.iter();
            let keys = Vec::from_iter(keys.map(|key| key.strip_prefix(&prefix[..]).unwrap_or(key)));
            let [old, mut new] = on_both(batch);
            for (index, other) in new
                .iter_mut()
                .zip(self.sides[1].indexes(KeyBatch::of(&keys)))
            {
                if *index == NO_SERVER || !self.compares_as_stored() {
                    *index = other;
                }
            }
            return [old, new];
        }
        let Some(outer) = self.pairing.outer.filter(|_| !batch.is_stored) else {
            return on_both(batch);
        };
        let names = Vec::from_iter(batch.keys.iter().map(|key| self.sides[outer].stored(key)));
        let keys = &Vec::from_iter(names.iter().map(Vec::as_slice));
        let stored = KeyBatch {
            is_stored: true,
            ..KeyBatch::of(keys)
        };
        [0, 1].map(|side| self.sides[side].indexes(if side == outer { batch } else { stored }))
    }

    /// Counts keys by their index in each cluster.
    pub fn add_indexes(&mut self, old: &[u32], new: &[u32]) {
        for (&old, &new) in old.iter().zip(new) {
            *self.pairs.entry((old, new)).or_default() += 1;
        }
    }

    /// Where either of a key's two servers has no name, their addresses decide.
    fn moved_by_name(&self) -> Option<u64> {
        let [old, new] = self.sides.map(|side| side.cluster.servers());
        old.iter().chain(new).find_map(Server::name)?;
        let moves = |&(from, to): &(u32, u32)| {
            let before = old.get(from as usize).and_then(Server::name);
            let after = new.get(to as usize).and_then(Server::name);
            let (source, target) = self.address_numbers.of(from, to);
            before.zip(after).map_or(source != target, |(a, b)| a != b)
        };
        let moving = self.pairs.iter().filter(|(pair, _)| moves(pair));
        Some(moving.map(|(_, count)| count).sum())
    }

    /// The report on all the keys.
    pub fn finish(self) -> Diff {
        let address_numbers = &self.address_numbers;
        let (mut total, mut moves) = (0, Pairs::default());
        for (&(from, to), &count) in &self.pairs {
            total += count;
            let (from, to) = address_numbers.of(from, to);
            if from != to {
                *moves.entry((from, to)).or_default() += count;
            }
        }
        let share = |count: u64| count as f64 / total.max(1) as f64;
        let moved = moves.values().sum();
        let cold = match self.pairing.renames {
            true => total,
            false => moved + self.renamed,
        };
        let mut moves: Vec<_> = moves.into_iter().collect();
        moves.sort_unstable_by_key(|&(pair, count)| (std::cmp::Reverse(count), pair));
        // A key that has no server on one side has moved, but not between two servers.
        let between_servers = |((from, to), count): ((u32, u32), u64)| {
            Some(Move {
                source: address_numbers.server(from, 0)?.clone(),
                target: address_numbers.server(to, 1)?.clone(),
                share: share(count),
            })
        };
        Diff {
            moved: share(moved),
            cold: share(cold),
            moved_by_name: self.moved_by_name().map(share),
            exact: false,
            keys: Some(total),
            moves: moves.into_iter().filter_map(between_servers).collect(),
        }
    }
}

/// Numbers the distinct addresses of an old and a new cluster.
pub struct AddressNumbers<'a> {
    /// For each side, the number of each index.
    numbers: [Vec<u32>; 2],
    /// For each number, the first server that has it on each side.
    servers: Vec<[Option<&'a Server>; 2]>,
}

impl<'a> AddressNumbers<'a> {
    /// The old cluster's addresses come first.
    pub fn new(old: &'a Cluster, new: &'a Cluster) -> Self {
        let mut known = HashMap::new();
        let mut servers = Vec::new();
        let numbers = [(0, old), (1, new)].map(|(side, cluster)| {
            let number = |server: &'a Server| {
                let (host, port) = server.address();
                // A host name in another case is hashed differently, but is the same machine.
                let host = if server.is_socket() {
                    host.to_owned()
                } else {
                    host.to_ascii_lowercase()
                };
                let number = *known.entry((host, port)).or_insert_with(|| {
                    servers.push([None; 2]);
                    servers.len() - 1
                });
                servers[number][side].get_or_insert(server);
                number as u32
            };
            cluster.servers().iter().map(number).collect()
        });
        Self { numbers, servers }
    }

    /// The numbers of an old index and a new one: equal if the key stays.
    pub fn of(&self, old: u32, new: u32) -> (u32, u32) {
        let number =
            |side: usize, index: u32| *self.numbers[side].get(index as usize).unwrap_or(&NO_SERVER);
        (number(0, old), number(1, new))
    }

    fn server(&self, number: u32, side: usize) -> Option<&'a Server> {
        self.servers.get(number as usize)?[side]
    }
}
