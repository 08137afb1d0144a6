//! The writes from one source to one target. Each is in the journal before it is sent.

use std::mem;

use super::Run;
use crate::metadump::shown;
use crate::moving::job::{Stop, locked};
use crate::moving::journal::{Copied, JournalOp, Record, ServerPair};
use crate::moving::meta_connection::{MetaConnection, PIECE_BYTES, command};
use crate::moving::reply::{Item, Reply};
use crate::moving::server_stats::refused;

/// Values are sent on once they come to this much.
const COPY_BATCH_BYTES: usize = 256 << 10;
/// What memcached stores with a key and its value, besides four bytes for any flags.
const ITEM_BYTES: usize = 59;

/// A key, and the copy that it has on the target. Without one, its `target_cas` is 0.
pub(super) type CopyRequest<'k> = (&'k [u8], Copied);

pub(super) struct Link<'a> {
    pub(super) run: &'a Run<'a>,
    pub(super) pair: ServerPair,
    pub(super) source: MetaConnection<'a>,
    pub(super) target: MetaConnection<'a>,
}

/// Copies that are ready to send.
#[derive(Default)]
struct CopyBatch<'k> {
    request: Vec<u8>,
    intents: Vec<CopyRequest<'k>>,
    are_refreshes: bool,
}

impl<'a> Link<'a> {
    pub(super) fn open(run: &'a Run<'a>, pair: ServerPair) -> Result<Self, Stop> {
        let (source, target) = (run.job.connect(pair.0)?, run.job.connect(pair.1)?);
        Ok(Self {
            run,
            pair,
            source,
            target,
        })
    }

    /// Copies each key, and returns those that are not fit to be. Either all of the requests have
    /// a copy to replace, or none has.
    pub(super) fn copy<'k>(
        &mut self,
        requests: &[CopyRequest<'k>],
    ) -> Result<Vec<CopyRequest<'k>>, Stop> {
        let job = self.run.job;
        // From before the lifetimes are read, so that no delay can lengthen one.
        let (source_time, target_time) = (
            self.source.server_stats.now(),
            self.target.server_stats.now(),
        );
        self.source
            .ask_values(&Vec::from_iter(requests.iter().map(|request| request.0)))?;
        let (mut copy_batch, mut unfit) = (CopyBatch::default(), Vec::new());
        for &(key, earlier) in requests {
            let head = self.source.head(key)?;
            let Some(item) = self.fit(key, head) else {
                if let Some(item) = head {
                    self.source.value(&item, |_| Ok(()))?;
                }
                unfit.push((key, earlier));
                continue;
            };
            // It is passed on in pieces. That stores nothing until the line's end follows it.
            let is_large = item.bytes > PIECE_BYTES;
            if is_large {
                self.deliver(&mut copy_batch)?;
            }
            // A date, and not a count of seconds, which would start whenever the write arrives.
            let expiry = |left: u64| (target_time + left - 1).min(i32::MAX as u64);
            let words = [
                ("", item.bytes as u64),
                ("F", item.flags),
                ("T", item.lifetime.map_or(0, expiry)),
                ("C", earlier.target_cas),
            ];
            copy_batch.are_refreshes = earlier.target_cas != 0;
            match copy_batch.are_refreshes {
                true => command(&mut copy_batch.request, ["ms", " c"], key, &words),
                false => command(&mut copy_batch.request, ["ms", " ME c"], key, &words[..3]),
            }
            let digest = self.source.value(&item, |piece| {
                copy_batch.request.extend_from_slice(piece);
                if is_large {
                    job.byte_limit
                        .wait(copy_batch.request.len(), &job.cancelled);
                    self.target.send(&mem::take(&mut copy_batch.request))?;
                }
                Ok(())
            })?;
            copy_batch.request.extend_from_slice(b"\r\n");
            let expires = item.lifetime.map_or(0, |left| source_time + left);
            copy_batch
                .intents
                .push((key, Copied::of([item.cas, 0, digest, expires])));
            if is_large || copy_batch.request.len() >= job.byte_limit.burst(COPY_BATCH_BYTES) {
                self.deliver(&mut copy_batch)?;
            }
        }
        self.source.return_tokens()?;
        self.deliver(&mut copy_batch)?;
        Ok(unfit)
    }

    /// The item, if it can be copied. If not, it is counted.
    fn fit(&self, key: &[u8], item: Option<Item>) -> Option<Item> {
        let is_current = |item: &Item| !item.is_stale && item.lifetime.is_none_or(|left| left > 1);
        let Some(item) = item.filter(is_current) else {
            locked(&self.run.report).expired += 1;
            return None;
        };
        // A server that is sent too large a value deletes the one that it has, whoever wrote that.
        let bytes = ITEM_BYTES + key.len() + item.bytes + if item.flags == 0 { 0 } else { 4 };
        if bytes as u64 > self.target.server_stats.largest_item {
            locked(&self.run.report).too_large += 1;
            return None;
        }
        Some(item)
    }

    fn deliver(&mut self, copy_batch: &mut CopyBatch) -> Result<(), Stop> {
        let (job, count) = (self.run.job, copy_batch.intents.len());
        if count == 0 {
            return Ok(());
        }
        job.byte_limit
            .wait(copy_batch.request.len(), &job.cancelled);
        let intents = Record::Copies(
            JournalOp::Intended,
            self.pair,
            mem::take(&mut copy_batch.intents),
        );
        self.run.journal().commit(&intents)?;
        self.target.send(&copy_batch.request)?;
        copy_batch.request.clear();
        let (mut values, mut taken, mut failure) = (Vec::with_capacity(count), 0, None);
        for _ in 0..count {
            let (reply, complaint) = self.target.reply(|reply, line| match reply {
                Reply::Value(_) | Reply::Done(Item { cas: 0, .. }) => None,
                Reply::Failed => Some((reply, Some(shown(line)))),
                _ => Some((reply, None)),
            })?;
            failure = failure.or(complaint);
            taken += u64::from(reply == Reply::Taken);
            values.push(match reply {
                Reply::Done(item) => item.cas,
                _ => 0,
            });
        }
        let stored = values.iter().filter(|&&cas| cas != 0).count() as u64;
        self.run
            .journal()
            .note(&Record::Replies(self.pair, values))?;
        let mut report = locked(&self.run.report);
        report.overwritten += taken;
        match copy_batch.are_refreshes {
            true => report.refreshed += stored,
            false => report.copied += stored,
        }
        failure.map_or(Ok(()), |line| {
            let message = format!("the server answered {line}; give it more memory, and run again");
            Err(Stop::Server(self.target.at, refused(message)))
        })
    }

    /// Deletes each copy, unless a client has written its key since.
    pub(super) fn remove(&mut self, requests: Vec<CopyRequest>) -> Result<(), Stop> {
        let items = Vec::from_iter(requests.iter().map(|(key, copy)| (*key, copy.target_cas)));
        if !requests.is_empty() && !self.run.is_finishing {
            self.run
                .journal()
                .commit(&Record::Copies(JournalOp::Removing, self.pair, requests))?;
        }
        let replies = self.target.delete(&items)?;
        let mut report = locked(&self.run.report);
        for reply in replies {
            match reply {
                Reply::Done(_) => report.removed += 1,
                Reply::Taken => report.overwritten += 1,
                _ => report.vanished += 1,
            }
        }
        Ok(())
    }
}
