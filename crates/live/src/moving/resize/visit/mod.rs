//! One run at one stage: first everything that can refuse it, and then the writes.

mod checks;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use shardhash_core::{Result, Side};

use super::journal::{ResizeJournal, Standing};
use super::keys::{Held, KeyWork};
use super::report::Resizing;
use super::step::{Step, Work};
use super::unlisted::{Leave, UnlistedPlan};
use crate::moving::MoveVerdict;
use crate::moving::job::{MoveJob, Total};
use crate::moving::journal::History;
use crate::moving::warm::run::Run;
use crate::moving::warm::warnings;
use crate::progress::Watch;

pub(super) struct Visit<'a> {
    job: &'a MoveJob<'a>,
    step: Step,
    leave: Leave,
    last: &'a Standing,
    /// What the journal is to say.
    standing: Standing,
    /// For each side, the servers on which it puts keys that move.
    holders: [BTreeSet<usize>; 2],
    /// The servers that list no keys or are unfit for meta commands, each with the cause.
    unlisted: BTreeMap<usize, String>,
    /// Those that can't be reached, and that no host needs any more.
    gone: BTreeSet<usize>,
    /// By side. Only those that the work needs are kept.
    held: [Held; 2],
    totals: HashMap<usize, Total>,
    report: Resizing,
}

impl<'a> Visit<'a> {
    pub(super) fn new(job: &'a MoveJob, step: Step, last: &'a Standing, leave: Leave) -> Self {
        let standing = step.begun(last);
        Self {
            job,
            step,
            leave,
            last,
            holders: job.routes.holders_of_moving_keys(),
            unlisted: BTreeMap::new(),
            gone: BTreeSet::new(),
            held: Default::default(),
            totals: HashMap::new(),
            report: Resizing {
                work: Some(step.work),
                ..Resizing::of(job, &standing)
            },
            standing,
        }
    }

    pub(super) fn run(mut self, journal: &mut ResizeJournal, watch: Watch) -> Result<Resizing> {
        let (job, step) = (self.job, self.step);
        let mut save = |standing: &Standing| {
            if job.apply {
                journal.save(standing)
            } else {
                Ok(())
            }
        };
        let mut verdict = job.verdict(self.check(watch)?);
        if verdict == MoveVerdict::Complete {
            verdict = job.verdict(match step.work {
                Work::Check => verdict,
                Work::Count => self.count(watch).map(|()| verdict)?,
                Work::Fill | Work::Sweep => self.write(&mut save, watch)?,
            });
            self.standing.done = job.apply && verdict == MoveVerdict::Complete;
            if self.standing.done || step.work.writes() {
                save(&self.standing)?;
            }
        } else if verdict == MoveVerdict::InUse
            && step.work == Work::Fill
            && self.last.stage == step.stage
        {
            // That host may have outdated the copies of an earlier run.
            save(&self.standing)?;
        }
        let mut report = self.report;
        report.verdict = verdict;
        report.follow(job, &self.standing);
        report.servers = job.loads(&self.totals);
        if report.has_gains() {
            let warnings = warnings::of_room(job, &mut report.servers);
            report.warnings.extend(warnings);
        }
        Ok(report)
    }

    fn unlisted_on(&self, side: Side) -> Vec<usize> {
        let holders = self.holders[side as usize].iter().copied();
        holders
            .filter(|at| self.unlisted.contains_key(at))
            .collect()
    }

    fn count(&mut self, watch: Watch) -> Result<()> {
        let (towards, history) = (self.step.towards, History::default());
        let are_listed = |side| self.unlisted_on(side).is_empty();
        let (can_count, was_copied) = (are_listed(towards.other()), are_listed(towards));
        if can_count {
            let (run, unlisted) = (&Run::new(self.job, None, &history), &self.unlisted);
            let held = &self.held[towards.other() as usize];
            self.report.remaining = Some(KeyWork { run, unlisted }.count_alone(held, watch)?);
        }
        if !(can_count && was_copied) || self.job.routes.changes_prefix() {
            self.report.warnings.push(format!(
                "not every key could be copied, so the {towards} side fills as keys are read; \
                 stay at prefer-{towards} for a while, until its hit rate has levelled off"
            ));
        }
        Ok(())
    }

    fn write(
        &mut self,
        save: &mut dyn FnMut(&Standing) -> Result<()>,
        watch: Watch,
    ) -> Result<MoveVerdict> {
        let (job, step, history) = (self.job, self.step, History::default());
        let unlisted = self.unlisted_on(step.other());
        let plan = UnlistedPlan::new(job, step, &unlisted, &self.standing, self.leave, watch)?;
        if job.has_problems() {
            return Ok(MoveVerdict::Incomplete);
        }
        self.report.warnings.extend(plan.warnings(job, step));
        self.report.flushed = plan.carry_out(job, &mut self.standing, save, watch)?;
        if job.has_problems() || (step.work == Work::Fill && !plan.outdated.is_empty()) {
            return Ok(MoveVerdict::Leftovers);
        }

        let (run, unlisted) = (&Run::new(job, None, &history), &self.unlisted);
        let [own, other] = [step.stage.side(), step.other()].map(|side| &self.held[side as usize]);
        let work = KeyWork { run, unlisted };
        if step.work == Work::Sweep {
            work.sweep(other, watch)?;
            self.totals = other.totals.clone();
        } else {
            work.clean(other, watch)?;
            self.totals = work.copy(own, watch)?;
        }
        let counts = run.take_report();
        (self.report.copied, self.report.removed) = (counts.copied, counts.removed);
        if step.work == Work::Fill {
            self.report
                .warnings
                .extend(match job.routes.changes_prefix() {
                    true => {
                        vec!["the two sides store different prefixes, so no key is copied".into()]
                    }
                    false => warnings::of_values(job, counts.too_large, own.unnamed),
                });
        }
        Ok(MoveVerdict::Complete)
    }
}
