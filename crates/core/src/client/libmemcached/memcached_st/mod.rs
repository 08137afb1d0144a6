//! libmemcached's order-dependent setters, as a state machine.
//!
//! Where libmemcached rebuilds its ring, this only records the recipe; [`MemcachedSt::compile`] makes
//! the ring once.

mod delegate;
mod fixes;
mod traps;

use std::cmp::Ordering;
use std::sync::Arc;

use shardhash_placement::{KeyHash, NO_SERVER, Placement, Table};

pub(super) use self::delegate::delegate_to_memcached_st;
pub(super) use self::fixes::Dialect;
use super::FORK;
use super::behavior::{Behavior, Distribution, Kind, hash_from_value};
use super::namespace::{self, Namespaced};
use crate::client::pool::{Member, Pool, random_table, total_weight};
use crate::client::rings::{
    PointLabel, hashed_ring, ketama_digests, md5_points, md5_ring, short_label,
};
use crate::client::{AddMode, ServerList, Storage, Version};
use crate::{Char, Error, Hash, Result, Server, Value, limits};

const UNWEIGHTED_POINTS: u32 = 100;

/// `MEMCACHED_HASH_CUSTOM`.
const CUSTOM_HASH_NUMBER: i64 = 11;

const MURMUR3_FROM: Version = Version(1, 0, 15);

/// Before this, "virtual bucket" without a map sent every key to the first server.
const MASKS_WITHOUT_MAP: Version = Version(1, 0, 18);

#[derive(Clone, Debug)]
pub(crate) struct MemcachedSt {
    version: Version,
    char: Char,
    hash: KeyHash,
    /// The key hash when the ring was last built. Setting the hash doesn't rebuild the ring.
    ring_hash: KeyHash,
    distribution: Distribution,
    weighted: bool,
    /// The user chose the ketama hash, which weighting also sets.
    ketama_hash_is_given: bool,
    /// The client chooses its protocol by other means than a behavior, and we haven't been told.
    protocol_unknown: bool,
    namespace: Vec<u8>,
    bucket_map: Option<Arc<[u32]>>,
    /// The flags and numbers, by behavior.
    stored: [i64; Behavior::COUNT],
}

impl MemcachedSt {
    pub(crate) fn new(version: Version, char: Char) -> Self {
        let mut stored = [0; Behavior::COUNT];
        for behavior in Behavior::all() {
            stored[behavior as usize] = match behavior.kind() {
                Kind::Flag(default) => default.into(),
                Kind::Signed(default) => default.into(),
                Kind::Unsigned(default) => default.into(),
                Kind::Special => 0,
            };
        }
        let hash = KeyHash::library(Hash::Default, char);
        Self {
            version,
            char,
            ring_hash: hash.clone(),
            hash,
            distribution: Distribution::Modula,
            weighted: false,
            ketama_hash_is_given: false,
            protocol_unknown: false,
            namespace: Vec::new(),
            bucket_map: None,
            stored,
        }
    }

    /// Allows what only the binary protocol does, until the protocol is set.
    pub(crate) fn with_unknown_protocol(mut self) -> Self {
        self.protocol_unknown = true;
        self
    }

    /// How many more servers get a copy of each key. The text protocol writes none.
    fn replicas(&self) -> usize {
        if self.is_binary() {
            self.number(Behavior::NumberOfReplicas) as usize
        } else {
            0
        }
    }

    pub(super) fn version(&self) -> Version {
        self.version
    }

    /// `memcached_behavior_set`.
    pub(crate) fn set(
        &mut self,
        behavior: Behavior,
        value: &Value,
        servers: &mut [Server],
    ) -> Result<()> {
        match behavior {
            Behavior::Hash => {
                self.hash = match value {
                    Value::Hash(custom) => KeyHash::Custom(custom.clone()),
                    _ => KeyHash::library(self.library_hash(value)?, self.char),
                };
            }
            Behavior::KetamaHash => {
                self.store(behavior, self.library_hash(value)?.number().into());
                self.ketama_hash_is_given = true;
            }
            Behavior::Ketama if value.flag()? => self.distribute(Distribution::Ketama, servers),
            Behavior::Ketama => self.distribute(Distribution::Modula, servers),
            Behavior::KetamaWeighted if value.flag()? => {
                self.hash = KeyHash::library(Hash::Md5, self.char);
                self.store(Behavior::KetamaHash, Hash::Md5.number().into());
                self.distribute(Distribution::Weighted, servers);
            }
            // Turning it off turns plain ketama on.
            Behavior::KetamaWeighted => self.distribute(Distribution::Ketama, servers),
            Behavior::Distribution => self.distribute(Distribution::from_value(value)?, servers),
            Behavior::SortHosts => {
                self.store(behavior, value.int()?);
                self.rebuild(servers);
            }
            Behavior::RemoveFailedServers => {
                self.store(Behavior::AutoEjectHosts, value.int()?);
                if self.version < FORK && value.flag()? {
                    self.store(Behavior::ServerFailureLimit, value.int()?);
                }
            }
            Behavior::BinaryProtocol => {
                self.store(behavior, value.int()?);
                self.protocol_unknown = false;
            }
            Behavior::Namespace => self.namespace = namespace::from_value(value, self.is_binary())?,
            Behavior::BucketMap => {
                self.bucket_map = Some(bucket_map(value)?);
                self.distribute(Distribution::VirtualBucket, servers);
            }
            _ => self.store(behavior, value.int()?),
        }
        Ok(())
    }

    /// `memcached_behavior_get`.
    pub(crate) fn number(&self, behavior: Behavior) -> i64 {
        let old = self.version < FORK;
        match behavior {
            Behavior::Hash => match &self.hash {
                KeyHash::Library { hash, .. } => hash.number().into(),
                _ => CUSTOM_HASH_NUMBER,
            },
            Behavior::KetamaHash if old => self.number(Behavior::Hash),
            Behavior::Ketama => self.distribution.has_ring().into(),
            Behavior::KetamaWeighted => (self.distribution.has_ring() && self.weighted).into(),
            Behavior::Distribution => self.distribution as i64,
            Behavior::RemoveFailedServers if old => self.number(Behavior::ServerFailureLimit),
            Behavior::RemoveFailedServers => self.number(Behavior::AutoEjectHosts),
            _ => self.stored[behavior as usize],
        }
    }

    /// A behavior's value, by name where it has one; `None` for a namespace or map not set.
    pub(crate) fn get(&self, behavior: Behavior) -> Option<Value> {
        Some(match (behavior, &self.hash) {
            (Behavior::Hash, KeyHash::Library { hash, .. }) => (*hash).into(),
            (Behavior::Hash, KeyHash::Custom(custom)) => custom.clone().into(),
            (Behavior::Distribution, _) => self.distribution.name().into(),
            (Behavior::Namespace, _) if self.namespace.is_empty() => return None,
            (Behavior::Namespace, _) => self.namespace.clone().into(),
            (Behavior::BucketMap, _) => Value::List(
                self.bucket_map
                    .as_ref()?
                    .iter()
                    .map(|&i| i.into())
                    .collect(),
            ),
            _ => self.number(behavior).into(),
        })
    }

    /// `memcached_server_add_with_weight` for each server, or `memcached_server_push`.
    pub(crate) fn add_servers(&mut self, new: &[Server], how: AddMode, servers: &mut ServerList) {
        if how == AddMode::AsList || self.distribution.has_ring() {
            self.weighted |= any_heavy(new);
        }
        match self.is_on(Behavior::SortHosts) {
            true => servers.insert_sorted(new, by_address),
            false => servers.extend_from_slice(new),
        }
        self.ring_hash = self.hash.clone();
    }

    /// `memcached_clone`, which forgets the weighting and the map, then pushes the servers.
    pub(crate) fn become_clone(&mut self, servers: &mut [Server]) {
        self.weighted = any_heavy(servers);
        self.bucket_map = None;
        self.rebuild(servers);
    }

    pub(crate) fn storage(&self) -> Storage {
        Storage {
            prefix: self.namespace.clone(),
            prefix_is_hashed: self.is_on(Behavior::HashWithPrefixKey),
            ..Storage::default()
        }
    }

    /// An ejection, or an ejected server's return, rebuilds the ring.
    pub(crate) fn mark(&mut self) {
        if self.is_on(Behavior::AutoEjectHosts) {
            self.ring_hash = self.hash.clone();
        }
    }

    pub(crate) fn compile(&self, pool: Pool) -> Placement {
        let placement =
            Placement::new(self.hash.clone(), self.table(pool)).with_replicas(self.replicas());
        if self.is_on(Behavior::HashWithPrefixKey) {
            placement.viewing(Namespaced(self.namespace.clone()))
        } else {
            placement
        }
    }

    /// Only a ring leaves out the servers that are down.
    fn table(&self, pool: Pool) -> Table {
        let count = pool.servers.len() as u32;
        match (self.distribution, &self.bucket_map) {
            (Distribution::Modula, _) => Table::modulo(pool.servers.len()),
            (Distribution::Random, _) => random_table(0..count),
            (Distribution::VirtualBucket, Some(map)) => {
                // With one server libmemcached skips the hash, and takes it to be 0.
                let map = if count == 1 { &map[..1] } else { map };
                let listed = |&index: &u32| if index < count { index } else { NO_SERVER };
                Table::Map(map.iter().map(listed).collect())
            }
            (Distribution::VirtualBucket, None) if self.version < MASKS_WITHOUT_MAP => {
                Table::Fixed(0)
            }
            (Distribution::VirtualBucket, None) => Table::Mask(count - 1),
            _ => self.ring(&pool.members(self.is_on(Behavior::AutoEjectHosts))),
        }
    }

    fn ring(&self, members: &[Member]) -> Table {
        let total_weight = total_weight(members);
        let point_label = |&(owner, server): &Member| PointLabel {
            owner,
            text: self.point_label(server),
            count: if self.weighted {
                ketama_digests(server.weight(), total_weight, members.len())
            } else {
                UNWEIGHTED_POINTS
            },
        };
        let point_labels: Vec<PointLabel> = members.iter().map(point_label).collect();
        if self.weighted {
            md5_ring(&point_labels)
        } else {
            hashed_ring(&point_labels, &self.ring_hash)
        }
    }

    fn point_label(&self, server: &Server) -> String {
        match self.distribution {
            Distribution::Spy => format!("/{}:{}-", server.host(), server.port()),
            _ => short_label(server) + "-",
        }
    }

    pub(crate) fn ring_points(&self, server: &Server, count: u32) -> Option<Vec<u32>> {
        (self.distribution.has_ring() && self.weighted)
            .then(|| md5_points(self.point_label(server), count))
    }

    fn distribute(&mut self, distribution: Distribution, servers: &mut [Server]) {
        match distribution {
            Distribution::Consistent | Distribution::Ketama => self.weighted = false,
            Distribution::Weighted => self.weighted = true,
            _ => {}
        }
        self.distribution = distribution;
        self.rebuild(servers);
    }

    fn rebuild(&mut self, servers: &mut [Server]) {
        if self.is_on(Behavior::SortHosts) {
            crate::sort::by(servers, by_address);
        }
        self.ring_hash = self.hash.clone();
    }

    fn library_hash(&self, value: &Value) -> Result<Hash> {
        if self.version < MURMUR3_FROM && hash_from_value(value)? == Hash::Murmur3 {
            return Err(Error::invalid("murmur3 came in 1.0.15; check the version"));
        }
        Ok(match hash_from_value(value)? {
            Hash::Murmur3 if self.version < FORK => Hash::Murmur,
            hash => hash,
        })
    }

    /// Keeps as much of `number` as libmemcached's field for it holds.
    fn store(&mut self, behavior: Behavior, number: i64) {
        self.stored[behavior as usize] = match behavior.kind() {
            Kind::Flag(_) => (number != 0).into(),
            Kind::Signed(_) => (number as i32).into(),
            Kind::Unsigned(_) | Kind::Special => (number as u32).into(),
        };
    }

    fn is_on(&self, flag: Behavior) -> bool {
        self.number(flag) != 0
    }

    fn is_binary(&self) -> bool {
        self.protocol_unknown || self.is_on(Behavior::BinaryProtocol)
    }
}

/// The order of `sort_hosts`.
fn by_address(a: &Server, b: &Server) -> Ordering {
    (a.host(), a.port()).cmp(&(b.host(), b.port()))
}

fn any_heavy(servers: &[Server]) -> bool {
    servers.iter().any(|server| server.weight() > 1)
}

fn bucket_map(value: &Value) -> Result<Arc<[u32]>> {
    let entries = value.list()?;
    limits::check("buckets", entries.len(), limits::BUCKETS)?;
    if entries.is_empty() {
        return Err(Error::invalid(
            "the map is empty; give a server index for each bucket",
        ));
    }
    let index = |entry: &Value| {
        u32::try_from(entry.int()?)
            .map_err(|_| Error::invalid(format!("bad entry {entry}; give a server index")))
    };
    entries.iter().map(index).collect()
}
