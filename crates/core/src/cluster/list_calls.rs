//! libmemcached's own calls on its server list, which only C makes.

use super::Cluster;
use super::recipe::Step;
use crate::client::Adding;
use crate::{Error, Result, Server};

impl Cluster {
    /// `memcached_servers_reset`.
    #[doc(hidden)]
    pub fn reset_servers(&mut self) -> Result<()> {
        self.require_libmemcached("can't empty its server list; set the new list")?;
        // Only a list's greatest weight outlasts it, so the rest need take no room.
        for list in self.recipe.server_lists() {
            *list = Vec::from_iter(list.drain(..).max_by_key(Server::weight));
        }
        self.take_step(Step::Reset)
    }

    /// `memcached_server_push`, which takes each server as it stands.
    #[doc(hidden)]
    pub fn push_list(&mut self, servers: Vec<Server>) -> Result<()> {
        self.require_libmemcached("takes no such list; write its servers in its own syntax")?;
        if servers.is_empty() {
            return Ok(());
        }
        self.take_step(Step::Add(servers, Adding::AsList))
    }

    fn require_libmemcached(&self, otherwise: &str) -> Result<()> {
        match self.numbered_behavior(0) {
            Some(_) => Ok(()),
            None => Err(Error::invalid(format!("{} {otherwise}", self.client()))),
        }
    }
}
