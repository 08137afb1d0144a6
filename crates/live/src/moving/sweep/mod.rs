//! Deleting keys from the servers that they have moved away from.

mod checks;
mod delete;

use std::collections::HashMap;

use shardhash_core::{Cluster, Error, Result, Side};

use super::job::{MoveJob, Total};
use super::journal::{History, Journal, JournalStage};
use super::spool::Spool;
use super::survey::{ListedKey, Survey};
use super::traffic::{is_recent, was_used_after};
use super::warm::plan::KeyFacts;
use super::{MoveOptions, MoveVerdict, Sweeping};
use crate::Access;

/// Deletes each key from a server where `old` puts it and `new` doesn't, so that a rollback finds
/// nothing outdated. Run it once all clients use `new`, and after [`finish_warm`](super::finish_warm).
/// It first watches the servers for three seconds, and deletes nothing if those keys are still
/// [in use](MoveVerdict::InUse), unless it is [forced](MoveOptions::force).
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
    let watch = &mut *std::mem::take(&mut options.watch).0;
    let mut job = MoveJob::new([old, new], access, &options)?;
    let (mut facts, mut warnings) = (KeyFacts::default(), Vec::new());
    let open = |path| Journal::open(path, &job.routes, job.apply, |e| facts.add_event(e));
    let (mut journal, history) = options.journal.as_deref().map(open).transpose()?.unzip();
    let history = history.unwrap_or_default();
    if let Some(journal) = &journal {
        journal.check_begun()?;
        let unfinished = journal.named(Error::invalid(
            "it is not finished, and finishing it after a sweep would delete every copy; run warm \
             with --finish first",
        ));
        match (history.stage >= JournalStage::Finished, job.apply) {
            (true, _) => {}
            (false, true) => return Err(unfinished),
            (false, false) => warnings.push(unfinished.to_string()),
        }
    }
    job.examine(watch)?;
    let mut doomed = Doomed::default();
    let survey = Survey::take(&job, &history, watch, |seen| {
        facts.add_listed_key(&seen);
        doomed.add(&job, &history, &seen);
    })?;
    warnings.extend(survey.warnings(&job));
    let mut sweep = Sweep {
        job: &job,
        history: &history,
        survey: &survey,
        doomed: &doomed,
        force: options.force,
        warnings,
    };

    let mut verdict = job.verdict(survey.verdict());
    if verdict == MoveVerdict::Complete && !sweep.force && doomed.keys.entries > 0 {
        verdict = job.verdict(sweep.check_use(journal.is_some(), watch)?);
    }
    if verdict == MoveVerdict::Complete {
        verdict = job.verdict(sweep.check_targets(journal.as_mut(), facts, watch)?);
    }
    let mut deleted = 0;
    if verdict == MoveVerdict::Complete && job.apply {
        deleted = sweep.delete(journal.as_mut(), watch)?;
    }
    Ok(Sweeping {
        verdict: job.verdict(verdict),
        applied: job.apply,
        keys: doomed.keys.entries,
        bytes: doomed.totals.values().map(|total| total.bytes).sum(),
        deleted,
        recently_read: doomed.recently_read,
        strays: survey.strays,
        skipped: survey.skipped.keys,
        servers: job.loads(&doomed.totals),
        warnings: sweep.warnings,
    })
}

/// The keys to delete.
#[derive(Default)]
struct Doomed {
    /// By server, each with its CAS value.
    keys: Spool<usize>,
    totals: HashMap<usize, Total>,
    recently_read: u64,
    /// Those of them whose last use came after the journal's finish.
    read_since_finish: u64,
}

impl Doomed {
    fn add(&mut self, job: &MoveJob, history: &History, seen: &ListedKey) {
        let (holder, used) = (seen.holder, seen.used);
        if seen.side != Some(Side::Old) {
            return;
        }
        self.keys.push(holder, seen.key, &[used.cas]);
        (self.totals.entry(holder).or_default()).add(used.bytes.into());
        if used.was_read && is_recent(used.idle) {
            self.recently_read += 1;
            if let Some(finish) = &history.finish {
                let is_sure = (job.mover_since(holder, finish)).is_some_and(|m| !m.renews_times());
                let is_later = was_used_after(used, finish.times[holder]);
                self.read_since_finish += u64::from(is_later && is_sure);
            }
        }
    }
}

struct Sweep<'a> {
    job: &'a MoveJob<'a>,
    history: &'a History,
    survey: &'a Survey,
    doomed: &'a Doomed,
    force: bool,
    warnings: Vec<String>,
}
