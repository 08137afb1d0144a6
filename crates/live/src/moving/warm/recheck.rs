//! Looks, without writing, for signs that the new servers hold outdated values after all.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use shardhash_core::Result;

use super::compare::SourceState;
use super::link::Link;
use super::plan::{JournaledKey, Plan, RecordedCopy};
use super::run::Run;
use crate::dump::Watch;
use crate::moving::job::MoveJob;
use crate::moving::journal::{Finish, History, JournalStage};
use crate::moving::reply::Item;
use crate::moving::routes::Side;

/// Whether a sweep has begun to delete the sources. Format 1 didn't record that.
pub(in crate::moving) fn is_swept(history: &History, plan: &Plan) -> bool {
    match history.stage {
        JournalStage::Finished => history.finish.is_none() && plan.left_sources == 0,
        stage => stage >= JournalStage::Sweeping,
    }
}

/// How many keys clients have changed on their sources since the last finish, if there was one.
pub(in crate::moving) fn changes_since_finish(
    job: &MoveJob,
    history: &History,
    plan: &Plan,
    watch: Watch,
) -> Result<u64> {
    let finish = match &history.finish {
        _ if history.stage == JournalStage::Swept => return Ok(plan.left_sources),
        Some(finish) => finish,
        None => return Ok(0),
    };
    let changes = AtomicU64::new(plan.sources_since_finish);
    Run::new(job, None, history).each_batch(&plan.journaled_keys, watch, |link, batch| {
        let keys = Vec::from_iter(batch.iter().map(|entry| entry.key));
        let items = link.look_at_source(&keys)?;
        link.source.refresh_server_stats()?;
        let are_left = job.routes.are_on_side(Side::Old, link.pair.0, &keys);
        for ((&entry, item), _) in batch.iter().zip(items).zip(are_left).filter(|key| key.1) {
            let recorded_copies = JournaledKey::of(entry).recorded_copies;
            let explains = |&recorded: &_| link.needs_no_client(recorded, item, finish);
            changes.fetch_add((!recorded_copies.iter().any(explains)).into(), Relaxed);
        }
        Ok(())
    })?;
    Ok(changes.into_inner())
}

/// Without a journal: how many keys have a value on their source that is newer than the target's.
pub(in crate::moving) fn overtaken_values(job: &MoveJob, plan: &Plan, watch: Watch) -> Result<u64> {
    let (count, history) = (AtomicU64::new(0), History::default());
    Run::new(job, None, &history).each_batch(&plan.overtaken, watch, |link, batch| {
        let keys = Vec::from_iter(batch.iter().map(|entry| entry.key));
        let pairs = link.look_at_source(&keys)?.into_iter();
        let pairs = pairs.zip(link.look_at_target(&keys)?);
        let differ = |(one, other): &(Option<Item>, Option<Item>)| {
            one.zip(*other).is_some_and(|(a, b)| a.digest != b.digest)
        };
        count.fetch_add(pairs.filter(differ).count() as u64, Relaxed);
        Ok(())
    })?;
    Ok(count.into_inner())
}

impl Link<'_> {
    /// Whether the source can have come from `recorded` to `item` with no client since `finish`.
    fn needs_no_client(&self, recorded: RecordedCopy, item: Option<Item>, finish: &Finish) -> bool {
        let (at, now) = (self.pair.0, &self.source.server_stats);
        let is_newer = |item: Item| self.run.job.is_newer(at, item.cas, &finish.servers);
        match self.source_state(recorded, item) {
            SourceState::Same | SourceState::Prolonged => true,
            SourceState::Renewed => now.mover.renews_cas() || !item.is_some_and(is_newer),
            SourceState::Changed => false,
            SourceState::Gone => {
                self.run.history.stage == JournalStage::Sweeping
                    || self.has_expired(&recorded)
                    || now.evictions != finish.servers[at].evictions
                    || now.process != finish.servers[at].process
            }
        }
    }
}
