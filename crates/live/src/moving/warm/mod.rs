//! Copying the keys that a change moves, and deleting the copies that are outdated at the switch.
//!
//! A run lists the keys and plans, then reviews the copies that it has, and only then makes new
//! ones: the review shows whether the clients have switched.

mod link;
mod plan;
mod review;
mod warnings;

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use link::Link;
use plan::{Fresh, KeyFacts};
use shardhash_core::{Cluster, Error, Result};

use super::job::{MoveJob, locked};
use super::journal::{Copied, History, Journal, JournalStage, Record, ServerPair, ServerSnapshot};
use super::server_stats::refused;
use super::spool::Spool;
use super::survey::Survey;
use super::{MoveOptions, MoveVerdict, Transfer, Warming};
use crate::Access;
use crate::dump::Watch;

/// Copies each key that moves from `old` to `new` to its new server, while the clients still use
/// `old`. It never overwrites a value that it didn't write. With the same journal it resumes, and
/// refreshes the copies whose source has changed.
///
/// ```no_run
/// use shardhash::Cluster;
/// use shardhash::live::{Access, MoveOptions, MoveVerdict, finish_warm, sweep, warm};
///
/// let old = Cluster::new(["127.0.1.1", "127.0.1.2"])?;
/// let new = Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
/// let (access, options) = (Access::new(), || MoveOptions::new().journal("grow").apply(true));
/// assert_eq!(warm(&old, &new, &access, options())?.verdict, MoveVerdict::Complete);
/// // Switch the clients to `new` here.
/// assert!(finish_warm(&old, &new, &access, options())?.finished);
/// println!("{}", sweep(&old, &new, &access, options())?);
/// # Ok::<(), shardhash::Error>(())
/// ```
///
/// # Errors
/// A cluster places keys at random, the two store different prefixes, the journal can't be used
/// or written, or the work was cancelled. A server's problem is no error: go by the verdict.
pub fn warm(
    old: &Cluster,
    new: &Cluster,
    access: &Access,
    mut options: MoveOptions,
) -> Result<Warming> {
    let watch = &mut *options.take_watcher();
    let mut job = MoveJob::new([old, new], access, &options)?;
    let mut facts = KeyFacts::default();
    let mut journal = match (&options.journal, job.apply) {
        (None, false) => None,
        _ => Some(open(&job, &options, &mut facts)?),
    };
    if let Some(journal) = journal
        .as_ref()
        .filter(|j| j.history.stage >= JournalStage::Finishing)
    {
        return Err(journal.named(Error::invalid(
            "it has been closed with --finish, and takes no more copies; go on with --finish and \
             sweep, or give a new file's name for a new change",
        )));
    }
    job.examine(watch)?;
    for server_stats in job
        .server_stats
        .iter_mut()
        .filter(|v| v.as_ref().is_ok_and(|v| v.will_flush))
    {
        *server_stats = Err(refused(
            "a delayed flush_all is due, which copies would outlive; wait for it",
        ));
    }
    let survey = Survey::take(&job, watch, |seen| facts.add_listed_key(seen))?;
    let mut report = surveyed(&job, &survey, &facts);
    if report.verdict != MoveVerdict::Complete {
        return Ok(report);
    }
    let no_history = History::default();
    let history = journal
        .as_ref()
        .map_or(&no_history, |journal| &journal.history);
    let plan = facts.into_plan(&job, history, watch, &mut report)?;
    if let Some(journal) = journal.as_mut().filter(|_| job.apply) {
        journal.begin()?;
        journal.commit(&Record::Run(snapshots(&job, &survey)))?;
    }

    let history = journal
        .as_ref()
        .map_or(&no_history, |journal| &journal.history);
    let run = Run::new(&job, journal.as_ref(), history, report, plan.fresh);
    run.review(&plan.journaled_keys, watch)?;
    drop(plan.journaled_keys);
    if job.apply && run.has_switched() {
        run.journal()
            .commit(&Record::Reached(JournalStage::Switched))?;
    }
    let fresh = std::mem::take(&mut *locked(&run.fresh));
    // A review that was cut short may have missed the signs of a switch.
    if !job.has_problems() {
        run.copy(&fresh.spool, watch)?;
    }
    Ok(run.into_report(&fresh))
}

/// Once all clients use `new`, deletes each copy whose source has changed or gone since it was
/// made, unless a client has written it. The journal takes no more copies after this.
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
/// As [`warm`], or there is no journal.
pub fn finish_warm(
    old: &Cluster,
    new: &Cluster,
    access: &Access,
    mut options: MoveOptions,
) -> Result<Warming> {
    let watch = &mut *options.take_watcher();
    let mut job = MoveJob::new([old, new], access, &options)?;
    let mut facts = KeyFacts::default();
    let mut journal = open(&job, &options, &mut facts)?.existing()?;
    let mut report = Warming {
        verdict: MoveVerdict::Complete,
        applied: job.apply,
        // A sweep may have deleted the sources since, which makes no copy outdated.
        finished: journal.history.stage == JournalStage::Finished,
        ..Warming::default()
    };
    if report.finished {
        return Ok(report);
    }
    job.examine(watch)?;
    let plan = facts.into_plan(&job, &journal.history, watch, &mut report)?;
    if job.apply {
        journal.begin()?;
        journal.commit(&Record::Reached(JournalStage::Finishing))?;
    }
    let run = Run {
        is_finishing: true,
        ..Run::new(&job, Some(&journal), &journal.history, report, plan.fresh)
    };
    run.review(&plan.journaled_keys, watch)?;
    if job.apply && !job.has_problems() {
        journal.commit(&Record::Reached(JournalStage::Finished))?;
        locked(&run.report).finished = true;
    }
    Ok(run.into_report(&Fresh::default()))
}

fn open(job: &MoveJob, options: &MoveOptions, facts: &mut KeyFacts) -> Result<Journal> {
    let missing = || {
        Error::invalid("no journal; name a file to record the copies in, as with --journal FILE")
    };
    let path = options.journal.as_ref().ok_or_else(missing)?;
    Journal::open(path, &job.routes, job.apply, |event| facts.add_event(event))
}

fn surveyed(job: &MoveJob, survey: &Survey, facts: &KeyFacts) -> Warming {
    let transfers = facts
        .transfers
        .iter()
        .map(|(&(source, target), total)| Transfer {
            source: job.routes.servers[source].clone(),
            target: job.routes.servers[target].clone(),
            keys: total.keys,
            bytes: total.bytes,
        });
    Warming {
        verdict: job.verdict(survey.verdict()),
        applied: job.apply,
        strays: survey.strays,
        skipped: survey.skipped,
        transfers: transfers.collect(),
        servers: job.loads(&Default::default()),
        warnings: survey.warnings(),
        ..Warming::default()
    }
}

fn snapshots(job: &MoveJob, survey: &Survey) -> Vec<ServerSnapshot> {
    let servers = job.server_stats.iter().flatten().zip(&survey.newest);
    let snapshots = servers.map(|(server_stats, &newest_cas)| ServerSnapshot {
        process: server_stats.process,
        flushed: server_stats.flushed,
        evictions: server_stats.evictions,
        newest_cas,
    });
    snapshots.collect()
}

/// What the pairs of servers share.
struct Run<'a> {
    job: &'a MoveJob<'a>,
    journal: Option<&'a Journal>,
    history: &'a History,
    is_finishing: bool,
    report: Mutex<Warming>,
    fresh: Mutex<Fresh>,
    /// A copy is gone, and no expiry, eviction, flush or restart explains it.
    saw_deletes: AtomicBool,
}

impl<'a> Run<'a> {
    fn new(
        job: &'a MoveJob,
        journal: Option<&'a Journal>,
        history: &'a History,
        report: Warming,
        fresh: Fresh,
    ) -> Self {
        Self {
            job,
            journal,
            history,
            is_finishing: false,
            report: Mutex::new(report),
            fresh: Mutex::new(fresh),
            saw_deletes: AtomicBool::new(false),
        }
    }

    fn journal(&self) -> &Journal {
        self.journal.expect("only a dry run has none")
    }

    fn has_switched(&self) -> bool {
        self.history.stage == JournalStage::Switched
            || self.saw_deletes.load(Relaxed)
            || locked(&self.report).overwritten > 0
    }

    fn review(&self, journaled_keys: &Spool<ServerPair>, watch: Watch) -> Result<()> {
        self.job.stage(journaled_keys, watch, |pair| {
            let mut link = Link::open(self, pair)?;
            self.job
                .batches(journaled_keys, pair, |batch| link.review(batch))
        })
    }

    fn copy(&self, keys: &Spool<ServerPair>, watch: Watch) -> Result<()> {
        if self.has_switched() {
            locked(&self.report).withheld = keys.entries;
        } else if !self.job.apply {
            locked(&self.report).copied = keys.entries;
        } else {
            self.job.stage(keys, watch, |pair| {
                let mut link = Link::open(self, pair)?;
                self.job.batches(keys, pair, |batch| {
                    if self.has_switched() {
                        locked(&self.report).withheld += batch.len() as u64;
                        return Ok(());
                    }
                    let requests = batch.iter().map(|entry| (entry.key, Copied::default()));
                    link.copy(&Vec::from_iter(requests)).map(drop)
                })
            })?;
        }
        Ok(())
    }

    fn into_report(self, fresh: &Fresh) -> Warming {
        let mut report = locked(&self.report).clone();
        report.too_large += fresh.too_large;
        report.verdict = self.job.verdict(match report.withheld {
            0 => MoveVerdict::Complete,
            _ => MoveVerdict::Switched,
        });
        report.servers = self.job.loads(&fresh.totals);
        for (load, server_stats) in report.servers.iter_mut().zip(&self.job.server_stats) {
            let server_stats = server_stats.as_ref().ok().filter(|_| load.keys > 0);
            load.has_room = server_stats.and_then(|server_stats| server_stats.has_room(load.bytes));
        }
        let warnings = warnings::of(&self, &report, self.has_switched());
        report.warnings.extend(warnings);
        report
    }
}
