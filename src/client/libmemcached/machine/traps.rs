//! The states of libmemcached that its users seldom mean.

use super::{Behavior, Distribution, Machine, any_heavy};
use crate::client::Advice;
use crate::{Hash, Server};

/// Debian builds libmemcached with its assertions on, and one of them counts the ring's servers.
const DEBIAN_RING_SERVERS: usize = 100;

impl Machine {
    pub(crate) fn advice(&self, servers: &[Server]) -> Vec<Advice> {
        let traps = [
            self.ignored_weights(servers),
            self.unused_ketama_hash(),
            self.stale_ring(),
            self.changing_clone(servers),
            self.too_many_for_debian(servers),
        ];
        traps.into_iter().flatten().collect()
    }

    fn has_weighted_ring(&self) -> bool {
        self.distribution.has_ring() && self.weighted
    }

    fn ignored_weights(&self, servers: &[Server]) -> Option<Advice> {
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
                "Set ketama_weighted, which moves most keys, or drop the weights",
            )
        })
    }

    fn unused_ketama_hash(&self) -> Option<Advice> {
        let wanted = Hash::from_number(self.stored[Behavior::KetamaHash as usize] as u32)?;
        let used = if self.has_weighted_ring() {
            Hash::Md5.name()
        } else {
            self.ring_hash.name()
        };
        (wanted != Hash::Default && wanted.name() != used).then(|| {
            Advice::new(
                "ketama_hash",
                format!("ketama_hash is {wanted}, but libmemcached never uses that setting"),
                "Remove it, which moves no key; to change an unweighted ring's hash, set hash",
            )
        })
    }

    fn stale_ring(&self) -> Option<Advice> {
        let is_stale =
            self.distribution.has_ring() && !self.weighted && self.ring_hash != self.hash;
        is_stale.then(|| {
            let (ring, keys) = (self.ring_hash.name(), self.hash.name());
            Advice::new(
                "stale_ring",
                format!(
                    "The ring was built with the {ring} hash before the hash became {keys}, \
                     so most keys move at the next rebuild: a clone, a new server or an ejection"
                ),
                "Set the hash before the ring is made; in pylibmc, pass both to the constructor",
            )
        })
    }

    fn changing_clone(&self, servers: &[Server]) -> Option<Advice> {
        let (change, mend) = match (self.weighted, any_heavy(servers)) {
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
        Some(Advice::new("clone_differs", message, mend))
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
                "Use a build without assertions, such as the one in pylibmc's wheels",
            )
        })
    }
}
