//! The report on how evenly the keys are spread.

use super::{Cluster, KeyBatch};
use crate::{Advice, Server};

/// Each server's share of the keys beside its due, from [`Cluster::balance`].
///
/// A test can hold your configuration to an even spread and no traps:
///
/// ```
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let balance = builder.behavior("ketama_weighted", true).build()?.balance();
/// assert!(balance.servers.iter().all(|server| server.share < 1.25 * server.expected));
/// assert!(balance.advice.iter().all(|advice| advice.code != "ignored_weights"));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "json", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Balance {
    /// In the cluster's order.
    pub servers: Vec<ServerShare>,
    /// Whether every hash value was counted, rather than a set of keys.
    pub exact: bool,
    /// How many keys were counted, if they were your own.
    pub keys: Option<u64>,
    /// The traps in the configuration.
    pub advice: Vec<Advice>,
}

/// One server's part of a [`Balance`].
///
/// ```
/// // By default pylibmc takes weights and then ignores them.
/// let balance = shardhash::Cluster::new(["127.0.1.1:11211:1", "127.0.1.2:11211:3"])?.balance();
/// let heavy = &balance.servers[1];
/// assert_eq!((heavy.weight, heavy.expected, heavy.share), (3, 0.75, 0.5));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "json", derive(serde::Serialize))]
#[non_exhaustive]
pub struct ServerShare {
    /// The server.
    #[cfg_attr(feature = "json", serde(flatten))]
    pub location: Location,
    /// Its weight, whether or not the placement heeds it.
    pub weight: u32,
    /// The fraction of the keys that it holds.
    pub share: f64,
    /// Its fraction of the total weight. A server that is down weighs nothing.
    pub expected: f64,
    /// How many of your own keys it holds.
    pub keys: Option<u64>,
}

/// A server and its place in a cluster, as `locate` and `balance` report them.
///
/// ```
/// let builder = shardhash::Cluster::builder().client("twemproxy");
/// let cluster = builder.servers(["127.0.1.1:11211:1 alpha", "127.0.1.2:11211:1 beta"]).build()?;
/// let second = &cluster.balance().servers[1].location;
/// assert_eq!((second.index, second.name.as_deref()), (1, Some("beta")));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "json", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Location {
    /// The server.
    pub server: Server,
    /// Its position in [`Cluster::servers`].
    pub index: usize,
    /// The [name](Server::name) that stands for its address in the placement, if it has one.
    pub name: Option<String>,
}

impl Cluster {
    /// [`shares`](Self::shares) and [`advice`](Self::advice) in one report.
    ///
    /// ```
    /// let balance = shardhash::Cluster::new(["a:11211:1", "b:11211:3"])?.balance();
    /// assert_eq!((balance.servers[1].share, balance.servers[1].expected), (0.5, 0.75));
    /// assert_eq!(balance.advice[0].code, "ignored_weights");
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    pub fn balance(&self) -> Balance {
        let shares = self.shares();
        self.balance_of(&shares.shares, shares.exact)
    }

    /// [`balance`](Self::balance) for your own keys. With none, every share is 0.
    ///
    /// ```
    /// let cluster = shardhash::Cluster::new(["a", "b"])?;
    /// let balance = cluster.balance_keys(&["foo", "foo"]);
    /// assert_eq!(balance.servers[cluster.index("foo")?].keys, Some(2));
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    pub fn balance_keys(&self, keys: &[impl AsRef<[u8]>]) -> Balance {
        let mut counter = BalanceCounter::new(self);
        let keys = Vec::from_iter(keys.iter().map(AsRef::as_ref));
        counter.add(KeyBatch::of(&keys));
        counter.finish()
    }

    #[doc(hidden)]
    pub fn locations(&self) -> impl Iterator<Item = Location> {
        let servers = self.servers().iter().cloned().enumerate();
        servers.map(|(index, server)| Location {
            name: server.name().map(str::to_owned),
            server,
            index,
        })
    }

    fn balance_of(&self, shares: &[f64], exact: bool) -> Balance {
        let expected = self.expected_shares(&self.weights());
        let row = |location: Location| ServerShare {
            weight: location.server.weight(),
            share: shares[location.index],
            expected: expected[location.index],
            keys: None,
            location,
        };
        Balance {
            servers: self.locations().map(row).collect(),
            exact,
            keys: None,
            advice: self.advice(),
        }
    }
}

/// Makes a [`Balance`] of keys that arrive in batches.
pub struct BalanceCounter<'a> {
    cluster: &'a Cluster,
    counts: Vec<u64>,
    total: u64,
}

impl<'a> BalanceCounter<'a> {
    /// With no key counted yet.
    pub fn new(cluster: &'a Cluster) -> Self {
        Self {
            cluster,
            counts: vec![0; cluster.servers().len()],
            total: 0,
        }
    }

    /// Counts the keys.
    pub fn add(&mut self, batch: KeyBatch) {
        self.add_indexes(batch, &batch.indexes(self.cluster));
    }

    /// Counts keys that have been looked up already.
    pub fn add_indexes(&mut self, batch: KeyBatch, indexes: &[u32]) {
        let placement = self.cluster.placement();
        let (counts, mut total) = (self.counts.as_mut_slice(), 0);
        let mut add = |index: u32, times: u64| {
            total += times;
            if let Some(count) = counts.get_mut(index as usize) {
                *count += times;
            }
        };
        if batch.counts.is_none() && !placement.has_gate() {
            indexes.iter().for_each(|&index| add(index, 1));
        } else {
            let received = (0..indexes.len()).filter(|&at| placement.receives(batch.keys[at]));
            received.for_each(|at| add(indexes[at], batch.count(at)));
        }
        self.total += total;
    }

    /// Each server's fraction of the keys so far.
    pub fn shares(&self) -> Vec<f64> {
        let share = |&count: &u64| count as f64 / self.total.max(1) as f64;
        self.counts.iter().map(share).collect()
    }

    /// The report on all the keys.
    pub fn finish(self) -> Balance {
        let mut balance = self.cluster.balance_of(&self.shares(), false);
        balance.keys = Some(self.total);
        for (row, count) in balance.servers.iter_mut().zip(self.counts) {
            row.keys = Some(count);
        }
        balance
    }
}
