//! Which keys move between two clusters.

use std::collections::HashMap;

use shardhash_placement::{NO_SERVER, PairCounts};

use super::{Cluster, sample};
use crate::Server;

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
    /// The result is exact where both hash keys alike. Otherwise, or if there are millions of
    /// pairs of servers to tell apart, it is that of random ASCII keys.
    ///
    /// ```
    /// use shardhash::Cluster;
    ///
    /// let diff = Cluster::new(["a", "b"])?.diff(&Cluster::new(["a", "b", "c", "d"])?);
    /// assert_eq!((diff.moved, diff.exact), (0.5, true));
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    pub fn diff(&self, new: &Self) -> Diff {
        let mut counter = DiffCounter::new(self, new);
        let (before, after) = (self.placement(), new.placement());
        if let Some(pairs) = before.overlaps(after) {
            counter.pairs = pairs;
            return Diff {
                exact: true,
                keys: None,
                ..counter.finish()
            };
        }
        sample::for_each_batch(&[before, after], |keys| counter.add(keys));
        counter.finish()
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
        counter.add(&keys.iter().map(AsRef::as_ref).collect::<Vec<_>>());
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
    old: &'a Cluster,
    new: &'a Cluster,
    /// How many keys have each pair of an old index and a new one.
    pairs: Pairs,
}

impl<'a> DiffCounter<'a> {
    /// With no key counted yet.
    pub fn new(old: &'a Cluster, new: &'a Cluster) -> Self {
        let pairs = Pairs::default();
        Self { old, new, pairs }
    }

    pub(crate) fn add(&mut self, keys: &[&[u8]]) {
        let (old, new) = (self.old.placement(), self.new.placement());
        self.add_indexes(&old.indexes(keys), &new.indexes(keys));
    }

    /// Counts keys by their index in each cluster.
    pub fn add_indexes(&mut self, old: &[u32], new: &[u32]) {
        for (&old, &new) in old.iter().zip(new) {
            *self.pairs.entry((old, new)).or_default() += 1;
        }
    }

    /// Where either of a key's two servers has no name, their addresses decide.
    fn moved_by_name(&self, address_numbers: &AddressNumbers) -> Option<u64> {
        let (old, new) = (self.old.servers(), self.new.servers());
        old.iter().chain(new).find_map(Server::name)?;
        let moves = |&(from, to): &(u32, u32)| {
            let before = old.get(from as usize).and_then(Server::name);
            let after = new.get(to as usize).and_then(Server::name);
            let (source, target) = address_numbers.of(from, to);
            before.zip(after).map_or(source != target, |(a, b)| a != b)
        };
        let moving = self.pairs.iter().filter(|(pair, _)| moves(pair));
        Some(moving.map(|(_, count)| count).sum())
    }

    /// The report on all the keys.
    pub fn finish(self) -> Diff {
        let address_numbers = AddressNumbers::new(self.old, self.new);
        let (mut total, mut moves) = (0, Pairs::default());
        for (&(from, to), &count) in &self.pairs {
            total += count;
            let (from, to) = address_numbers.of(from, to);
            if from != to {
                *moves.entry((from, to)).or_default() += count;
            }
        }
        let share = |count: u64| count as f64 / total.max(1) as f64;
        let moved = share(moves.values().sum());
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
            moved,
            moved_by_name: self.moved_by_name(&address_numbers).map(share),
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
