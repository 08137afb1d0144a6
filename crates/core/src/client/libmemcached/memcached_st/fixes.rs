//! The behaviors that end a trap, in the words of each client that is built on libmemcached.

use super::{Behavior, MemcachedSt};
use crate::client::advice::{Fix, Goal, LASTING_SECONDS};

/// How a client's users speak to libmemcached.
pub(in crate::client::libmemcached) trait Dialect {
    /// The settings that give `behavior` a value, which comes in libmemcached's words. `None` if
    /// the client has none.
    fn spell(&self, behavior: Behavior, value: &str) -> Option<Fix>;

    /// Whether its users can come by a clone.
    fn clones(&self) -> bool {
        true
    }

    /// Those of `lists` that the client can spell.
    fn fixes(&self, lists: &[&[(Behavior, &str)]]) -> Vec<Fix> {
        let fix = |list: &&[(Behavior, &str)]| {
            let parts = list.iter().map(|&(name, value)| self.spell(name, value));
            Some(parts.collect::<Option<Vec<Fix>>>()?.concat())
        };
        lists.iter().filter_map(fix).collect()
    }
}

pub(super) const WEIGHTED: (Behavior, &str) = (Behavior::KetamaWeighted, "true");
pub(super) const CONSISTENT: (Behavior, &str) = (Behavior::Distribution, "consistent");
const MD5: (Behavior, &str) = (Behavior::Hash, "md5");

impl MemcachedSt {
    pub(in crate::client::libmemcached) fn fixes_for(
        &self,
        goal: Goal,
        dialect: &dyn Dialect,
    ) -> Vec<Fix> {
        match goal {
            Goal::SoundHash => dialect.fixes(&[&[MD5], &[WEIGHTED]]),
            // Unlike the weighted ring, the first survives a clone.
            Goal::Ring => {
                let plain = [(Behavior::Ketama, "true"), MD5];
                dialect.fixes(&[&plain, &[WEIGHTED], &[CONSISTENT, MD5]])
            }
            Goal::Ejection => self.ejection_fixes(dialect),
        }
    }

    fn ejection_fixes(&self, dialect: &dyn Dialect) -> Vec<Fix> {
        let lasting = LASTING_SECONDS.to_string();
        let mut lacking = Vec::new();
        if !self.is_on(Behavior::AutoEjectHosts) {
            lacking.push((Behavior::RemoveFailedServers, "1"));
        }
        if self.number(Behavior::DeadTimeout) < LASTING_SECONDS.into() {
            lacking.push((Behavior::DeadTimeout, &lasting));
        }
        let Some(ejecting) = dialect.fixes(&[&lacking]).pop() else {
            return Vec::new();
        };
        if self.distribution.has_ring() {
            return vec![ejecting];
        }
        let rings = self.fixes_for(Goal::Ring, dialect).into_iter();
        rings
            .map(|ring| [ring, ejecting.clone()].concat())
            .collect()
    }
}
