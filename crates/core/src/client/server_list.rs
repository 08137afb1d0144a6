//! A client's servers, which it may keep sorted without quadratic time.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::lazy::Lazy;
use crate::{Server, sort};

/// Up to this many new servers, putting each in its place beats sorting the list again.
const FEW_TO_INSERT: usize = 64;

type Comparator = fn(&Server, &Server) -> Ordering;

#[derive(Clone, Debug, Default)]
pub(crate) struct ServerList {
    servers: Vec<Server>,
    /// How many were given to `insert_sorted` since the last sort.
    inserted: usize,
    /// The sort that has been put off, if any.
    due: Option<Comparator>,
    /// Its result, made when the list is first read.
    sorted: Lazy<Vec<Server>>,
}

impl ServerList {
    /// In the order that indexes refer to.
    #[inline]
    pub(crate) fn in_order(&self) -> &[Server] {
        match self.due {
            None => &self.servers,
            Some(order) => self.sorted.get_or_init(|| {
                let mut servers = self.servers.clone();
                sort::by(&mut servers, order);
                servers
            }),
        }
    }

    /// Never sorts, so it costs nothing between two additions.
    pub(crate) fn in_any_order(&self) -> &[Server] {
        &self.servers
    }

    pub(crate) fn len(&self) -> usize {
        self.servers.len()
    }

    /// As [`in_order`](Self::in_order), to change.
    pub(crate) fn in_order_mut(&mut self) -> &mut Vec<Server> {
        if let Some(order) = self.due.take() {
            match self.sorted.take() {
                Some(sorted) => self.servers = Arc::unwrap_or_clone(sorted),
                None => sort::by(&mut self.servers, order),
            }
            self.inserted = 0;
        }
        &mut self.servers
    }

    pub(super) fn extend(&mut self, new: impl IntoIterator<Item = Server>) {
        self.in_order_mut().extend(new);
    }

    pub(super) fn extend_from_slice(&mut self, new: &[Server]) {
        self.in_order_mut().extend_from_slice(new);
    }

    /// Each server goes after its equals. In a long run of small additions, it waits at the end of
    /// the list for one sort to take them all there.
    pub(super) fn insert_sorted(&mut self, new: &[Server], order: Comparator) {
        if self.sorted.get().is_some() {
            self.in_order_mut();
        }
        self.inserted += new.len();
        if self.inserted > FEW_TO_INSERT {
            self.servers.extend_from_slice(new);
            self.due = Some(order);
            if new.len() > FEW_TO_INSERT {
                self.in_order_mut();
            }
            return;
        }
        for server in new {
            let at = self
                .servers
                .partition_point(|other| order(other, server).is_le());
            self.servers.insert(at, server.clone());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_of_additions_moves_few_servers() {
        let (mut list, mut moved) = (ServerList::default(), 0);
        for port in (1..=2000).rev() {
            let new = Server::new("localhost", port, 1).unwrap();
            list.insert_sorted(std::slice::from_ref(&new), |a, b| a.port().cmp(&b.port()));
            moved += list
                .in_any_order()
                .iter()
                .rev()
                .take_while(|s| **s != new)
                .count();
        }
        assert!(moved <= FEW_TO_INSERT * FEW_TO_INSERT, "{moved}");
        assert!(list.in_order().iter().map(Server::port).eq(1..=2000));
    }
}
