//! Deleting the misplaced keys, unless they show that the configuration is wrong.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use shardhash_core::{Result, Server};

use super::counter::Totals;
use super::spool::{Stray, StraySpool};
use crate::dump::Watch;
use crate::lookup::is_sendable;
use crate::moving::copies::Holder;
use crate::{Access, Progress, workers};

/// How many strays are looked for on their owners.
const SAMPLE: usize = 1000;

/// With more of the keys than this misplaced, in use and on no other server, the clients evidently
/// go by another configuration, and deleting would leave their cache cold.
const MOST_SOLE_COPIES: f64 = 0.1;

/// So few misses do no harm, whatever share they are.
const FEW_KEYS: f64 = 20.0;

/// The misplaced keys.
#[derive(Default)]
pub(super) struct Doomed {
    spool: StraySpool,
    count: u64,
    /// A fair sample of them, each with its owner.
    sample: Vec<(Option<usize>, Vec<u8>)>,
}

impl Doomed {
    pub(super) fn push(&mut self, stray: &Stray) {
        self.spool.push(stray);
        self.count += 1;
        let taken = || (stray.owner, stray.key.to_vec());
        if self.sample.len() < SAMPLE {
            self.sample.push(taken());
        } else if let Some(slot) = self.sample.get_mut(fastrand::u64(..self.count) as usize) {
            *slot = taken();
        }
    }
}

pub(super) struct Deletion<'a> {
    pub(super) servers: &'a [Server],
    pub(super) access: &'a Access,
    pub(super) force: bool,
}

impl Deletion<'_> {
    /// Returns how many keys are gone, and why none was deleted, if it refused. A server that fails
    /// gets a problem in `totals`.
    pub(super) fn run(
        &self,
        mut doomed: Doomed,
        totals: &mut Totals,
        watch: Watch,
    ) -> Result<(u64, Option<String>)> {
        let checks = totals.read.iter().map(|row| &row.1);
        let checked: u64 = checks.clone().map(|check| check.checked).sum();
        let in_use: u64 = checks.map(|check| check.misplaced - check.leftovers).sum();
        let most = FEW_KEYS.max(MOST_SOLE_COPIES * checked as f64);
        if !self.force && in_use as f64 > most {
            let sole = self.share_of_sole_copies(&doomed, watch)? * doomed.count as f64;
            if sole > most {
                let refusal = format!(
                    "none was deleted, since {:.0}% of all keys would be lost, as under a wrong \
                     configuration; if it is right, add --force",
                    100.0 * sole / checked as f64
                );
                return Ok((0, Some(refusal)));
            }
        }
        let mut deleted = 0;
        while let Some(chunk) = doomed.spool.take()? {
            let strays = chunk.strays().map(|stray| (stray.holder, stray.key));
            let delete = |holder: Holder, keys: &[&[u8]]| holder.delete(keys).map(|()| keys.len());
            for (index, outcome) in self.on_each(strays, watch, delete)? {
                let row = totals.read.iter_mut().find(|row| row.0.index == index);
                match (outcome, row) {
                    (Ok(count), _) => deleted += count as u64,
                    (Err(problem), Some(row)) => drop(row.0.problem.get_or_insert(problem)),
                    (Err(_), None) => {}
                }
            }
        }
        Ok((deleted, None))
    }

    /// The share of the strays whose owner can't be shown to have the key too.
    fn share_of_sole_copies(&self, doomed: &Doomed, watch: Watch) -> Result<f64> {
        let asked = doomed.sample.iter().filter(|stray| is_sendable(&stray.1));
        let asked = asked.filter_map(|(owner, key)| Some(((*owner)?, key.as_slice())));
        let asked = asked.filter(|stray| !self.access.skips(&self.servers[stray.0]));
        let held = self.on_each(asked, watch, |holder, keys| holder.count_held(keys))?;
        let held: usize = held.into_iter().filter_map(|(_, count)| count.ok()).sum();
        Ok(1.0 - held as f64 / doomed.sample.len() as f64)
    }

    /// Does `work` on each server that some of the `keys` name, with those keys.
    fn on_each<'k>(
        &self,
        keys: impl Iterator<Item = (usize, &'k [u8])>,
        watch: Watch,
        work: impl Fn(Holder, &[&[u8]]) -> Result<usize, crate::Problem> + Sync,
    ) -> Result<Vec<(usize, Result<usize, crate::Problem>)>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        keys.for_each(|(index, key)| groups.entry(index).or_default().push(key));
        let (groups, cancelled) = (Vec::from_iter(groups), AtomicBool::new(false));
        let attempt = |(index, keys): &(usize, Vec<_>)| {
            let holder = Holder::new(self.access, &self.servers[*index], &cancelled);
            (*index, work(holder, keys))
        };
        let progress = |finished| watch(Progress::of_servers(finished, groups.len()));
        workers::run(&groups, &cancelled, attempt, progress)
    }
}
