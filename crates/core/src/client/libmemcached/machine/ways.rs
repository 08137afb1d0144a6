//! The behaviors that end a trap, in the words of each client that is built on libmemcached.

use super::{Behavior, Machine};
use crate::client::advice::{Goal, LASTING_SECONDS, Way};

/// How a client's users speak to libmemcached.
pub(in crate::client::libmemcached) trait Dialect {
    /// The settings that give `behavior` a value, which comes in libmemcached's words. `None` if
    /// the client has none.
    fn spell(&self, behavior: Behavior, value: &str) -> Option<Way>;

    /// Whether its users can come by a clone.
    fn clones(&self) -> bool {
        true
    }

    /// Those of `lists` that the client can spell.
    fn ways(&self, lists: &[&[(Behavior, &str)]]) -> Vec<Way> {
        let way = |list: &&[(Behavior, &str)]| {
            let parts = list.iter().map(|&(name, value)| self.spell(name, value));
            Some(parts.collect::<Option<Vec<Way>>>()?.concat())
        };
        lists.iter().filter_map(way).collect()
    }
}

pub(super) const WEIGHTED: (Behavior, &str) = (Behavior::KetamaWeighted, "true");
pub(super) const CONSISTENT: (Behavior, &str) = (Behavior::Distribution, "consistent");
const MD5: (Behavior, &str) = (Behavior::Hash, "md5");

impl Machine {
    pub(in crate::client::libmemcached) fn ways_to(
        &self,
        goal: Goal,
        dialect: &dyn Dialect,
    ) -> Vec<Way> {
        match goal {
            Goal::SoundHash => dialect.ways(&[&[MD5], &[WEIGHTED]]),
            // Unlike the weighted ring, the first survives a clone.
            Goal::Ring => {
                let plain = [(Behavior::Ketama, "true"), MD5];
                dialect.ways(&[&plain, &[WEIGHTED], &[CONSISTENT, MD5]])
            }
            Goal::Ejection => self.ways_to_eject(dialect),
        }
    }

    fn ways_to_eject(&self, dialect: &dyn Dialect) -> Vec<Way> {
        let lasting = LASTING_SECONDS.to_string();
        let mut lacking = Vec::new();
        if !self.is_on(Behavior::AutoEjectHosts) {
            lacking.push((Behavior::RemoveFailedServers, "1"));
        }
        if self.number(Behavior::DeadTimeout) < LASTING_SECONDS.into() {
            lacking.push((Behavior::DeadTimeout, &lasting));
        }
        let Some(ejecting) = dialect.ways(&[&lacking]).pop() else {
            return Vec::new();
        };
        if self.distribution.has_ring() {
            return vec![ejecting];
        }
        let rings = self.ways_to(Goal::Ring, dialect).into_iter();
        rings
            .map(|ring| [ring, ejecting.clone()].concat())
            .collect()
    }
}
