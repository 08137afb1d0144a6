//! What a warm does with the copies of its earlier runs, and what they show of a switch.

use super::compare::{Compared, SLACK, SourceState};
use super::link::{CopyRequest, Link};
use super::plan::RecordedCopy;
use crate::moving::job::Stop;
use crate::moving::journal::{Account, Copied, JournalOp, Record};
use crate::moving::reply::Item;
use crate::moving::spool::Entry;
use crate::workers::locked;

impl Link<'_> {
    pub(super) fn refresh(&mut self, batch: &[Entry]) -> Result<(), Stop> {
        let (run, compared) = (self.run, self.compare(batch)?);
        if compared.iter().any(|key| self.shows_a_switch(key)) {
            run.record_switch()?;
        }
        let (mut stale, mut outdated, mut found) = (Vec::new(), Vec::new(), Vec::new());
        let (mut report, mut fresh) = (locked(&run.report), locked(&run.fresh));
        for key in &compared {
            let journaled = &key.journaled;
            let Some(held) = key.target else {
                let vanished = journaled.known().filter(|&known| self.has_vanished(known));
                if vanished.is_some_and(|known| !self.is_due_again(key, known)) {
                    report.vanished += 1;
                } else if journaled.bytes > 0 {
                    fresh.add(run.job, self.pair, journaled.key, journaled.bytes);
                }
                continue;
            };
            let recorded = key.alike.unwrap_or(journaled.recorded_copies[0]);
            let copy = Copied {
                target_cas: held.cas,
                ..recorded.copy
            };
            let request: CopyRequest = (journaled.key, copy);
            // A client's `touch` leaves the CAS value as it was, so a refresh could undo one.
            if !run.has_switched() && self.can_replace(key, held) {
                outdated.push(request);
            } else if !key.is_current {
                stale.push(request);
            } else if key.alike.is_none() {
                report.overwritten += 1;
            } else {
                report.unchanged += 1;
                found.extend(key.untouched.is_none().then_some(request));
            }
        }
        if !run.job.apply {
            report.refreshed += outdated.len() as u64;
            report.removed += stale.len() as u64;
            return Ok(());
        }
        drop((report, fresh));
        if !found.is_empty() {
            run.note(&Record::Copies(JournalOp::Found, self.pair, found))?;
        }
        self.remove(stale)?;
        let unfit = self.copy(&outdated)?;
        self.remove(unfit)
    }

    /// Whether the target holds a copy that no client has had a hand in, and the source a newer value.
    fn can_replace(&self, key: &Compared, held: Item) -> bool {
        key.untouched.is_some_and(|known| {
            let due = known.copy.expires.wrapping_sub(1);
            let was_shortened = self.expiry(held).wrapping_sub(1).saturating_add(2 * SLACK) < due;
            let state = self.source_state(known, key.source);
            known.op == JournalOp::Stored
                && !was_shortened
                && !matches!(state, SourceState::Same | SourceState::Gone)
        })
    }

    /// Whether a copy that is absent was not removed by a run, a flush, a restart, or the sweep
    /// that leftovers call for.
    fn has_vanished(&self, known: RecordedCopy) -> bool {
        known.op != JournalOp::Removing
            && self.has_same_target(known)
            && self.then(known).1.flushed == self.target.server_stats.flushed
            && self.run.history.account != Some(Account::Leftovers)
    }

    /// Whether a client has written the copy, or nothing but a client's delete explains its absence.
    fn shows_a_switch(&self, key: &Compared) -> bool {
        let was_deleted = |known| {
            self.has_vanished(known)
                && !self.may_have_expired(key)
                && self.then(known).1.evictions == self.target.server_stats.evictions
        };
        match key.target {
            Some(_) => key.alike.is_none(),
            None => key.journaled.known().is_some_and(was_deleted),
        }
    }

    /// A client may have deleted it, so it is made again only if its time was up.
    fn is_due_again(&self, key: &Compared, known: RecordedCopy) -> bool {
        let state = self.source_state(known, key.source);
        self.may_have_expired(key) && !matches!(state, SourceState::Same | SourceState::Gone)
    }

    fn may_have_expired(&self, key: &Compared) -> bool {
        (key.journaled.recorded_copies.iter()).any(|recorded| self.has_expired(recorded))
    }

    fn remove(&mut self, requests: Vec<CopyRequest>) -> Result<(), Stop> {
        if requests.is_empty() {
            return Ok(());
        }
        let keys = Vec::from_iter(requests.iter().map(|request| request.0));
        (self.run).commit(&Record::Copies(JournalOp::Removing, self.pair, requests))?;
        let removed = self.target.delete(&keys)?;
        locked(&self.run.report).removed += removed;
        Ok(())
    }
}
