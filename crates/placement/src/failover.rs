//! For clients that keep their table when a server is down, and try again with another hash.

use std::fmt::Debug;

use super::{KeyHash, NO_SERVER, Table};

/// A client's way to find another server for a key whose own is down.
pub trait Retry: Debug + Send + Sync {
    /// `hashed` had the hash value `hash`. Gives `None` if the client gives up.
    fn retry(&self, failover: &Failover, hashed: &[u8], hash: u32) -> Option<u32>;
}

/// A table, the servers in it that are down, and the client's way round them.
#[derive(Debug)]
pub struct Failover {
    /// The hash of the first try.
    pub hash: KeyHash,
    /// It has every server, up or down.
    pub table: Table,
    down: Box<[bool]>,
    retry: Box<dyn Retry>,
}

impl Failover {
    /// `down` has an entry for each server.
    pub fn new(hash: KeyHash, table: Table, down: &[bool], retry: impl Retry + 'static) -> Self {
        Self {
            hash,
            table,
            down: down.into(),
            retry: Box::new(retry),
        }
    }

    /// `index`, if that server is up.
    pub fn if_up(&self, index: u32) -> Option<u32> {
        (self.down.get(index as usize) == Some(&false)).then_some(index)
    }

    /// The server for `hash`, if it is up.
    pub fn try_hash(&self, hash: u32) -> Option<u32> {
        self.if_up(self.table.index(hash))
    }

    /// How many there are, up or down.
    pub fn servers(&self) -> u32 {
        self.down.len() as u32
    }

    /// The hash value of `parts`, joined.
    pub fn digest(&self, parts: [&[u8]; 2]) -> u32 {
        let mut joined = super::Scratch::from_slice(parts[0]);
        joined.extend_from_slice(parts[1]);
        self.hash.digest(&joined)
    }

    pub(super) fn index(&self, hashed: &[u8]) -> u32 {
        let hash = self.hash.digest(hashed);
        let found = self
            .try_hash(hash)
            .or_else(|| self.retry.retry(self, hashed, hash));
        found.unwrap_or(NO_SERVER)
    }
}
