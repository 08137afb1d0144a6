//! What the pairs of servers share while copies are made or checked.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use shardhash_core::Result;

use super::link::Link;
use super::plan::Fresh;
use crate::moving::Warming;
use crate::moving::job::{MoveJob, Stop};
use crate::moving::journal::{History, Journal, JournalStage, Record, ServerPair};
use crate::moving::spool::{Entry, Spool};
use crate::progress::Watch;
use crate::workers::locked;

/// Values are compared so many bytes at a time, so that their lifetimes are still true by then.
const COMPARED_BYTES: usize = 4 << 20;

pub(in crate::moving) struct Run<'a> {
    pub(in crate::moving) job: &'a MoveJob<'a>,
    /// `None` if nothing is to be written to it.
    journal: Option<&'a Journal>,
    pub(super) history: &'a History,
    pub(in crate::moving) report: Mutex<Warming>,
    pub(super) fresh: Mutex<Fresh>,
    has_switched: AtomicBool,
}

impl<'a> Run<'a> {
    pub(in crate::moving) fn new(
        job: &'a MoveJob,
        journal: Option<&'a Journal>,
        history: &'a History,
    ) -> Self {
        Self {
            job,
            journal: journal.filter(|_| job.apply),
            history,
            report: Mutex::default(),
            fresh: Mutex::default(),
            has_switched: AtomicBool::new(history.stage == JournalStage::Switched),
        }
    }

    pub(super) fn note(&self, record: &Record) -> Result<()> {
        self.journal.map_or(Ok(()), |journal| journal.note(record))
    }

    pub(super) fn commit(&self, record: &Record) -> Result<()> {
        self.journal.map_or(Ok(()), |one| one.commit(record))
    }

    /// Whether a client has written or deleted a key that moves, on its new server.
    pub(super) fn has_switched(&self) -> bool {
        self.has_switched.load(Relaxed)
    }

    /// Call it before the sign is deleted, so that a later run knows too.
    pub(super) fn record_switch(&self) -> Result<()> {
        match self.has_switched.swap(true, Relaxed) {
            true => Ok(()),
            false => self.commit(&Record::Reached(JournalStage::Switched)),
        }
    }

    /// Hands over `keys` in batches, each with the link between its two servers.
    pub(super) fn each_batch(
        &self,
        keys: &Spool<ServerPair>,
        watch: Watch,
        work: impl Fn(&mut Link, &[Entry]) -> Result<(), Stop> + Sync,
    ) -> Result<()> {
        self.job.stage(keys, watch, |pair| {
            let mut link = Link::open(self, pair)?;
            self.job.batches(keys, pair, |batch| work(&mut link, batch))
        })
    }

    /// The same for keys whose values are to be compared, no faster than the byte rate allows.
    pub(super) fn each_journaled_batch(
        &self,
        keys: &Spool<ServerPair>,
        watch: Watch,
        work: impl Fn(&mut Link, &[Entry]) -> Result<(), Stop> + Sync,
    ) -> Result<()> {
        self.each_batch(keys, watch, |link, batch| {
            self.in_parts(batch, |part, bytes| {
                if self.job.apply {
                    self.job.byte_limit.wait(bytes, &self.job.cancelled);
                }
                work(link, part)
            })
        })
    }

    /// Hands over as many keys as can be compared at once, and their size: each entry's first number.
    pub(in crate::moving) fn in_parts(
        &self,
        mut rest: &[Entry],
        mut work: impl FnMut(&[Entry], usize) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let most = self.job.byte_limit.burst(COMPARED_BYTES);
        while !rest.is_empty() {
            let (mut count, mut bytes) = (0, 0);
            while count < rest.len() && bytes < most {
                bytes += { rest[count] }.take::<1>()[0] as usize;
                count += 1;
            }
            work(rest.split_off(..count).unwrap_or_default(), bytes)?;
        }
        Ok(())
    }

    pub(in crate::moving) fn take_report(&self) -> Warming {
        std::mem::take(&mut *locked(&self.report))
    }
}
