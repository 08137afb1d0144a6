//! The writes from one source to one target. Each is in the journal before it is sent.

use std::mem;

use super::run::Run;
use crate::metadump::shown;
use crate::moving::job::Stop;
use crate::moving::journal::{Copied, JournalOp, Record, ServerPair};
use crate::moving::meta_connection::{MetaConnection, PIECE_BYTES, command};
use crate::moving::reply::{Item, Reply};
use crate::problem::refused;
use crate::workers::locked;

/// Values are sent on once they come to this much.
const COPY_BATCH_BYTES: usize = 256 << 10;
/// What memcached stores with a key and its value, besides four bytes for any flags.
const ITEM_BYTES: usize = 59;

/// A key, and the copy that it has on the target. Without one, its `target_cas` is 0.
pub(in crate::moving) type CopyRequest<'k> = (&'k [u8], Copied);

pub(in crate::moving) struct Link<'a> {
    pub(super) run: &'a Run<'a>,
    pub(super) pair: ServerPair,
    pub(in crate::moving) source: MetaConnection<'a>,
    pub(in crate::moving) target: MetaConnection<'a>,
}

/// Copies that are ready to send.
#[derive(Default)]
struct CopyBatch<'k> {
    request: Vec<u8>,
    intents: Vec<CopyRequest<'k>>,
    /// The requests that the `intents` are for.
    requests: Vec<CopyRequest<'k>>,
    /// Those whose key was left with no new copy.
    unfit: Vec<CopyRequest<'k>>,
}

impl<'a> Link<'a> {
    pub(in crate::moving) fn open(run: &'a Run<'a>, pair: ServerPair) -> Result<Self, Stop> {
        let (source, target) = (run.job.connect(pair.0)?, run.job.connect(pair.1)?);
        Ok(Self {
            run,
            pair,
            source,
            target,
        })
    }

    /// Copies each key, and returns those that were not.
    pub(in crate::moving) fn copy<'k>(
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
        let mut copy_batch = CopyBatch::default();
        for &(key, earlier) in requests {
            let head = self.source.head(key)?;
            let Some(item) = self.fit(key, head) else {
                if let Some(item) = head {
                    self.source.value(&item, |_| Ok(()))?;
                }
                copy_batch.unfit.push((key, earlier));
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
            let (flags, words) = match earlier.target_cas {
                0 => (" ME c", &words[..3]),
                _ => (" c", &words[..]),
            };
            let request = &mut copy_batch.request;
            command(request, ["ms", flags], key, item.is_in_base64, words);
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
            copy_batch.requests.push((key, earlier));
            if is_large || copy_batch.request.len() >= job.byte_limit.burst(COPY_BATCH_BYTES) {
                self.deliver(&mut copy_batch)?;
            }
        }
        self.source.return_tokens()?;
        self.deliver(&mut copy_batch)?;
        Ok(copy_batch.unfit)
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
        self.run.commit(&intents)?;
        self.target.send(&copy_batch.request)?;
        copy_batch.request.clear();
        let (mut values, mut failure) = (Vec::with_capacity(count), None);
        let (mut copied, mut refreshed, mut taken) = (0, 0, 0);
        for request in copy_batch.requests.drain(..) {
            let (reply, complaint) = self.target.reply(|reply, line| match reply {
                Reply::Value(_) | Reply::Done(Item { cas: 0, .. }) => None,
                Reply::Failed => Some((reply, Some(shown(line)))),
                _ => Some((reply, None)),
            })?;
            failure = failure.or(complaint);
            match (reply, request.1.target_cas) {
                (Reply::Done(_), 0) => copied += 1,
                (Reply::Done(_), _) => refreshed += 1,
                (Reply::Taken, 0) => taken += 1,
                // The slab mover can do that as well as a client.
                (Reply::Taken, _) => copy_batch.unfit.push(request),
                _ => {}
            }
            values.push(match reply {
                Reply::Done(item) => item.cas,
                _ => 0,
            });
        }
        self.run.note(&Record::Replies(self.pair, values))?;
        if taken > 0 {
            self.run.record_switch()?;
        }
        let mut report = locked(&self.run.report);
        report.copied += copied;
        report.refreshed += refreshed;
        report.overwritten += taken;
        failure.map_or(Ok(()), |line| {
            let message = format!("the server answered {line}; give it more memory, and run again");
            Err(Stop::Server(self.target.at, refused(message)))
        })
    }
}
