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
    /// The copy of this claim.
    Ours(RecordedCopy, Item),
    /// The bytes of this claim, which a client may have written too. They can be deleted, which
    /// costs a miss at worst, but are never replaced.
    Alike(RecordedCopy, Item),
    Theirs,
    /// Nothing, though this copy was there and no run has removed it.
    Vanished(RecordedCopy),
    Nothing,
}

/// What has become of a claim's source.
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
        let (run, cases) = (
            self.run,
            Vec::from_iter(batch.iter().copied().map(JournaledKey::of)),
        );
        let keys = Vec::from_iter(cases.iter().map(|case| case.key));
        let holdings = self.holdings(&cases, &keys)?;
        let items = self.source_items(&keys, &holdings)?;
        let (mut stale, mut outdated, mut found) = (Vec::new(), Vec::new(), Vec::new());
        let (mut report, mut fresh) = (locked(&run.report), locked(&run.fresh));
        for ((case, holding), item) in cases.iter().zip(holdings).zip(items) {
            let mut is_wanted = false;
            match holding {
                TargetState::Ours(claim, held) | TargetState::Alike(claim, held) => {
                    let order: CopyRequest = (
                        case.key,
                        Copied {
                            target_cas: held.cas,
                            ..claim.copy
                        },
                    );
                    let can_refresh = matches!(holding, TargetState::Ours(..)) && !run.is_finishing;
                    match self.source_of(claim, item) {
                        SourceState::Shortened if !outlives(held, item) => report.unchanged += 1,
                        SourceState::Changed | SourceState::Shortened | SourceState::Prolonged
                            if can_refresh =>
                        {
                            outdated.push(order)
                        }
                        SourceState::Changed | SourceState::Shortened | SourceState::Gone => {
                            stale.push(order)
                        }
                        SourceState::Same | SourceState::Prolonged => {
                            report.unchanged += 1;
                            found.extend((held.cas != claim.copy.target_cas).then_some(order));
                        }
                    }
                }
                TargetState::Theirs => report.overwritten += 1,
                // A client may have deleted it, so it is made again only if its time was up.
                TargetState::Vanished(claim) => {
                    let soon = self.source.server_stats.now() + SLACK;
                    let has_expired =
                        (case.claims.iter()).any(|c| (1..=soon).contains(&c.copy.expires));
                    let source = self.source_of(claim, item);
                    is_wanted = has_expired
                        && matches!(source, SourceState::Changed | SourceState::Prolonged);
                    report.vanished += u64::from(!is_wanted);
                    if !has_expired
                        && self.then(claim).1.evictions == self.target.server_stats.evictions
                    {
                        run.saw_deletes.store(true, Relaxed);
                    }
                }
                TargetState::Nothing => is_wanted = true,
            }
            if is_wanted && case.bytes > 0 {
                fresh.add(run.job, self.pair, case.key, case.bytes);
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

    /// The source and the target as they were when `claim` was made.
    fn then(&self, claim: RecordedCopy) -> (ServerSnapshot, ServerSnapshot) {
        let servers = &self.run.history.runs[claim.run];
        (servers[self.pair.0], servers[self.pair.1])
    }

    /// Whether the target's CAS values still mean what they did for `claim`.
    fn has_same_target(&self, claim: RecordedCopy) -> bool {
        self.then(claim).1.process == self.target.server_stats.process
    }

    fn holdings(
        &mut self,
        cases: &[JournaledKey],
        keys: &[&[u8]],
    ) -> Result<Vec<TargetState>, Stop> {
        let items = self.target.probe(keys)?;
        if items.contains(&None) {
            // For any flush or eviction up to this moment.
            self.target.refresh_server_stats()?;
        }
        let (mut holdings, mut in_doubt) = (Vec::new(), Vec::new());
        for (at, (case, item)) in cases.iter().zip(items).enumerate() {
            let known = case.known().filter(|&claim| self.has_same_target(claim));
            holdings.push(match (known, item) {
                (Some(claim), Some(item)) if claim.copy.target_cas == item.cas => match claim.op {
                    JournalOp::Stored => TargetState::Ours(claim, item),
                    _ => TargetState::Alike(claim, item),
                },
                (_, Some(item)) => match self.doubts(case).last() {
                    Some(claim) => {
                        in_doubt.push(at);
                        TargetState::Alike(claim, item)
                    }
                    None => TargetState::Theirs,
                },
                (Some(claim), None)
                    if claim.op != JournalOp::Removing
                        && self.then(claim).1.flushed == self.target.server_stats.flushed =>
                {
                    TargetState::Vanished(claim)
                }
                (_, None) => TargetState::Nothing,
            });
        }
        // A dry run reads no value, since that can take a stale item's token.
        if self.run.job.apply {
            self.target
                .ask_values(&Vec::from_iter(in_doubt.iter().map(|&at| keys[at])))?;
            for at in in_doubt {
                holdings[at] = self.identify(&cases[at])?;
            }
            self.target.return_tokens()?;
        }
        Ok(holdings)
    }

    /// The claims that no CAS value can confirm. A server can keep its items over a restart.
    fn doubts(&self, case: &JournaledKey) -> impl Iterator<Item = RecordedCopy> {
        let claims = case.claims.iter().copied();
        claims.filter(|&claim| claim.op == JournalOp::Intended || !self.has_same_target(claim))
    }

    /// Reads the value that was asked for, and compares it with those that were sent.
    fn identify(&mut self, case: &JournaledKey) -> Result<TargetState, Stop> {
        let Some(item) = self.target.head(case.key)? else {
            return Ok(TargetState::Theirs);
        };
        let digest = self.target.value(&item, |_| Ok(()))?;
        let alike = self
            .doubts(case)
            .filter(|claim| claim.copy.digest == digest && !item.is_stale);
        let latest = alike.max_by_key(|claim| claim.run);
        Ok(latest.map_or(TargetState::Theirs, |claim| TargetState::Alike(claim, item)))
    }

    fn source_items(
        &mut self,
        keys: &[&[u8]],
        holdings: &[TargetState],
    ) -> Result<Vec<Option<Item>>, Stop> {
        let mut items = self.source.probe(keys)?;
        // To `me`, a last second looks like no end. An item that is as it was copied has no token.
        let is_unclear = |&at: &usize| match (holdings[at], items[at]) {
            (TargetState::Ours(claim, _) | TargetState::Alike(claim, _), Some(item)) => {
                self.run.job.apply && item.lifetime.is_none() && item.cas == claim.copy.source_cas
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

    fn source_of(&self, claim: RecordedCopy, item: Option<Item>) -> SourceState {
        let server_stats = &self.source.server_stats;
        let Some(item) = item.filter(|_| !server_stats.will_flush) else {
            return SourceState::Gone;
        };
        if self.then(claim).0.process != server_stats.process || item.cas != claim.copy.source_cas {
            return SourceState::Changed;
        }
        let now = item
            .lifetime
            .map_or(u64::MAX, |left| server_stats.now() + left);
        let then = Some(claim.copy.expires)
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
