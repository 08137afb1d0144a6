//! The servers that a placement is compiled for.

use crate::Server;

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
