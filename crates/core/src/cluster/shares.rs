//! How much of the key space each server holds.

use super::{Cluster, sample};
use crate::Server;

/// Each server's part of all keys, from [`Cluster::shares`].
///
/// A ring is never quite even. This finds how much more than its due the fullest server holds:
///
/// ```
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let found = builder.behavior("ketama_weighted", true).build()?.shares();
/// let loads = found.shares.iter().zip(&found.expected).map(|(share, due)| share / due);
/// assert!((1.05..1.10).contains(&loads.fold(0.0, f64::max)));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shares {
    /// By index, the fraction of keys that the server holds.
    pub shares: Vec<f64>,
    /// By index, the server's fraction of the total weight. A server that is down weighs nothing.
    pub expected: Vec<f64>,
    /// Whether every hash value was counted. If not, the shares are those of random ASCII keys.
    pub exact: bool,
}

impl Cluster {
    /// Each server's share of the keys: exact over the hash space, or sampled for rendezvous
    /// hashing, a custom hash and the random distribution.
    ///
    /// ```
    /// let cluster = shardhash::Cluster::new(["a", "b", "c", "d"])?;
    /// assert_eq!(cluster.shares().shares, [0.25; 4]);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    pub fn shares(&self) -> Shares {
        let placement = self.placement();
        let mut counts = vec![0; self.servers().len()];
        let mut total = 0u64;
        let mut add = |owner: u32, count: u64| {
            total += count;
            if let Some(sum) = counts.get_mut(owner as usize) {
                *sum += count;
            }
        };
        let arcs = placement.arcs();
        match &arcs {
            Some((arcs, space)) => arcs.count(*space, add),
            None => sample::for_each_batch(&[placement], |keys| {
                placement
                    .indexes(keys)
                    .into_iter()
                    .for_each(|owner| add(owner, 1));
            }),
        }
        Shares {
            shares: counts
                .iter()
                .map(|&count| count as f64 / total.max(1) as f64)
                .collect(),
            expected: self.expected_shares(&self.weights()),
            exact: arcs.is_some(),
        }
    }

    /// Each server's weight: its own, or the one that an option gives it.
    pub(super) fn weights(&self) -> Vec<f64> {
        let own = || self.servers().iter().map(Server::exact_weight).collect();
        self.state
            .client
            .weights(self.servers())
            .unwrap_or_else(own)
    }

    pub(super) fn expected_shares(&self, weights: &[f64]) -> Vec<f64> {
        let while_up = |(server, weight): (&Server, &f64)| match self.state.is_down(server) {
            true => 0.0,
            false => weight.max(0.0),
        };
        let weights = || self.servers().iter().zip(weights).map(while_up);
        let total = weights().sum::<f64>().max(f64::MIN_POSITIVE);
        weights().map(|weight| weight / total).collect()
    }
}
