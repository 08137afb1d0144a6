//! Deleting the misplaced keys, unless they show that the configuration is wrong.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use shardhash_core::{Result, Server};

use super::counter::Totals;
use super::key_checker::KeyChecker;
use super::spool::{Stray, StraySpool};
use crate::dump::KeyUsage;
use crate::lookup::is_sendable;
use crate::moving::copies::Holder;
use crate::progress::Watch;
use crate::{Access, Problem, Progress, workers};

/// How many strays are looked for on their owners.
const SAMPLE: usize = 1000;

/// With more of the keys than this misplaced, in use and newest, the clients evidently
/// go by another configuration, and deleting would leave their cache cold.
const MOST_LOST: f64 = 0.1;

/// So few misses do no harm, whatever share they are.
const FEW_KEYS: f64 = 20.0;

/// Until this share of the owners' copies has been read, nothing shows that clients go to them.
const FEWEST_READ: f64 = 0.01;

/// The misplaced keys.
#[derive(Default)]
pub(super) struct Doomed {
    /// Without the doubtful ones.
    spool: StraySpool,
    count: u64,
    /// How many of them may be another client's.
    doubtful: u64,
    /// A fair sample of them, each with the indexes of its holder and its owner.
    sample: Vec<([usize; 2], Vec<u8>)>,
}

/// A stray, and then its owner's copy.
struct Pair {
    places: [usize; 2],
    uses: [KeyUsage; 2],
}

impl Pair {
    /// Whether the stray was read and the owner's copy never was, as when `warm` has made that.
    fn is_only_stray_read(&self) -> bool {
        self.uses[0].was_read && !self.uses[1].was_read
    }

    /// Whether the owner's copy has taken over. Servers' clocks tick at different moments.
    fn is_outdated(&self) -> bool {
        let [stray, own] = self.uses.map(|used| used.idle);
        let is_no_older = |(stray, own): (u32, u32)| own <= stray.saturating_add(1);
        stray.zip(own).is_some_and(is_no_older) && !self.is_only_stray_read()
    }
}

impl Doomed {
    pub(super) fn push(&mut self, stray: &Stray, may_delete: bool) {
        match may_delete {
            true => self.spool.push(stray),
            false => self.doubtful += 1,
        }
        self.count += 1;
        let taken = || {
            (
                [stray.holder, stray.owner.unwrap_or(usize::MAX)],
                stray.key.to_vec(),
            )
        };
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
    pub(super) key_checker: &'a KeyChecker<'a>,
    pub(super) force: bool,
    pub(super) is_dry_run: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct DeletionOutcome {
    /// How many strays the guards let go.
    pub(super) deletable: u64,
    pub(super) deleted: u64,
    /// Why the others stay.
    pub(super) refusal: Option<String>,
}

impl Deletion<'_> {
    /// A server that fails gets a problem in `totals`.
    pub(super) fn run(
        &self,
        doomed: Doomed,
        totals: &mut Totals,
        watch: Watch,
    ) -> Result<DeletionOutcome> {
        let (was, were) = match self.is_dry_run {
            true => ("would be", "would be"),
            false => ("was", "were"),
        };
        if let Some(why) = self.objection(&doomed, totals, watch)? {
            return Ok(DeletionOutcome {
                refusal: Some(format!("none {was} deleted, since {why}")),
                ..DeletionOutcome::default()
            });
        }
        let refusal = (doomed.doubtful > 0).then(|| {
            format!(
                "{} {were} kept, since they don't start with {} and may be another client's; to \
                 delete them, give the settings that stored them",
                doomed.doubtful,
                self.key_checker.whole_prefix()
            )
        });
        Ok(DeletionOutcome {
            deletable: doomed.count - doomed.doubtful,
            deleted: match self.is_dry_run {
                true => 0,
                false => self.delete(doomed.spool, totals, watch)?,
            },
            refusal,
        })
    }

    /// Why no key may be deleted, if so.
    fn objection(&self, doomed: &Doomed, totals: &Totals, watch: Watch) -> Result<Option<String>> {
        let pairs = self.pairs(doomed, watch)?;
        if let Some([holder, owner]) = self.twins(&pairs) {
            return Ok(Some(format!(
                "{holder} and {owner} are one server under two addresses, so its keys only look \
                 misplaced"
            )));
        }
        let checks = totals.read.iter().map(|row| &row.1);
        let checked: u64 = checks.clone().map(|check| check.checked).sum();
        let in_use: u64 = checks.map(|check| check.misplaced - check.leftovers).sum();
        let is_many = |keys: f64| !self.force && keys > FEW_KEYS.max(MOST_LOST * checked as f64);
        let estimate = |is_such: fn(&Pair) -> bool| {
            let found = pairs.iter().filter(|pair| is_such(pair)).count();
            found as f64 * doomed.count as f64 / doomed.sample.len().max(1) as f64
        };
        // Fresh copies make the strays look like leftovers, so age counts only once they are read.
        let most = match estimate(|pair| pair.uses[1].was_read) / doomed.count as f64 {
            read if read >= FEWEST_READ => in_use as f64,
            _ => f64::INFINITY,
        };
        let unread = estimate(Pair::is_only_stray_read).min(most);
        if is_many(unread) {
            return Ok(Some(format!(
                "about {unread:.0} of them have been read and their owners' copies never, as when \
                 clients have not switched after `warm`; if all have, add --force"
            )));
        }
        let lost = (doomed.count as f64 - estimate(Pair::is_outdated)).min(in_use as f64);
        Ok(is_many(lost).then(|| {
            format!(
                "about {lost:.0} of them are in use and have no newer copy on their owners, as \
                 under a wrong configuration; if it is right, add --force"
            )
        }))
    }

    /// Returns how many keys are gone.
    fn delete(&self, mut spool: StraySpool, totals: &mut Totals, watch: Watch) -> Result<u64> {
        let mut deleted = 0;
        while let Some(chunk) = spool.take()? {
            let strays = chunk.strays().map(|stray| (stray.holder, stray.key));
            let delete = |holder: Holder, keys: &[&[u8]]| holder.delete(keys).map(|()| keys.len());
            for (index, outcome) in self.on_each(strays, watch, delete)? {
                let row = totals.read.binary_search_by_key(&index, |row| row.0.index);
                match (outcome, row.ok().map(|at| &mut totals.read[at])) {
                    (Ok(count), _) => deleted += count as u64,
                    (Err(problem), Some(row)) => drop(row.0.problem.get_or_insert(problem)),
                    (Err(_), None) => {}
                }
            }
        }
        Ok(deleted)
    }

    /// The strays of the sample whose owners have the key too.
    fn pairs(&self, doomed: &Doomed, watch: Watch) -> Result<Vec<Pair>> {
        let can_ask = |(places, key): &&([usize; 2], Vec<u8>)| {
            let owner = self.servers.get(places[1]);
            is_sendable(key) && owner.is_some_and(|owner| !self.access.skips(owner))
        };
        let sample = doomed.sample.iter().filter(can_ask);
        let asked = sample
            .clone()
            .flat_map(|(places, key)| places.map(|at| (at, key.as_slice())));
        let ask = |holder: Holder, keys: &[&[u8]]| holder.uses(keys);
        let answers = self.on_each(asked, watch, ask)?.into_iter();
        // Each server's answers are in the order in which the sample names it.
        let mut answers = BTreeMap::from_iter(
            answers.map(|(at, uses)| (at, uses.unwrap_or_default().into_iter())),
        );
        let pair = |&(places, _): &([usize; 2], _)| {
            let [stray, own] = places.map(|at| answers.get_mut(&at)?.next()?);
            Some(Pair {
                places,
                uses: [stray?, own?],
            })
        };
        Ok(sample.filter_map(pair).collect())
    }

    /// Two addresses of one server, if the pairs show any.
    fn twins(&self, pairs: &[Pair]) -> Option<[&Server; 2]> {
        let mut votes = BTreeMap::<_, i32>::new();
        for Pair { places, uses } in pairs {
            *votes.entry(*places).or_default() += if uses[0].cas == uses[1].cas { 1 } else { -1 };
        }
        let suspects = votes.into_iter().filter(|vote| vote.1 > 0);
        let mut suspects = suspects.map(|(places, _)| places.map(|at| &self.servers[at]));
        let cancelled = AtomicBool::new(false);
        let holder = |server| Holder::new(self.access, server, &cancelled);
        suspects.find(|[one, other]| holder(one).may_be(&holder(other)))
    }

    /// Does `work` on each server that some of the `keys` name, with those keys.
    fn on_each<'k, T: Send>(
        &self,
        keys: impl Iterator<Item = (usize, &'k [u8])>,
        watch: Watch,
        work: impl Fn(Holder, &[&[u8]]) -> Result<T, Problem> + Sync,
    ) -> Result<Vec<(usize, Result<T, Problem>)>> {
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
