//! The one rule: a key keeps its value on the target only if its source is shown not to have changed.
//!
//! A CAS value alone shows neither. The slab mover of older releases gives new ones to items that
//! nobody wrote, and newer releases let a client write and keep the old one. So the values are read.

use super::link::Link;
use super::plan::{JournaledKey, RecordedCopy};
use crate::moving::job::{MoveJob, Stop};
use crate::moving::journal::{JournalOp, ServerSnapshot};
use crate::moving::meta_connection::MetaConnection;
use crate::moving::reply::Item;
use crate::moving::spool::{Entry, keys_of};

/// How far apart two reckonings of one expiry can be, in seconds.
pub(super) const SLACK: u64 = 3;
/// The digest that stands for a source that is there, but invalidated.
pub(super) const INVALIDATED: u64 = 1;

/// What has become of a recorded copy's source.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SourceState {
    Same,
    /// A `touch` changes the lifetime, and not the CAS value.
    Prolonged,
    /// It has the same bytes and no shorter a life, under another CAS value.
    Renewed,
    Changed,
    Gone,
}

/// A key that the journal knows, and what its two servers hold.
pub(super) struct Compared<'k> {
    pub(super) journaled: JournaledKey<'k>,
    pub(super) source: Option<Item>,
    pub(super) target: Option<Item>,
    /// The recorded copy that the target's value is, beyond doubt.
    pub(super) untouched: Option<RecordedCopy>,
    /// The last one whose bytes it has, though a client may have written them too.
    pub(super) alike: Option<RecordedCopy>,
    /// Whether the rule lets the target keep its value.
    pub(super) is_current: bool,
}

impl Link<'_> {
    pub(super) fn compare<'k>(&mut self, batch: &[Entry<'k>]) -> Result<Vec<Compared<'k>>, Stop> {
        let keys = keys_of(batch);
        let journaled_keys = Vec::from_iter(batch.iter().copied().map(JournaledKey::of));
        // The source comes first, so that any write which the target gets later is the newer one.
        let sources = self.look_at_source(&keys)?;
        let mut targets = self.target.probe(&keys)?;
        let needs_digest = |&at: &usize| {
            let (journaled, source) = (&journaled_keys[at], sources[at]);
            let is_settled = |known| self.source_state(known, source) == SourceState::Same;
            targets[at].is_some_and(|held| !self.by_cas(journaled, held).is_some_and(is_settled))
        };
        let unsettled = Vec::from_iter((0..keys.len()).filter(needs_digest));
        let unsettled_keys = Vec::from_iter(unsettled.iter().map(|&at| keys[at]));
        let items = self.look_at_target(&unsettled_keys)?;
        for (at, item) in unsettled.into_iter().zip(items) {
            targets[at] = item;
        }
        if !unsettled_keys.is_empty() || targets.contains(&None) {
            // For any flush, eviction or move up to this moment.
            self.target.refresh_server_stats()?;
        }
        let found = journaled_keys.into_iter().zip(sources).zip(targets);
        let judge = |((journaled, source), target)| self.judge(journaled, source, target);
        Ok(found.map(judge).collect())
    }

    pub(super) fn look_at_source(&mut self, keys: &[&[u8]]) -> Result<Vec<Option<Item>>, Stop> {
        look(self.run.job, &mut self.source, keys)
    }

    pub(super) fn look_at_target(&mut self, keys: &[&[u8]]) -> Result<Vec<Option<Item>>, Stop> {
        look(self.run.job, &mut self.target, keys)
    }

    fn judge<'k>(
        &self,
        journaled: JournaledKey<'k>,
        source: Option<Item>,
        target: Option<Item>,
    ) -> Compared<'k> {
        let holds = |recorded: RecordedCopy| target.is_some_and(|held| self.holds(recorded, held));
        let untouched = target.and_then(|held| self.by_cas(&journaled, held));
        let untouched = untouched.filter(|&known| holds(known));
        // A client's `incr` or `append` may have built on any copy that was ever sent.
        let origins = match &untouched {
            Some(known) => std::slice::from_ref(known),
            None => &journaled.recorded_copies,
        };
        let stands = |&recorded: &RecordedCopy| match self.source_state(recorded, source) {
            SourceState::Same | SourceState::Prolonged => true,
            // Whichever server was written last, the value is the same.
            SourceState::Renewed => holds(recorded),
            SourceState::Changed | SourceState::Gone => false,
        };
        Compared {
            is_current: origins.iter().all(stands),
            alike: origins.iter().copied().rfind(|&recorded| holds(recorded)),
            untouched,
            journaled,
            source,
            target,
        }
    }

    /// The source and the target as they were when `recorded` was made.
    pub(super) fn then(&self, recorded: RecordedCopy) -> (ServerSnapshot, ServerSnapshot) {
        let servers = &self.run.history.runs[recorded.run];
        (servers[self.pair.0], servers[self.pair.1])
    }

    /// Whether the target's CAS values still mean what they did for `recorded`.
    pub(super) fn has_same_target(&self, recorded: RecordedCopy) -> bool {
        self.then(recorded).1.process == self.target.server_stats.process
    }

    /// The known copy whose CAS value `held` has.
    fn by_cas(&self, journaled: &JournaledKey, held: Item) -> Option<RecordedCopy> {
        let known = journaled.known().filter(|&k| self.has_same_target(k));
        known.filter(|known| known.copy.target_cas == held.cas)
    }

    /// Whether `held` has the bytes of `recorded`. Where they were not read, whether it may.
    fn holds(&self, recorded: RecordedCopy, held: Item) -> bool {
        let may = held.cas == recorded.copy.target_cas
            || recorded.op == JournalOp::Intended
            || !self.has_same_target(recorded)
            || self.target.server_stats.mover.renews_cas();
        let does = (held.digest).map_or(may, |digest| digest == recorded.copy.digest);
        does && !held.is_stale && recorded.op != JournalOp::Cleared
    }

    pub(super) fn source_state(&self, recorded: RecordedCopy, item: Option<Item>) -> SourceState {
        let (server_stats, copy) = (&self.source.server_stats, recorded.copy);
        let item = item.filter(|item| self.is_valid(item));
        if recorded.op == JournalOp::Cleared && copy.source_cas == 0 {
            // Only reading an item shows that it is invalidated.
            let may_be_as_it_was = |item: Item| item.digest.is_none() && copy.digest == INVALIDATED;
            return match item.is_none_or(may_be_as_it_was) {
                true => SourceState::Same,
                false => SourceState::Changed,
            };
        }
        let Some(item) = item else {
            return SourceState::Gone;
        };
        let has_same_cas =
            item.cas == copy.source_cas && self.then(recorded).0.process == server_stats.process;
        let has_same_bytes = match item.digest {
            Some(digest) => digest == copy.digest,
            None => has_same_cas || server_stats.mover.renews_cas(),
        };
        let [then, now] = [copy.expires, self.expiry(item)].map(|time| time.wrapping_sub(1));
        if !has_same_bytes || now.saturating_add(SLACK) < then {
            SourceState::Changed
        } else if !has_same_cas {
            SourceState::Renewed
        } else if then.saturating_add(SLACK) < now {
            SourceState::Prolonged
        } else {
            SourceState::Same
        }
    }

    /// Whether an item on the source is a value that its clients will go on reading.
    pub(super) fn is_valid(&self, item: &Item) -> bool {
        !item.is_stale && !self.source.server_stats.will_flush
    }

    /// By the source's clock, as the journal has it: 0 for never, which wraps to the latest of all.
    pub(super) fn expiry(&self, item: Item) -> u64 {
        (item.lifetime).map_or(0, |left| self.source.server_stats.now() + left)
    }

    /// Whether the time is up that `recorded` had to live.
    pub(super) fn has_expired(&self, recorded: &RecordedCopy) -> bool {
        (1..=self.source.server_stats.now() + SLACK).contains(&recorded.copy.expires)
    }
}

/// A dry run reads no value, since that can take a stale item's token.
fn look(job: &MoveJob, at: &mut MetaConnection, keys: &[&[u8]]) -> Result<Vec<Option<Item>>, Stop> {
    match job.apply {
        true => at.read(keys),
        false => at.probe(keys),
    }
}
