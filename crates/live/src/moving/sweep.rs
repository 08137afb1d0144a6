//! Deleting keys from the servers that they have moved away from.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use shardhash_core::{Cluster, Error, Result};

use super::job::{MoveJob, Total};
use super::journal::{Journal, JournalStage};
use super::reply::Reply;
use super::server_stats::refused;
use super::spool::Spool;
use super::survey::Survey;
use super::{MoveOptions, MoveVerdict, Sweeping};
use crate::Access;

/// Deletes each key from a server where `old` puts it and `new` doesn't, so that a rollback finds
/// nothing outdated. Run it once all clients use `new`, and after [`finish_warm`](super::finish_warm).
///
/// This is a dry run. [`warm`](super::warm) shows a whole resize.
///
/// ```
/// use shardhash::live::{Access, MoveOptions, sweep};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=4);
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let old = builder.behavior("ketama_weighted", true).build()?;
/// let new = old.changed(&shardhash::Change::new().add_server("127.0.1.4"))?;
/// let plan = sweep(&old, &new, &access, MoveOptions::new())?;
/// assert_eq!((plan.keys, plan.deleted), (71, 0));
/// # Ok::<(), shardhash::Error>(())
/// ```
///
/// # Errors
/// As [`warm`](super::warm), or the journal is not finished.
pub fn sweep(
    old: &Cluster,
    new: &Cluster,
    access: &Access,
    mut options: MoveOptions,
) -> Result<Sweeping> {
    let watch = &mut *options.take_watcher();
    let mut job = MoveJob::new([old, new], access, &options)?;
    let mut warnings = Vec::new();
    if let Some(path) = &options.journal {
        let journal = Journal::open(path, &job.routes, false, |_| {})?.existing()?;
        if journal.history.stage != JournalStage::Finished {
            let message = format!(
                "{} is not finished, and finishing it after a sweep would delete every copy; \
                 run warm with --finish first",
                path.display()
            );
            match job.apply {
                true => return Err(Error::invalid(message)),
                false => warnings.push(message),
            }
        }
    }
    job.examine(watch)?;

    let (mut doomed, mut totals) = (Spool::default(), HashMap::<usize, Total>::new());
    let (mut recently_read, mut has_arrivals) = (0, false);
    let survey = Survey::take(&job, watch, |seen| {
        has_arrivals |= !seen.old.contains(&seen.holder);
        if !seen.new.contains(&seen.holder) {
            doomed.push(seen.holder, seen.key, &[seen.used.cas]);
            totals
                .entry(seen.holder)
                .or_default()
                .add(seen.used.bytes.into());
            recently_read += u64::from(seen.was_just_read());
        }
    })?;
    let verdict = survey.verdict();
    let deleted = AtomicU64::new(0);
    if job.apply && job.verdict(verdict) == MoveVerdict::Complete {
        job.stage(&doomed, watch, |holder| {
            let (mut connection, mut rewritten) = (job.connect(holder)?, 0);
            job.batches(&doomed, holder, |batch| {
                let items = batch
                    .iter()
                    .copied()
                    .map(|mut entry| (entry.key, entry.take::<1>()[0]));
                let replies = connection.delete(&Vec::from_iter(items))?;
                let done = replies
                    .iter()
                    .filter(|reply| matches!(reply, Reply::Done(_)));
                deleted.fetch_add(done.count() as u64, Relaxed);
                rewritten += replies
                    .iter()
                    .filter(|reply| **reply == Reply::Taken)
                    .count();
                Ok(())
            })?;
            if rewritten > 0 {
                let message = format!(
                    "{rewritten} keys were written during the sweep, and are still there; switch \
                     every client to the new cluster, and run again"
                );
                job.blame(holder, refused(message));
            }
            Ok(())
        })?;
    }

    warnings.extend(survey.warnings());
    if recently_read > 0 {
        warnings.push(format!(
            "at least {recently_read} of these keys are still being read, or were in the last \
             minute; check that no client still uses the old cluster"
        ));
    }
    if options.journal.is_none() && has_arrivals && doomed.entries > 0 {
        warnings.push(
            "a sweep undoes a warm of this change, or of its reverse, that is not finished; give \
             the journal to have that checked"
                .to_owned(),
        );
    }
    Ok(Sweeping {
        verdict: job.verdict(verdict),
        applied: job.apply,
        keys: doomed.entries,
        bytes: totals.values().map(|total| total.bytes).sum(),
        deleted: deleted.into_inner(),
        recently_read,
        strays: survey.strays,
        skipped: survey.skipped,
        servers: job.loads(&totals),
        warnings,
    })
}
