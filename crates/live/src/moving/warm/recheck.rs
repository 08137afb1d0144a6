//! Looks, without writing, for signs that the new servers hold outdated values after all.

use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use shardhash_core::{Result, Side};

use super::compare::SourceState;
use super::link::Link;
use super::plan::{JournaledKey, Plan, RecordedCopy};
use super::run::Run;
use crate::moving::job::MoveJob;
use crate::moving::journal::{Finish, History, JournalStage};
use crate::moving::reply::Item;
use crate::moving::spool::keys_of;
use crate::progress::Watch;
use crate::workers::locked;

/// Whether a sweep has begun to delete the sources. Format 1 didn't record that.
pub(in crate::moving) fn is_swept(history: &History, plan: &Plan) -> bool {
    match history.stage {
        JournalStage::Finished => history.finish.is_none() && plan.left_sources == 0,
        stage => stage >= JournalStage::Sweeping,
    }
}

/// What has become of the sources since the last finish.
#[derive(Clone, Copy, Default)]
pub(in crate::moving) struct SinceFinish {
    /// Those that only a client can have changed.
    pub(in crate::moving) changed: u64,
    /// Those that are gone, which an eviction or a restart explains as well as a client's delete.
    pub(in crate::moving) lost: u64,
}

pub(in crate::moving) fn since_finish(
    job: &MoveJob,
    history: &History,
    plan: &Plan,
    watch: Watch,
) -> Result<SinceFinish> {
    let only = |changed| SinceFinish { changed, lost: 0 };
    let finish = match &history.finish {
        _ if history.stage == JournalStage::Swept => return Ok(only(plan.own_sources)),
        Some(finish) => finish,
        None => return Ok(only(0)),
    };
    let found = Mutex::new(only(plan.sources_since_finish));
    Run::new(job, None, history).each_journaled_batch(
        &plan.journaled_keys,
        watch,
        |link, batch| {
            let keys = keys_of(batch);
            let items = link.look_at_source(&keys)?;
            link.source.refresh_server_stats()?;
            let are_left = job.routes.are_on_side(Side::Old, link.pair.0, &keys);
            let mut found = locked(&found);
            for ((&entry, item), _) in batch.iter().zip(items).zip(are_left).filter(|key| key.1) {
                let recorded_copies = JournaledKey::of(entry).recorded_copies.into_iter();
                let fates = recorded_copies.map(|recorded| link.fate(recorded, item, finish));
                match fates.min() {
                    Some(Fate::Lost) => found.lost += 1,
                    Some(Fate::Changed) => found.changed += 1,
                    _ => {}
                }
            }
            Ok(())
        },
    )?;
    Ok(*locked(&found))
}

/// Without a journal: how many keys have a value on their source that is newer than the target's.
pub(in crate::moving) fn overtaken_values(job: &MoveJob, plan: &Plan, watch: Watch) -> Result<u64> {
    let (count, history) = (AtomicU64::new(0), History::default());
    Run::new(job, None, &history).each_batch(&plan.overtaken, watch, |link, batch| {
        let keys = keys_of(batch);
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

/// The mildest account of a source comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    AsExpected,
    Lost,
    Changed,
}

impl Link<'_> {
    /// How the source can have come from `recorded` to `item` since `finish`.
    fn fate(&self, recorded: RecordedCopy, item: Option<Item>, finish: &Finish) -> Fate {
        let (at, now) = (self.pair.0, &self.source.server_stats);
        let (then, mover) = (finish.servers[at], now.mover.since(finish.moved_items[at]));
        let is_newer = |item: Item| self.run.job.is_newer(at, item.cas, &finish.servers);
        let is_swept = self.run.history.stage == JournalStage::Sweeping;
        match self.source_state(recorded, item) {
            SourceState::Same | SourceState::Prolonged => Fate::AsExpected,
            SourceState::Renewed if mover.renews_cas() || !item.is_some_and(is_newer) => {
                Fate::AsExpected
            }
            SourceState::Gone if is_swept || self.has_expired(&recorded) => Fate::AsExpected,
            SourceState::Gone if (now.evictions, now.process) != (then.evictions, then.process) => {
                Fate::Lost
            }
            _ => Fate::Changed,
        }
    }
}
