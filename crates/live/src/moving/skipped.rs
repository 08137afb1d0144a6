//! The keys that a change can't place, and what to tell of them.

use std::cmp::Reverse;

use shardhash_core::sort;

use super::routes::Routes;
use crate::metadump::shown;

/// A prefix is sure to be among them if more than one key in so many has it.
const PREFIXES_COUNTED: usize = 16;
const PREFIXES_NAMED: usize = 3;

/// Why a key is left alone.
#[derive(Clone, Copy)]
pub(super) enum Skip {
    /// It lacks the prefix that the caller gave.
    NotAskedFor,
    /// It lacks the one that the clusters store.
    OtherPrefix,
    /// It is the digest of a longer key, which decided its place.
    Shortened,
}

#[derive(Default)]
pub(super) struct Skipped {
    pub(super) keys: u64,
    other_prefix: u64,
    shortened: u64,
    /// The commonest of the other prefixes, as Misra and Gries count them.
    prefixes: Vec<(Vec<u8>, u64)>,
}

impl Skipped {
    pub(super) fn add(&mut self, key: &[u8], why: Skip) {
        self.keys += 1;
        match why {
            Skip::NotAskedFor => {}
            Skip::Shortened => self.shortened += 1,
            Skip::OtherPrefix => {
                self.other_prefix += 1;
                prefix_of(key).into_iter().for_each(|one| self.count(one));
            }
        }
    }

    fn count(&mut self, prefix: &[u8]) {
        if let Some((_, keys)) = self.prefixes.iter_mut().find(|(one, _)| one == prefix) {
            *keys += 1;
        } else if self.prefixes.len() < PREFIXES_COUNTED {
            self.prefixes.push((prefix.to_vec(), 1));
        } else {
            self.prefixes.iter_mut().for_each(|(_, keys)| *keys -= 1);
            self.prefixes.retain(|&(_, keys)| keys > 0);
        }
    }

    pub(super) fn warnings(&self, routes: &Routes) -> Vec<String> {
        let mut warnings = Vec::new();
        if let (Some(required), keys @ 1..) = (routes.required_prefix(), self.other_prefix) {
            let mut prefixes = Vec::from_iter(&self.prefixes);
            sort::by_key(&mut prefixes, |(_, keys)| Reverse(*keys));
            let named = prefixes.iter().take(PREFIXES_NAMED);
            let named = Vec::from_iter(named.map(|(prefix, _)| shown(prefix))).join(" or ");
            let instead = if named.is_empty() { "" } else { " but with " };
            warnings.push(format!(
                "{keys} keys are left alone, since they don't start with {required}{instead}{named}. \
                 To include them, take the same steps with a journal of their own, and with their \
                 prefix in the settings of both clusters, such as Django's KEY_PREFIX or a namespace"
            ));
        }
        if let (Some(digest), keys @ 1..) = (routes.required_digest(), self.other_prefix) {
            warnings.push(format!(
                "{keys} keys are left alone, since they are not {digest}, as the clusters' own are"
            ));
        }
        if let keys @ 1.. = self.shortened {
            warnings.push(format!(
                "{keys} keys are left alone, since they are digests of longer keys, and don't show \
                 where those belong; the ones that move will miss once"
            ));
        }
        warnings
    }
}

/// Up to the first colon, or without one the first other separator. Django's can start with one.
fn prefix_of(key: &[u8]) -> Option<&[u8]> {
    let first_of = |marks: &[u8]| key.iter().skip(1).position(|byte| marks.contains(byte));
    let at = first_of(b":").or_else(|| first_of(b"|/._-"))?;
    Some(&key[..at + 2])
}
