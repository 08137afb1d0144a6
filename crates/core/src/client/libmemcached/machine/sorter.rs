//! Keeping the list in the order of `sort_hosts`, without quadratic time.

use crate::Server;

/// Up to this many new servers, putting each in its place beats sorting the list again.
const FEW_TO_INSERT: usize = 64;

#[derive(Clone, Debug, Default)]
pub(in crate::client::libmemcached) struct Sorter {
    /// Since the last sort.
    added: usize,
}

impl Sorter {
    /// Each server goes after its equals. In a long run of small additions, it waits at the end
    /// of the list for the next sort to take it there.
    pub(super) fn add(&mut self, new: &[Server], servers: &mut Vec<Server>) {
        self.added += new.len();
        if self.is_behind() {
            servers.extend_from_slice(new);
            if new.len() > FEW_TO_INSERT {
                self.sort(servers);
            }
            return;
        }
        for server in new {
            let at = servers.partition_point(|other| sort_key(other) <= sort_key(server));
            servers.insert(at, server.clone());
        }
    }

    pub(in crate::client::libmemcached) fn is_behind(&self) -> bool {
        self.added > FEW_TO_INSERT
    }

    pub(in crate::client::libmemcached) fn sort(&mut self, servers: &mut [Server]) {
        servers.sort_by(|a, b| sort_key(a).cmp(&sort_key(b)));
        self.added = 0;
    }
}

fn sort_key(server: &Server) -> (&str, u16) {
    (server.host(), server.port())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_of_additions_moves_few_servers() {
        let (mut sorter, mut servers, mut moved) = (Sorter::default(), Vec::new(), 0);
        for port in (1..=2000).rev() {
            let new = Server::new("localhost", port, 1).unwrap();
            sorter.add(std::slice::from_ref(&new), &mut servers);
            moved += servers.iter().rev().take_while(|s| **s != new).count();
        }
        assert!(moved <= FEW_TO_INSERT * FEW_TO_INSERT, "{moved}");
        sorter.sort(&mut servers);
        assert!(servers.iter().map(Server::port).eq(1..=2000));
    }
}
