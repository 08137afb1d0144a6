//! Deleting keys from the servers that they have moved away from.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use shardhash_core::{Cluster, Error, Result};

use super::job::{MoveJob, Stop, Total};
use super::journal::{History, Journal, JournalStage, Record};
use super::meta_connection::{MetaConnection, can_name};
use super::reply::Reply;
use super::routes::Side;
use super::server_stats::refused;
use super::spool::{Entry, Spool};
use super::survey::{ListedKey, Survey};
use super::traffic::{self, is_recent, was_used_after};
use super::warm::finish::Finishing;
use super::warm::plan::KeyFacts;
use super::warm::recheck::{self, SinceFinish};
use super::{MoveOptions, MoveVerdict, Sweeping};
use crate::Access;
use crate::dump::Watch;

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
    let watch = &mut *options.take_watcher();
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

impl Sweep<'_> {
    /// Whether the clients have left the keys that are to be deleted.
    fn check_use(&mut self, has_journal: bool, watch: Watch) -> Result<MoveVerdict> {
        if let (Some(reshuffle), keys @ 1..) =
            (self.survey.reshuffle(self.job), self.survey.new_strays)
        {
            self.warnings.push(format!(
                "clients have lately written {keys} keys where neither cluster puts them, and \
                 {reshuffle}. If they are, give --force"
            ));
            return Ok(MoveVerdict::Unexplained);
        }
        // Whoever finished the journal has said that the switch was over by then.
        let sign = match (has_journal, self.doomed.read_since_finish) {
            (false, _) => self.survey.last_use.sign_of(Side::Old),
            (true, 0) => None,
            (true, keys) => Some(format!("{keys} have been used since the last --finish")),
        };
        let Some(sign) = sign.map_or_else(|| self.watch_servers(watch), |sign| Ok(Some(sign)))?
        else {
            return Ok(MoveVerdict::Complete);
        };
        self.warnings.push(format!(
            "the keys to delete are still being read or written: {sign}. Check that the old cluster \
             comes first, that every client has switched, and that the new cluster has the clients' \
             very settings; a prefix leaves other applications out"
        ));
        Ok(MoveVerdict::InUse)
    }

    /// A sign that the keys are in use just now.
    fn watch_servers(&mut self, watch: Watch) -> Result<Option<String>> {
        let job = self.job;
        let watched = traffic::watch_for(Side::Old, job, watch)?;
        let mut unwatched = watched.unwatched;
        unwatched.retain(|at| self.doomed.totals.contains_key(at));
        if watched.sign.is_some() || unwatched.is_empty() {
            return Ok(watched.sign);
        }
        for &at in &unwatched {
            self.warnings.push(format!(
                "{} doesn't allow `watch`, as under -W, so only its times of last access were \
                 checked, which leave out some reads",
                job.routes.servers[at]
            ));
        }
        let mut used_since = 0;
        Survey::take(job, self.history, watch, |seen| {
            let began = job.server_stats[seen.holder].as_ref().map(|then| then.time);
            let is_later = began.is_ok_and(|began| was_used_after(seen.used, began));
            used_since += u64::from(is_later && seen.side == Some(Side::Old));
        })?;
        Ok((used_since > 0).then(|| format!("{used_since} were used in the last few seconds")))
    }

    /// Once the sources are gone, nothing can show which values on the targets are outdated.
    fn check_targets(
        &mut self,
        journal: Option<&mut Journal>,
        facts: KeyFacts,
        watch: Watch,
    ) -> Result<MoveVerdict> {
        let (job, history) = (self.job, self.history);
        let plan = facts.into_plan(job, history, watch)?;
        let Some(journal) = journal else {
            if !self.force
                && let keys @ 1.. = recheck::overtaken_values(job, &plan, watch)?
            {
                self.warnings.push(format!(
                    "{keys} keys have an older value on their new server than on their old one. \
                     Run warm with --finish, which deletes those, and then give its journal here; \
                     if there is no journal, run warm with a new one first"
                ));
                return Ok(MoveVerdict::Outdated);
            }
            if let keys @ 1.. = plan.keys_on_both() {
                self.warnings.push(format!(
                    "{keys} keys are on both of their servers, and without a journal nothing shows \
                     that the values which stay are current. A sweep undoes a warm of this change \
                     that is not finished, so give its journal if there was one"
                ));
            }
            return Ok(MoveVerdict::Complete);
        };
        let SinceFinish { changed, lost } = recheck::since_finish(job, history, &plan, watch)?;
        let is_swept = recheck::is_swept(history, &plan);
        if changed > 0 && self.doomed.keys.entries == 0 {
            self.warnings.push(format!(
                "{changed} keys have gone from their old servers since the last --finish, and none \
                 is left. If a sweep without this journal did that, all is done. If clients did, \
                 their copies are outdated, and another --finish deletes every one"
            ));
            return Ok(MoveVerdict::Outdated);
        }
        if changed > 0 && !self.force {
            let which = match is_swept {
                true => "every key that has moved, since their sources are swept",
                false => "those",
            };
            self.warnings.push(format!(
                "{changed} keys have changed on their old servers since the last --finish, so the \
                 new servers may hold outdated values; once every client has switched, run warm \
                 with --finish again, which deletes {which}"
            ));
            return Ok(MoveVerdict::Outdated);
        }
        // A finish in format 1 spared values that the rule doesn't.
        let is_of_format_1 = history.finish.is_none() && history.stage == JournalStage::Finished;
        if changed + lost == 0 && (!is_of_format_1 || is_swept) {
            return Ok(MoveVerdict::Complete);
        }
        let finishing = Finishing {
            job,
            history,
            survey: self.survey,
            plan: &plan,
        };
        let report = finishing.run(journal, changed, watch)?;
        self.warnings.extend(report.warnings);
        Ok(report.verdict)
    }

    /// Returns how many keys it deleted.
    fn delete(&self, journal: Option<&mut Journal>, watch: Watch) -> Result<u64> {
        let (job, keys, deleted) = (self.job, &self.doomed.keys, AtomicU64::new(0));
        let journal = journal.map(|one| one.begin().map(|()| &*one)).transpose()?;
        let record = |stage| journal.map_or(Ok(()), |one| one.commit(&Record::Reached(stage)));
        record(JournalStage::Sweeping)?;
        job.stage(keys, watch, |holder| {
            let mut connection = job.connect(holder)?;
            job.batches(keys, holder, |batch| {
                self.delete_batch(&mut connection, batch, &deleted)
            })
        })?;
        if !job.has_problems() {
            record(JournalStage::Swept)?;
        }
        Ok(deleted.into_inner())
    }

    /// The CAS values only serve to notice clients that come back to the old cluster meanwhile.
    fn delete_batch(
        &self,
        server: &mut MetaConnection,
        batch: &[Entry],
        deleted: &AtomicU64,
    ) -> Result<(), Stop> {
        let items = batch.iter().copied().map(|mut e| (e.key, e.take::<1>()[0]));
        let (guarded, plain): (Vec<_>, Vec<_>) = items.partition(|e| can_name(e.0) && !self.force);
        let replies = server.delete_unchanged(&guarded)?;
        let done = replies.iter().filter(|reply| reply.is_done());
        deleted.fetch_add(done.count() as u64, Relaxed);
        let changed = guarded.iter().zip(replies).filter(|e| e.1 == Reply::Taken);
        let mut rest = Vec::from_iter(changed.map(|(item, _)| item.0));
        if !rest.is_empty() && self.were_written(server, &rest)? {
            let message = "keys were written during the sweep, so it has stopped; switch every \
                client to the new cluster, and run again";
            return Err(Stop::Server(server.at, refused(message)));
        }
        rest.extend(plain.iter().map(|item| item.0));
        deleted.fetch_add(self.job.delete(server, &rest)?, Relaxed);
        Ok(())
    }

    /// The slab mover changes CAS values too, and so does handing back a stale item's token.
    fn were_written(&self, server: &mut MetaConnection, keys: &[&[u8]]) -> Result<bool, Stop> {
        let items = server.read(keys)?;
        server.refresh_server_stats()?;
        let (now, then) = (server.server_stats.mover, &self.job.server_stats[server.at]);
        let were_moved =
            (then.as_ref()).is_ok_and(|then| now.since(then.mover.moved_items).renews_cas());
        Ok(!were_moved && items.iter().flatten().any(|item| !item.is_stale))
    }
}
