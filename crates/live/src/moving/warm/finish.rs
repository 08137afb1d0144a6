//! After the switch: deleting every value on the targets that is not shown to be current.

use shardhash_core::{Cluster, Result};

use super::compare::{Compared, INVALIDATED};
use super::link::Link;
use super::plan::{KeyFacts, Plan};
use super::run::Run;
use super::warnings::{self, CUT_SHORT};
use super::{open, recheck};
use crate::Access;
use crate::moving::job::{MoveJob, Stop};
use crate::moving::journal::{Account, Copied, History, Journal, JournalOp, JournalStage, Record};
use crate::moving::spool::{Entry, Spool, keys_of};
use crate::moving::survey::Survey;
use crate::moving::{MoveOptions, MoveVerdict, Warming};
use crate::progress::Watch;
use crate::workers::locked;

/// Once all clients use `new`, deletes each key from its new server unless its source is shown to
/// be as it was when it was copied. The journal takes no more copies after this. It can be called
/// again, and looks again until a [`sweep`](crate::sweep) is recorded.
///
/// ```no_run
/// use shardhash::Cluster;
/// use shardhash::live::{Access, MoveOptions, finish_warm};
///
/// let old = Cluster::new(["127.0.1.1", "127.0.1.2"])?;
/// let new = Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
/// // The journal is the one that `warm` wrote.
/// let options = MoveOptions::new().journal("grow").apply(true);
/// let report = finish_warm(&old, &new, &Access::new(), options)?;
/// assert!(report.finished, "{report}");
/// # Ok::<(), shardhash::Error>(())
/// ```
///
/// # Errors
/// As [`warm`](crate::warm), or there is no journal. One that can't be written is no error: the
/// deletes are made all the same, and the verdict is [`Incomplete`](MoveVerdict::Incomplete).
pub fn finish_warm(
    old: &Cluster,
    new: &Cluster,
    access: &Access,
    mut options: MoveOptions,
) -> Result<Warming> {
    let watch = &mut *std::mem::take(&mut options.watch).0;
    let mut job = MoveJob::new([old, new], access, &options)?;
    let mut facts = KeyFacts::default();
    let (mut journal, history) = open(&job, &options, &mut facts)?;
    journal.check_begun()?;
    job.examine(watch)?;
    let survey = Survey::of_fit_servers(&job, &history, watch, |seen| facts.add_listed_key(&seen))?;
    let plan = facts.into_plan(&job, &history, watch)?;
    let changes = recheck::since_finish(&job, &history, &plan, watch)?.changed;
    if changes == 0 && recheck::is_swept(&history, &plan) {
        survey.blame_unlisted(&job);
        let mut servers = job.loads(&Default::default());
        // A server that has left the cluster may be gone by now.
        for (at, load) in servers.iter_mut().enumerate() {
            load.problem.take_if(|_| !job.routes.stays(at));
        }
        return Ok(Warming {
            verdict: match servers.iter().any(|load| load.problem.is_some()) {
                true => MoveVerdict::Incomplete,
                false => MoveVerdict::Complete,
            },
            applied: job.apply,
            finished: true,
            servers,
            ..Warming::default()
        });
    }
    let finishing = Finishing {
        job: &job,
        history: &history,
        survey: &survey,
        plan: &plan,
    };
    finishing.run(&mut journal, changes, watch)
}

/// All that a finish goes by.
pub(in crate::moving) struct Finishing<'a> {
    pub(in crate::moving) job: &'a MoveJob<'a>,
    pub(in crate::moving) history: &'a History,
    pub(in crate::moving) survey: &'a Survey,
    pub(in crate::moving) plan: &'a Plan,
}

impl Finishing<'_> {
    /// `changes` are those that the sources have had since the last finish.
    pub(in crate::moving) fn run(
        &self,
        journal: &mut Journal,
        changes: u64,
        watch: Watch,
    ) -> Result<Warming> {
        let (job, plan) = (self.job, self.plan);
        // Clients that were on the old cluster since may have deleted any key, and left no trace.
        let account = match plan.account(self.history) {
            Account::Whole if changes > 0 => Account::Leftovers,
            account => account,
        };
        // No delete waits for the journal. It keeps its first failure, which the last record gets.
        if job.apply {
            let _ = journal.begin();
        }
        let run = Run::new(job, Some(journal), self.history);
        let _ = run.note(&Record::Account(account));
        let _ = run.note(&Record::Reached(JournalStage::Finishing));
        let _ = run.commit(&Record::Run(self.survey.snapshots(job)));

        run.each_journaled_batch(&plan.journaled_keys, watch, |link, batch| link.clear(batch))?;
        delete_all(&run, &plan.on_both, watch)?;
        match account {
            Account::Whole => locked(&run.report).overwritten += plan.on_target_only.entries,
            _ => delete_all(&run, &plan.on_target_only, watch)?,
        }
        self.survey.blame_unlisted(job);

        let mut report = run.take_report();
        report.verdict = job.verdict(match account {
            Account::CutShort if plan.unknown_values() > 0 => MoveVerdict::CutShort,
            _ => MoveVerdict::Complete,
        });
        let servers = job.server_stats.iter().flatten();
        let servers = servers.map(|now| [now.time, now.mover.moved_items]);
        let recorded = match report.verdict {
            MoveVerdict::Complete => run.commit(&Record::Finished(servers.collect())),
            MoveVerdict::CutShort => run.commit(&Record::Account(Account::Whole)),
            _ => Ok(()),
        };
        report.warnings = self.warnings(account, changes);
        if let Err(error) = recorded {
            report.verdict = MoveVerdict::Incomplete;
            let done = "the outdated copies are deleted, but that is not recorded";
            report.warnings.push(error.within(done).to_string());
        }
        report.applied = job.apply;
        report.finished = match job.apply {
            true => report.verdict == MoveVerdict::Complete,
            false => self.history.stage >= JournalStage::Finished,
        };
        report.servers = job.loads(&Default::default());
        Ok(report)
    }

    fn warnings(&self, account: Account, changes: u64) -> Vec<String> {
        let mut warnings = warnings::of_restarts(self.job, self.history);
        if changes > 0 {
            warnings.push(format!(
                "{changes} keys have changed on their old servers since the last --finish, so that \
                 came too early; if any client still uses the old cluster, run this again once \
                 it has switched"
            ));
        }
        if account == Account::CutShort {
            warnings.push(format!(
                "{CUT_SHORT}, so it may lack some copies; the {} values on the new servers that it \
                 doesn't know count as outdated",
                self.plan.unknown_values()
            ));
        }
        if self.job.has_problems() {
            warnings.push(
                "some keys could not be compared, and may still be outdated, so run this again; \
                 if a server is gone for good, connect its name to an empty memcached, and all its \
                 copies are removed"
                    .to_owned(),
            );
        }
        warnings
    }
}

fn delete_all(run: &Run, keys: &Spool<usize>, watch: Watch) -> Result<()> {
    let job = run.job;
    if !job.apply {
        locked(&run.report).removed += keys.entries;
        return Ok(());
    }
    job.stage(keys, watch, |target| {
        let mut connection = job.connect(target)?;
        job.batches(keys, target, |batch| {
            let keys = keys_of(batch);
            let removed = job.delete(&mut connection, &keys)?;
            locked(&run.report).removed += removed;
            Ok(())
        })
    })
}

impl Link<'_> {
    /// Deletes the keys that fail the rule, whoever has written them on the target.
    fn clear(&mut self, batch: &[Entry]) -> Result<(), Stop> {
        let (run, compared) = (self.run, self.compare(batch)?);
        let (mut doomed, mut cleared) = (Vec::new(), Vec::new());
        let mut report = locked(&run.report);
        for key in &compared {
            match (key.target, key.alike) {
                (None, _) => report.vanished += 1,
                _ if !key.is_current => doomed.push(key.journaled.key),
                (_, Some(_)) => report.unchanged += 1,
                (_, None) => report.overwritten += 1,
            }
            if !key.is_current {
                cleared.push((key.journaled.key, self.source_as_found(key)));
            }
        }
        drop(report);
        let removed = match run.job.apply {
            true => self.target.delete(&doomed)?,
            false => doomed.len() as u64,
        };
        locked(&run.report).removed += removed;
        // What clients write there from now on is newer than this source, and a later look spares it.
        if !cleared.is_empty() {
            let _ = run.note(&Record::Copies(JournalOp::Cleared, self.pair, cleared));
        }
        Ok(())
    }

    fn source_as_found(&self, key: &Compared) -> Copied {
        Copied::of(match key.source {
            None => [0; 4],
            Some(item) if !self.is_valid(&item) => [0, 0, INVALIDATED, 0],
            Some(item) => [item.cas, 0, item.digest.unwrap_or(0), self.expiry(item)],
        })
    }
}
