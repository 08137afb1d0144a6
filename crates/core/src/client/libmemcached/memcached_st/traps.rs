//! The states of libmemcached that its users seldom mean.

use super::fixes::{CONSISTENT, WEIGHTED};
use super::{Behavior, Dialect, Distribution, MemcachedSt, any_heavy};
use crate::client::Advice;
use crate::client::advice::Goal;
use crate::client::advice::LASTING_SECONDS;
use crate::{Hash, Server};

/// Debian builds libmemcached with its assertions on, and one of them counts the ring's servers.
const DEBIAN_RING_SERVERS: usize = 100;

impl MemcachedSt {
    pub(in crate::client::libmemcached) fn randomness(
        &self,
        servers: &[Server],
        dialect: &dyn Dialect,
    ) -> Option<Advice> {
        let advice = || Advice::of_chance(servers, self.fixes_for(Goal::Ring, dialect));
        (self.distribution == Distribution::Random).then(advice)?
    }

    pub(in crate::client::libmemcached) fn advice(
        &self,
        servers: &[Server],
        dialect: &dyn Dialect,
    ) -> Vec<Advice> {
        let traps = [
            self.ignored_weights(servers, dialect),
            self.unused_ketama_hash(dialect),
            self.stale_ring(dialect),
            self.changing_clone(servers).filter(|_| dialect.clones()),
            self.lapsing_ejection(dialect),
            self.unwritten_replicas(dialect),
            self.too_many_for_debian(servers),
        ];
        traps.into_iter().flatten().collect()
    }

    fn has_weighted_ring(&self) -> bool {
        self.distribution.has_ring() && self.weighted
    }

    fn ignored_weights(&self, servers: &[Server], dialect: &dyn Dialect) -> Option<Advice> {
        let differ = servers
            .windows(2)
            .any(|pair| pair[0].weight() != pair[1].weight());
        let why = if self.distribution.has_ring() {
            "the ring was chosen after the servers were added, which turned weighting off"
                .to_owned()
        } else {
            format!(
                "the {} distribution has no weights",
                self.distribution.name()
            )
        };
        (differ && !self.has_weighted_ring()).then(|| {
            Advice::new(
                "ignored_weights",
                format!("The servers' weights are ignored: {why}"),
                "Drop the weights",
            )
            .fixed_by(
                dialect.fixes(&[&[WEIGHTED], &[CONSISTENT]]),
                "Set {}, which moves most keys, or drop the weights",
            )
        })
    }

    fn unused_ketama_hash(&self, dialect: &dyn Dialect) -> Option<Advice> {
        let wanted = Hash::from_number(self.stored[Behavior::KetamaHash as usize] as u32)?;
        let used = if self.has_weighted_ring() {
            Hash::Md5.name()
        } else {
            self.ring_hash.name()
        };
        (self.ketama_hash_is_given && wanted != Hash::Default && wanted.name() != used).then(|| {
            Advice::new(
                "ketama_hash",
                format!("The ketama hash is set to {wanted}, but that setting is never used"),
                "Remove it, which moves no key",
            )
            .fixed_by(
                dialect.fixes(&[&[(Behavior::KetamaHash, Hash::Default.name())]]),
                "Set {} or remove it, which moves no key",
            )
        })
    }

    fn stale_ring(&self, dialect: &dyn Dialect) -> Option<Advice> {
        let is_stale =
            self.distribution.has_ring() && !self.weighted && self.ring_hash != self.hash;
        is_stale.then(|| {
            let (ring, keys) = (self.ring_hash.name(), self.hash.name());
            Advice::new(
                "stale_ring",
                format!(
                    "The ring was built with the {ring} hash before the hash became {keys}, \
                     so most keys move at the next rebuild, as for a new server or an ejection"
                ),
                "Choose the hash before the servers are added",
            )
            .fixed_by(
                dialect.fixes(&[&[(Behavior::Hash, keys)]]),
                "Set {} before the servers are added",
            )
        })
    }

    /// A server is off the ring for the dead time-out. With none it is off for the retry time-out,
    /// and then comes back marked as dead for good, so that it is neither tried nor ejected again.
    fn lapsing_ejection(&self, dialect: &dyn Dialect) -> Option<Advice> {
        if !(self.distribution.has_ring() && self.is_on(Behavior::AutoEjectHosts)) {
            return None;
        }
        let lasting = dialect.fixes(&[&[(Behavior::DeadTimeout, &LASTING_SECONDS.to_string())]]);
        let dead_for = self.number(Behavior::DeadTimeout);
        if dead_for > 0 {
            return Advice::brief_ejection(dead_for as f64, lasting);
        }
        let message = format!(
            "An ejection lapses after about {} s: keys then go back to the dead server, and fail \
             from then on",
            self.number(Behavior::RetryTimeout).max(0) + 1
        );
        if !lasting.is_empty() {
            return Some(Advice::lapse(message, lasting));
        }
        Some(Advice::lapse(message, Vec::new()).fixed_by(
            dialect.fixes(&[&[(Behavior::RemoveFailedServers, "false")]]),
            "No setting makes it last here, so set {} and take a dead server off the list",
        ))
    }

    fn unwritten_replicas(&self, dialect: &dyn Dialect) -> Option<Advice> {
        (self.is_on(Behavior::NumberOfReplicas) && !self.is_on(Behavior::BinaryProtocol)).then(
            || {
                Advice::new(
                    "unwritten_replicas",
                    "Replicas are asked for, but no replica is written on the text protocol",
                    "Use the binary protocol, or ask for no replicas",
                )
                .fixed_by(
                    dialect.fixes(&[&[(Behavior::BinaryProtocol, "true")]]),
                    "Set {}, or ask for no replicas",
                )
            },
        )
    }

    fn changing_clone(&self, servers: &[Server]) -> Option<Advice> {
        let (change, fix) = match (self.weighted, any_heavy(servers)) {
            _ if self.distribution == Distribution::VirtualBucket && self.bucket_map.is_some() => {
                ("forgets the bucket map", "Set the map again on each clone")
            }
            _ if !self.distribution.has_ring() => return None,
            (true, false) => (
                "forgets ketama_weighted, since no weight is above 1",
                "Give every server weight 2, which moves none of this client's keys",
            ),
            (false, true) => (
                "turns weighting on, since a weight is above 1",
                "Drop the weights, which moves none of this client's keys",
            ),
            _ => return None,
        };
        let message = format!(
            "A clone of this client, as pools hand out, places keys differently: it {change}"
        );
        Some(Advice::new("clone_differs", message, fix))
    }

    fn too_many_for_debian(&self, servers: &[Server]) -> Option<Advice> {
        (self.distribution.has_ring() && servers.len() > DEBIAN_RING_SERVERS).then(|| {
            Advice::new(
                "too_many_servers",
                format!(
                    "Debian's libmemcached aborts on a ring of more than {DEBIAN_RING_SERVERS} \
                     servers, and this one has {}",
                    servers.len()
                ),
                "Use a build of libmemcached without assertions",
            )
        })
    }
}
