//! The deletes of a sweep.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use shardhash_core::Result;

use super::Sweep;
use crate::moving::job::Stop;
use crate::moving::journal::{Journal, JournalStage, Record};
use crate::moving::meta_connection::{MetaConnection, can_name};
use crate::moving::reply::Reply;
use crate::moving::spool::Entry;
use crate::problem::refused;
use crate::progress::Watch;

impl Sweep<'_> {
    /// Returns how many keys it deleted.
    pub(super) fn delete(&self, journal: Option<&mut Journal>, watch: Watch) -> Result<u64> {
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
