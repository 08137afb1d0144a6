//! Finding servers by what a user calls them, without a scan.

use std::collections::HashMap;

use crate::Server;

/// Each server under its printed address, and under its name.
#[derive(Clone, Debug, Default)]
pub(super) struct ServerLookup(HashMap<String, Vec<Server>>);

impl ServerLookup {
    pub(super) fn of(servers: &[Server]) -> Self {
        let mut server_lookup = Self::default();
        server_lookup.extend(servers);
        server_lookup
    }

    pub(super) fn extend(&mut self, servers: &[Server]) {
        for server in servers {
            let address = server.to_string();
            let name = server.name().filter(|name| *name != address);
            for text in name.map(str::to_owned).into_iter().chain([address]) {
                let entry = self.0.entry(text).or_insert_with(|| Vec::with_capacity(1));
                entry.push(server.clone());
            }
        }
    }

    pub(super) fn called(&self, text: &str) -> &[Server] {
        self.0.get(text).map_or(&[], Vec::as_slice)
    }
}
