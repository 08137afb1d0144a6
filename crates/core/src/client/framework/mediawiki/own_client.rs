//! MediaWiki's `MemcachedClient`: 31 bits of MD5, modulo a list that holds each server `weight` times.

use std::collections::{HashMap, HashSet};

use shardhash_placement::{Failover, KeyHash, MD5_31, Placement, Retry};

use crate::client::perl::buckets;
use crate::client::{Advice, Client, Pool, address};
use crate::server::DEFAULT_PORT;
use crate::value::Behaviors;
use crate::{Result, Server, Value};

const RETRIES: usize = 19;

#[derive(Clone, Debug, Default)]
pub(super) struct OwnClient {
    /// The ports that are down, by host.
    down: HashMap<String, HashSet<u16>>,
}

/// Each retry hashes the last hash value in decimal, and then the key.
#[derive(Debug)]
struct Rehash;

impl Retry for Rehash {
    fn retry(&self, failover: &Failover, key: &[u8], mut hash: u32) -> Option<u32> {
        let mut digits = itoa::Buffer::new();
        (0..RETRIES).find_map(|_| {
            hash = failover.digest([digits.format(hash).as_bytes(), key]);
            failover.try_hash(hash)
        })
    }
}

impl Client for OwnClient {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![address::parse_php(spec)?])
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        Ok(match server.port() {
            0 if !server.is_socket() => server.with_port(DEFAULT_PORT),
            _ => server,
        })
    }

    fn set_behaviors(&mut self, _: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        Ok(())
    }

    fn behaviors(&self) -> Behaviors {
        Vec::new()
    }

    fn mark(&mut self, server: &Server, down: bool) -> Result<()> {
        let (host, port) = server.address();
        let ports = self.down.entry(host.to_owned()).or_default();
        match down {
            true => ports.insert(port),
            false => ports.remove(&port),
        };
        if ports.is_empty() {
            self.down.remove(host);
        }
        Ok(())
    }

    fn warnings(&self, servers: &[Server]) -> Vec<Advice> {
        if self.down.is_empty() {
            return Vec::new();
        }
        let is_beside_one = |server: &&Server| {
            let (host, port) = server.address();
            (self.down.get(host)).is_some_and(|ports| !ports.contains(&port))
        };
        Vec::from_iter(servers.iter().find(is_beside_one).map(|server| {
            let message = format!(
                "{server} shares its host with a server that is down. Once a request has failed \
                 there, MediaWiki opens no more connections to that host, so these keys have no \
                 certain place"
            );
            Advice::new("shared_host", message, "Take a dead server off the list")
        }))
    }

    fn compile(&self, pool: Pool) -> Placement {
        let (hash, table) = (KeyHash::Other(&MD5_31), buckets(pool.servers));
        match pool.any_down() {
            true => Placement::failing_over(Failover::new(hash, table, pool.down, Rehash)),
            false => Placement::new(hash, table),
        }
    }
}
