//! Decides what becomes of the copies that a journal knows, from what both servers hold now.

use std::sync::atomic::Ordering::Relaxed;

use super::link::{CopyRequest, Link};
use super::plan::{JournaledKey, RecordedCopy};
use crate::moving::job::{Stop, locked};
use crate::moving::journal::{Copied, JournalOp, Record, ServerSnapshot};
use crate::moving::reply::Item;
use crate::moving::spool::Entry;

/// How far apart two reckonings of one expiry can be, in seconds.
const SLACK: u64 = 3;

/// What the target holds for a key.
#[derive(Clone, Copy)]
enum TargetState {
    /// This recorded copy itself.
    Ours(RecordedCopy, Item),
    /// The bytes of this recorded copy, which a client may have written too. They can be deleted, which
    /// costs a miss at worst, but are never replaced.
    Alike(RecordedCopy, Item),
    Theirs,
    /// Nothing, though this copy was there and no run has removed it.
    Vanished(RecordedCopy),
    Nothing,
}

/// What has become of a recorded copy's source.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SourceState {
    Same,
    /// A `touch` changes the lifetime, and not the CAS value.
    Prolonged,
    Shortened,
    Changed,
    Gone,
}

impl Link<'_> {
    pub(super) fn review(&mut self, batch: &[Entry]) -> Result<(), Stop> {
        let (run, journaled_keys) = (
            self.run,
            Vec::from_iter(batch.iter().copied().map(JournaledKey::of)),
        );
        let keys = Vec::from_iter(journaled_keys.iter().map(|journaled| journaled.key));
        let target_states = self.target_states(&journaled_keys, &keys)?;
        let items = self.source_items(&keys, &target_states)?;
        let (mut stale, mut outdated, mut found) = (Vec::new(), Vec::new(), Vec::new());
        let (mut report, mut fresh) = (locked(&run.report), locked(&run.fresh));
        for ((journaled, target_state), item) in journaled_keys.iter().zip(target_states).zip(items)
        {
            let mut is_wanted = false;
            match target_state {
                TargetState::Ours(recorded, held) | TargetState::Alike(recorded, held) => {
                    let request: CopyRequest = (
                        journaled.key,
                        Copied {
                            target_cas: held.cas,
                            ..recorded.copy
                        },
                    );
                    let can_refresh =
                        matches!(target_state, TargetState::Ours(..)) && !run.is_finishing;
                    match self.source_of(recorded, item) {
                        SourceState::Shortened if !outlives(held, item) => report.unchanged += 1,
                        SourceState::Changed | SourceState::Shortened | SourceState::Prolonged
                            if can_refresh =>
                        {
                            outdated.push(request)
                        }
                        SourceState::Changed | SourceState::Shortened | SourceState::Gone => {
                            stale.push(request)
                        }
                        SourceState::Same | SourceState::Prolonged => {
                            report.unchanged += 1;
                            found.extend((held.cas != recorded.copy.target_cas).then_some(request));
                        }
                    }
                }
                TargetState::Theirs => report.overwritten += 1,
                // A client may have deleted it, so it is made again only if its time was up.
                TargetState::Vanished(recorded) => {
                    let soon = self.source.server_stats.now() + SLACK;
                    let has_expired = (journaled.recorded_copies.iter())
                        .any(|c| (1..=soon).contains(&c.copy.expires));
                    let source = self.source_of(recorded, item);
                    is_wanted = has_expired
                        && matches!(source, SourceState::Changed | SourceState::Prolonged);
                    report.vanished += u64::from(!is_wanted);
                    if !has_expired
                        && self.then(recorded).1.evictions == self.target.server_stats.evictions
                    {
                        run.saw_deletes.store(true, Relaxed);
                    }
                }
                TargetState::Nothing => is_wanted = true,
            }
            if is_wanted && journaled.bytes > 0 {
                fresh.add(run.job, self.pair, journaled.key, journaled.bytes);
            }
        }
        if !run.job.apply {
            report.refreshed += outdated.len() as u64;
            report.removed += stale.len() as u64;
            return Ok(());
        }
        drop((report, fresh));
        if !found.is_empty() && !run.is_finishing {
            run.journal()
                .note(&Record::Copies(JournalOp::Found, self.pair, found))?;
        }
        self.remove(stale)?;
        let unfit = self.copy(&outdated)?;
        self.remove(unfit)
    }

    /// The source and the target as they were when `recorded` was made.
    fn then(&self, recorded: RecordedCopy) -> (ServerSnapshot, ServerSnapshot) {
        let servers = &self.run.history.runs[recorded.run];
        (servers[self.pair.0], servers[self.pair.1])
    }

    /// Whether the target's CAS values still mean what they did for `recorded`.
    fn has_same_target(&self, recorded: RecordedCopy) -> bool {
        self.then(recorded).1.process == self.target.server_stats.process
    }

    fn target_states(
        &mut self,
        journaled_keys: &[JournaledKey],
        keys: &[&[u8]],
    ) -> Result<Vec<TargetState>, Stop> {
        let items = self.target.probe(keys)?;
        if items.contains(&None) {
            // For any flush or eviction up to this moment.
            self.target.refresh_server_stats()?;
        }
        let (mut target_states, mut to_compare) = (Vec::new(), Vec::new());
        for (at, (journaled, item)) in journaled_keys.iter().zip(items).enumerate() {
            let known = journaled
                .known()
                .filter(|&recorded| self.has_same_target(recorded));
            target_states.push(match (known, item) {
                (Some(recorded), Some(item)) if recorded.copy.target_cas == item.cas => {
                    match recorded.op {
                        JournalOp::Stored => TargetState::Ours(recorded, item),
                        _ => TargetState::Alike(recorded, item),
                    }
                }
                (_, Some(item)) => match self.unconfirmed_copies(journaled).last() {
                    Some(recorded) => {
                        to_compare.push(at);
                        TargetState::Alike(recorded, item)
                    }
                    None => TargetState::Theirs,
                },
                (Some(recorded), None)
                    if recorded.op != JournalOp::Removing
                        && self.then(recorded).1.flushed == self.target.server_stats.flushed =>
                {
                    TargetState::Vanished(recorded)
                }
                (_, None) => TargetState::Nothing,
            });
        }
        // A dry run reads no value, since that can take a stale item's token.
        if self.run.job.apply {
            self.target
                .ask_values(&Vec::from_iter(to_compare.iter().map(|&at| keys[at])))?;
            for at in to_compare {
                target_states[at] = self.identify(&journaled_keys[at])?;
            }
            self.target.return_tokens()?;
        }
        Ok(target_states)
    }

    /// The recorded copies that no CAS value can confirm. A server can keep its items over a restart.
    fn unconfirmed_copies(&self, journaled: &JournaledKey) -> impl Iterator<Item = RecordedCopy> {
        let recorded_copies = journaled.recorded_copies.iter().copied();
        recorded_copies.filter(|&recorded| {
            recorded.op == JournalOp::Intended || !self.has_same_target(recorded)
        })
    }

    /// Reads the value that was asked for, and compares it with those that were sent.
    fn identify(&mut self, journaled: &JournaledKey) -> Result<TargetState, Stop> {
        let Some(item) = self.target.head(journaled.key)? else {
            return Ok(TargetState::Theirs);
        };
        let digest = self.target.value(&item, |_| Ok(()))?;
        let alike = self
            .unconfirmed_copies(journaled)
            .filter(|recorded| recorded.copy.digest == digest && !item.is_stale);
        let latest = alike.max_by_key(|recorded| recorded.run);
        Ok(latest.map_or(TargetState::Theirs, |recorded| {
            TargetState::Alike(recorded, item)
        }))
    }

    fn source_items(
        &mut self,
        keys: &[&[u8]],
        target_states: &[TargetState],
    ) -> Result<Vec<Option<Item>>, Stop> {
        let mut items = self.source.probe(keys)?;
        // To `me`, a last second looks like no end. An item that is as it was copied has no token.
        let is_unclear = |&at: &usize| match (target_states[at], items[at]) {
            (TargetState::Ours(recorded, _) | TargetState::Alike(recorded, _), Some(item)) => {
                self.run.job.apply
                    && item.lifetime.is_none()
                    && item.cas == recorded.copy.source_cas
            }
            _ => false,
        };
        let unclear = Vec::from_iter((0..keys.len()).filter(is_unclear));
        let clear = self
            .source
            .lifetimes(&Vec::from_iter(unclear.iter().map(|&at| keys[at])))?;
        for (at, item) in unclear.into_iter().zip(clear) {
            items[at] = item;
        }
        Ok(items)
    }

    fn source_of(&self, recorded: RecordedCopy, item: Option<Item>) -> SourceState {
        let server_stats = &self.source.server_stats;
        let Some(item) = item.filter(|_| !server_stats.will_flush) else {
            return SourceState::Gone;
        };
        if self.then(recorded).0.process != server_stats.process
            || item.cas != recorded.copy.source_cas
        {
            return SourceState::Changed;
        }
        let now = item
            .lifetime
            .map_or(u64::MAX, |left| server_stats.now() + left);
        let then = Some(recorded.copy.expires)
            .filter(|&time| time != 0)
            .unwrap_or(u64::MAX);
        match now.abs_diff(then) {
            ..=SLACK => SourceState::Same,
            _ if now > then => SourceState::Prolonged,
            _ => SourceState::Shortened,
        }
    }
}

fn outlives(copy: Item, source: Option<Item>) -> bool {
    let left = |item: Item| item.lifetime.unwrap_or(u64::MAX);
    left(copy) > source.map_or(0, left)
}
