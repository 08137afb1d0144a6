//! The work on servers that list no keys. Only a flush removes what is outdated there.

use std::collections::BTreeSet;

use shardhash_core::{Result, Server};

use super::journal::Standing;
use super::report::listed;
use super::step::{Step, Work};
use crate::Problem;
use crate::moving::job::MoveJob;
use crate::moving::survey::OUTDATED_NOTE;
use crate::progress::Watch;

#[derive(Clone, Copy)]
pub(super) struct Leave {
    /// To flush one server whose other keys are in use.
    pub(super) flush: bool,
    /// To take it that no server holds an outdated value.
    pub(super) force: bool,
}

/// What becomes of each such server that is due to be cleaned or swept.
#[derive(Default)]
pub(super) struct UnlistedPlan {
    to_flush: BTreeSet<usize>,
    /// They keep values that are outdated, or will be.
    pub(super) outdated: BTreeSet<usize>,
    /// They were marked as outdated, and the caller vouches for them.
    forgiven: BTreeSet<usize>,
    /// Nothing says what they hold.
    unknown: BTreeSet<usize>,
}

impl UnlistedPlan {
    /// It only reads.
    pub(super) fn new(
        job: &MoveJob,
        step: Step,
        servers: &[usize],
        standing: &Standing,
        leave: Leave,
        watch: Watch,
    ) -> Result<Self> {
        let ask = |&at: &usize| {
            let found = job.plain(at).and_then(|mut server| {
                Ok((!server.counters()?.is_empty, server.has(OUTDATED_NOTE)?))
            });
            Some((at, found.map_err(|problem| job.blame(at, problem)).ok()?))
        };
        let found = job.in_parallel(servers, None, watch, ask)?;
        let mut plan = Self::default();
        for (at, (has_items, has_note)) in found.into_iter().flatten() {
            let address = job.routes.servers[at].machine();
            let is_in_use = job.routes.lists(step.stage.side(), at) || job.routes.is_filtered();
            let is_marked = has_note || standing.outdated.contains(&address);
            let kind = match step.work {
                _ if !is_in_use && has_items => &mut plan.to_flush,
                _ if !is_in_use || !has_items => continue,
                _ if is_marked => &mut plan.outdated,
                _ if standing.cleared.contains(&address) => continue,
                Work::Sweep => &mut plan.outdated,
                _ => &mut plan.unknown,
            };
            kind.insert(at);
        }
        if leave.flush {
            let first = plan.outdated.pop_first();
            plan.to_flush
                .extend(first.or_else(|| plan.unknown.pop_first()));
        } else if leave.force && step.work == Work::Fill {
            plan.forgiven = std::mem::take(&mut plan.outdated);
        }
        Ok(plan)
    }

    /// Returns the servers that it flushed, or in a dry run would. It saves the journal first, so
    /// that whatever a run writes from here on is put right by the next.
    pub(super) fn carry_out(
        &self,
        job: &MoveJob,
        standing: &mut Standing,
        save: &mut dyn FnMut(&Standing) -> Result<()>,
        watch: Watch,
    ) -> Result<Vec<Server>> {
        // Any other server that was marked is now empty, or lists its keys.
        let marked = [&self.to_flush, &self.forgiven, &self.outdated];
        let marked = BTreeSet::from_iter(marked.into_iter().flatten().copied());
        standing.outdated = marked
            .iter()
            .map(|&at| job.routes.servers[at].machine())
            .collect();
        save(standing)?;
        let work = |at: usize| -> Result<(), Problem> {
            if !job.apply {
                return Ok(());
            }
            let mut server = job.plain(at)?;
            match at {
                _ if self.to_flush.contains(&at) => server.flush(),
                _ if self.forgiven.contains(&at) => server.delete(OUTDATED_NOTE),
                // A flush or a restart takes the note away together with what it warns of.
                _ => server.set(OUTDATED_NOTE),
            }
        };
        let (servers, mut flushed) = (Vec::from_iter(marked), BTreeSet::<usize>::new());
        for (at, outcome) in job.in_parallel(&servers, None, watch, |&at| (at, work(at)))? {
            match outcome {
                Err(problem) => job.blame(at, problem),
                Ok(()) if self.outdated.contains(&at) => {}
                Ok(()) => {
                    let address = job.routes.servers[at].machine();
                    standing.outdated.remove(&address);
                    standing.cleared.insert(address);
                    flushed.extend(self.to_flush.get(&at));
                }
            }
        }
        Ok(flushed
            .iter()
            .map(|&at| job.routes.servers[at].clone())
            .collect())
    }

    pub(super) fn warnings(&self, job: &MoveJob, step: Step) -> Vec<String> {
        let (end, flush) = (step.stage.side(), "--flush empties one such server a run");
        let of_outdated = match step.work {
            Work::Sweep => format!(
                "the keys that have moved can't be swept from there, and go out of date once a \
                 host is at {end}. That does no harm, but a rollback after that, or a later change \
                 that moves them back, has to flush first or wait until they have expired; {flush}"
            ),
            _ => format!(
                "values that were never swept are still there, and the next stage would read them. \
                 {flush}, so that you can pace the misses. Give --force instead once every value \
                 from before has expired, or if hosts never stopped deleting there, which they do \
                 only at old and new"
            ),
        };
        let of_unknown = format!(
            "nothing shows whether an earlier change has left values there, which the next stage \
             would read; if one may have, {flush}"
        );
        let of_forgiven = "--force takes it that the values which were never swept from there \
            are current, or have expired";
        let told = [
            (&self.outdated, of_outdated.as_str()),
            (&self.unknown, &of_unknown),
            (&self.forgiven, of_forgiven),
        ];
        let told = told.into_iter().filter(|(servers, _)| !servers.is_empty());
        told.map(|(servers, text)| format!("{}: {text}", listed(job, servers)))
            .collect()
    }
}
