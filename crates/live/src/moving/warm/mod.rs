//! Copying the keys that a change moves, and deleting the copies that are outdated at the switch.
//!
//! A run lists the keys and plans, then reviews the copies that it has, and only then makes new
//! ones: the review shows whether the clients have switched.

mod compare;
pub(super) mod finish;
pub(super) mod link;
pub(super) mod plan;
pub(super) mod recheck;
mod refresh;
pub(super) mod run;
pub(super) mod warnings;

use std::mem;

use plan::{KeyFacts, Plan};
use run::Run;
use shardhash_core::{Cluster, Error, Result, Side};

use super::job::MoveJob;
use super::journal::{Account, Copied, History, Journal, JournalStage, Record};
use super::survey::Survey;
use super::traffic;
use super::{MoveOptions, MoveVerdict, Transfer, Warming};
use crate::Access;
use crate::progress::Watch;
use crate::workers::locked;

/// Copies each key that moves from `old` to `new` to its new server, while the clients still use
/// `old`. It never overwrites a value that it didn't write. With the same journal it resumes, and
/// refreshes the copies whose source has changed. It copies nothing while there are
/// [leftovers](MoveVerdict::Leftovers).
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
    let watch = &mut *mem::take(&mut options.watch).0;
    let mut job = MoveJob::new([old, new], access, &options)?;
    let mut facts = KeyFacts::default();
    let (journal, history) = match (&options.journal, job.apply) {
        (None, false) => None,
        _ => Some(open(&job, &options, &mut facts)?),
    }
    .unzip();
    let history = history.unwrap_or_default();
    if let (Some(journal), true) = (&journal, history.stage >= JournalStage::Finishing) {
        return Err(journal.named(Error::invalid(
            "it has been closed with --finish, and takes no more copies; go on with --finish and \
             sweep, or give a new file's name for a new change",
        )));
    }
    job.examine(watch)?;
    (0..job.routes.servers.len()).for_each(|at| job.refuse_delayed_flush(at));
    let survey = Survey::take(&job, &history, watch, |seen| facts.add_listed_key(&seen))?;
    let mut report = surveyed(&job, &survey, &facts);
    if report.verdict != MoveVerdict::Complete {
        return Ok(report);
    }
    let plan = facts.into_plan(&job, &history, watch)?;
    report.warnings.extend(survey.reshuffle(&job));
    let has_leftovers = plan.account(&history) != Account::Whole && plan.unknown_values() > 0;
    let sign_of_use = match survey.last_use.sign_of(Side::New) {
        _ if !has_leftovers => None,
        None => traffic::watch_for(Side::New, &job, watch)?.sign,
        sign => sign,
    };
    // With the clusters swapped, a finish would delete the live values, so it gets no journal. The
    // sources are then absent, or are copies that no client has read.
    let is_old_unused = sign_of_use.is_some() && !survey.last_use.was_ever_read(Side::Old);
    let may_be_swapped =
        has_leftovers && history.runs.is_empty() && (report.transfers.is_empty() || is_old_unused);
    let mut journal = journal.filter(|_| job.apply && !may_be_swapped);
    if let Some(journal) = &mut journal {
        journal.begin()?;
    }

    let run = Run::new(&job, journal.as_ref(), &history);
    // It stands until the run has ended.
    run.note(&Record::Account(Account::CutShort))?;
    run.commit(&Record::Run(survey.snapshots(&job)))?;
    if has_leftovers {
        run.commit(&Record::Account(Account::Leftovers))?;
        report.leftovers = plan.unknown_values();
        report.verdict = job.verdict(match sign_of_use {
            Some(_) => MoveVerdict::InUse,
            None => MoveVerdict::Leftovers,
        });
        report.servers = job.loads(&Default::default());
        let told = warnings::of_leftovers(&history, &report, sign_of_use, may_be_swapped);
        report.warnings.extend(told);
        return Ok(report);
    }
    *locked(&run.report) = report;
    let report = copy(&run, &survey, plan, watch)?;
    run.commit(&Record::Account(Account::Whole))?;
    Ok(report)
}

fn open(job: &MoveJob, options: &MoveOptions, facts: &mut KeyFacts) -> Result<(Journal, History)> {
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
        skipped: survey.skipped.keys,
        transfers: transfers.collect(),
        servers: job.loads(&Default::default()),
        warnings: survey.warnings(job),
        ..Warming::default()
    }
}

/// Refreshes the copies that there are, and makes those that are missing.
fn copy(run: &Run, survey: &Survey, plan: Plan, watch: Watch) -> Result<Warming> {
    let (job, new_values) = (run.job, plan.on_target_only.entries);
    locked(&run.report).overwritten = plan.unknown_values();
    *locked(&run.fresh) = plan.fresh;
    if plan.on_both.entries > 0 {
        run.record_switch()?;
    }
    run.each_journaled_batch(&plan.journaled_keys, watch, |link, batch| {
        link.refresh(batch)
    })?;
    drop(plan.journaled_keys);

    // Another application leaves strays beside its keys, and a client that has switched doesn't.
    let may_have_switched = new_values > 2 * survey.new_strays;
    let fresh = mem::take(&mut *locked(&run.fresh));
    if run.has_switched() || may_have_switched {
        locked(&run.report).withheld = fresh.spool.entries;
    } else if !job.apply {
        locked(&run.report).copied = fresh.spool.entries;
    // A review that was cut short may have missed the signs of a switch.
    } else if !job.has_problems() {
        run.each_batch(&fresh.spool, watch, |link, batch| {
            if run.has_switched() {
                locked(&run.report).withheld += batch.len() as u64;
                return Ok(());
            }
            let requests = batch.iter().map(|entry| (entry.key, Copied::default()));
            link.copy(&Vec::from_iter(requests)).map(drop)
        })?;
    }

    let mut report = run.take_report();
    report.too_large += fresh.too_large;
    report.skipped += plan.unnamed;
    report.verdict = job.verdict(match run.has_switched() {
        true => MoveVerdict::Switched,
        false => MoveVerdict::Complete,
    });
    report.servers = job.loads(&fresh.totals);
    let warnings = warnings::of_copying(run, &mut report, plan.unnamed);
    report.warnings.extend(warnings);
    Ok(report)
}
