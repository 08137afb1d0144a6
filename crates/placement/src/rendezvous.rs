//! Every server scores the key, and the highest score takes it.

use super::NO_SERVER;
use crate::hash::{Scorer, Scoring};

/// A server that takes part, and the bytes that stand for it in a score.
pub struct RendezvousNode {
    /// The server's index.
    pub owner: u32,
    /// What is hashed with the key.
    pub label: Vec<u8>,
}

/// Rendezvous hashing over a list of servers.
#[derive(Debug)]
pub struct Rendezvous {
    scorer: Scorer,
    owners: Box<[u32]>,
}

impl Rendezvous {
    /// Of equal scores the earlier node's wins. Leaving a server out moves only its own keys.
    pub fn new(scoring: Scoring, nodes: &[RendezvousNode]) -> Self {
        let labels: Vec<&[u8]> = nodes.iter().map(|node| &*node.label).collect();
        Self {
            scorer: Scorer::new(scoring, &labels),
            owners: nodes.iter().map(|node| node.owner).collect(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.owners.len()
    }

    pub(super) fn index(&self, key: &[u8]) -> u32 {
        let owner = self.owners.get(self.scorer.best(key));
        owner.copied().unwrap_or(NO_SERVER)
    }

    /// Each node's owner and score, in the order of the nodes.
    pub fn scores(&self, key: &[u8]) -> impl Iterator<Item = (u32, u32)> {
        self.owners.iter().copied().zip(self.scorer.scores(key))
    }
}
