//! The servers that a placement is compiled for.

use std::collections::HashMap;

use shardhash_placement::Table;

use crate::client::ServerList;
use crate::{Result, Server};

/// The servers in index order, and which of them the client has given up on. One at least is up.
#[derive(Clone, Copy)]
pub(crate) struct Pool<'a> {
    pub(crate) servers: &'a [Server],
    pub(crate) down: &'a [bool],
}

/// A server and its index.
pub(super) type Member<'a> = (u32, &'a Server);

impl<'a> Pool<'a> {
    pub(super) fn any_down(self) -> bool {
        self.down.contains(&true)
    }

    /// The servers that take keys: those that are up if the client `ejects`, else all.
    pub(super) fn members(self, ejects: bool) -> Vec<Member<'a>> {
        let takes_keys = |&(index, _): &Member| !(ejects && self.down[index as usize]);
        (0..).zip(self.servers).filter(takes_keys).collect()
    }
}

pub(super) fn total_weight(members: &[Member]) -> u64 {
    members
        .iter()
        .map(|(_, server)| u64::from(server.weight()))
        .sum()
}

/// Appends `new` to `servers`, which weigh `total`, if `check` passes the total that results.
/// Returns that total.
pub(super) fn append_weighed(
    servers: &mut ServerList,
    total: f64,
    new: &[Server],
    check: impl FnOnce(f64) -> Result<()>,
) -> Result<f64> {
    let total = total + new.iter().map(Server::exact_weight).sum::<f64>();
    check(total)?;
    servers.extend_from_slice(new);
    Ok(total)
}

/// For each server, the index at which its address is first listed.
pub(super) fn first_listings(servers: &[Server]) -> Vec<u32> {
    let mut firsts = HashMap::with_capacity(servers.len());
    let listed = (0..).zip(servers);
    listed
        .map(|(at, server)| *firsts.entry(server.address()).or_insert(at))
        .collect()
}

/// As weights: how often each address is listed, at its first listing, and 0 at the others.
pub(super) fn listing_counts(servers: &[Server]) -> Vec<f64> {
    let mut counts = vec![0.0; servers.len()];
    for first in first_listings(servers) {
        counts[first as usize] += 1.0;
    }
    counts
}

/// A table that ignores the key, and chooses among these indexes.
pub(super) fn random_table(indexes: impl Iterator<Item = u32>) -> Table {
    Table::Random(indexes.collect(), |count| fastrand::usize(..count))
}
