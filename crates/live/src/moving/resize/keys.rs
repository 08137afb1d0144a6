//! The work on servers that list their keys: cleaning, copying, counting and sweeping.
//!
//! Hosts go on writing meanwhile: to a key's own server, and then a delete on its other one. So a
//! value there is current if its source is the same *after* it has landed. A later write deletes it.

use std::collections::{BTreeMap, HashMap};
use std::sync::Mutex;

use shardhash_core::{Result, Side};

use crate::moving::job::{MoveJob, Stop, Total};
use crate::moving::journal::Copied;
use crate::moving::meta_connection::{MetaConnection, can_name};
use crate::moving::reply::Item;
use crate::moving::spool::{Entry, Spool, keys_of};
use crate::moving::survey::ListedKey;
use crate::moving::warm::link::Link;
use crate::moving::warm::run::Run;
use crate::progress::Watch;
use crate::workers::locked;

/// Two servers' clocks tick at different moments.
const LIFETIME_SLACK: u64 = 1;

/// The keys that move, as found on one side, each with its size. A bucket is the server that has
/// them and, if they can be asked for there, their server on the opposite side.
#[derive(Default)]
pub(super) struct Held {
    keys: Spool<(usize, Option<usize>)>,
    /// By server.
    pub(super) totals: HashMap<usize, Total>,
    /// Those that no meta command can name.
    pub(super) unnamed: u64,
}

impl Held {
    pub(super) fn add(&mut self, side: Side, seen: &ListedKey) {
        if seen.side != Some(side) {
            return;
        }
        let opposite = [seen.new, seen.old][side as usize].first().copied();
        let (is_named, bytes) = (can_name(seen.key), seen.used.bytes.into());
        self.keys.push(
            (seen.holder, opposite.filter(|_| is_named)),
            seen.key,
            &[bytes],
        );
        self.totals.entry(seen.holder).or_default().add(bytes);
        self.unnamed += u64::from(!is_named);
    }
}

/// In a dry run, it counts what it would do, and reads no value.
pub(super) struct KeyWork<'a> {
    /// Its report has the counts.
    pub(super) run: &'a Run<'a>,
    /// The servers that list no keys, each with the cause.
    pub(super) unlisted: &'a BTreeMap<usize, String>,
}

impl KeyWork<'_> {
    pub(super) fn sweep(&self, held: &Held, watch: Watch) -> Result<()> {
        (self.run.job).stage(&held.keys, watch, |bucket| self.delete_all(held, bucket))
    }

    /// Deletes each of the `targets` that is not shown to be the same as its source.
    pub(super) fn clean(&self, targets: &Held, watch: Watch) -> Result<()> {
        let job = self.run.job;
        job.stage(&targets.keys, watch, |bucket @ (target, source)| {
            let Some(source) = self.fit(source) else {
                return self.delete_all(targets, bucket);
            };
            let mut link = Link::open(self.run, (source, target))?;
            job.batches(&targets.keys, bucket, |batch| {
                if !job.apply {
                    return absent(&mut link.source, batch)
                        .map(|gone| self.count_removed(gone.len() as u64));
                }
                self.run.in_parts(batch, |part, bytes| {
                    job.byte_limit.wait(bytes, &job.cancelled);
                    self.delete_different(&mut link, &keys_of(part))
                })
            })
        })
    }

    /// Copies each of the `sources` that its target lacks. Returns what each target is to gain.
    pub(super) fn copy(&self, sources: &Held, watch: Watch) -> Result<HashMap<usize, Total>> {
        let (job, gains) = (self.run.job, Mutex::new(HashMap::<_, Total>::new()));
        job.stage(&sources.keys, watch, |bucket @ (source, target)| {
            let Some(target) = self.fit(target) else {
                return Ok(());
            };
            let mut link = Link::open(self.run, (source, target))?;
            job.batches(&sources.keys, bucket, |batch| {
                let lacking = absent(&mut link.target, batch)?;
                for mut entry in lacking.iter().copied() {
                    locked(&gains)
                        .entry(target)
                        .or_default()
                        .add(entry.take::<1>()[0]);
                }
                if !job.apply {
                    locked(&self.run.report).copied += lacking.len() as u64;
                    return Ok(());
                }
                self.run.in_parts(&lacking, |part, _| {
                    let keys = keys_of(part);
                    link.copy(&Vec::from_iter(
                        keys.iter().map(|&key| (key, Copied::default())),
                    ))?;
                    // A host's delete may have come before the copy did.
                    self.delete_different(&mut link, &keys)
                })
            })
        })?;
        Ok(std::mem::take(&mut locked(&gains)))
    }

    /// How many of the keys are not known to be on the opposite side too.
    pub(super) fn count_alone(&self, held: &Held, watch: Watch) -> Result<u64> {
        let (job, alone): (&MoveJob, _) = (self.run.job, Mutex::new(held.keys.entries));
        job.stage(&held.keys, watch, |bucket @ (_, opposite)| {
            let Some(opposite) = self.fit(opposite) else {
                return Ok(());
            };
            let mut server = job.connect(opposite)?;
            job.batches(&held.keys, bucket, |batch| {
                let on_both = batch.len() - absent(&mut server, batch)?.len();
                *locked(&alone) -= on_both as u64;
                Ok(())
            })
        })?;
        Ok(*locked(&alone))
    }

    fn fit(&self, at: Option<usize>) -> Option<usize> {
        at.filter(|at| self.run.job.server_stats[*at].is_ok() && !self.unlisted.contains_key(at))
    }

    fn delete_all(&self, held: &Held, bucket: (usize, Option<usize>)) -> Result<(), Stop> {
        let job = self.run.job;
        if !job.apply {
            return held.keys.batches(bucket, usize::MAX, |batch| {
                self.count_removed(batch.len() as u64);
                Ok(())
            });
        }
        let mut server = job.connect(bucket.0)?;
        job.batches(&held.keys, bucket, |batch| {
            self.count_removed(job.delete(&mut server, &keys_of(batch))?);
            Ok(())
        })
    }

    /// The target is read first: see the module's comment.
    fn delete_different(&self, link: &mut Link, keys: &[&[u8]]) -> Result<(), Stop> {
        let copies = link.target.read(keys)?;
        let sources = link.source.read(keys)?;
        let is_outdated =
            |at: &usize| copies[*at].is_some_and(|copy| !is_current(copy, sources[*at]));
        let outdated = Vec::from_iter((0..keys.len()).filter(is_outdated).map(|at| keys[at]));
        self.count_removed(link.target.delete(&outdated)?);
        Ok(())
    }

    fn count_removed(&self, keys: u64) {
        locked(&self.run.report).removed += keys;
    }
}

fn is_current(copy: Item, source: Option<Item>) -> bool {
    source.is_some_and(|source| {
        let end = |item: Item| item.lifetime.unwrap_or(u64::MAX);
        (copy.bytes, copy.flags, copy.digest) == (source.bytes, source.flags, source.digest)
            && !(copy.is_stale || source.is_stale)
            && end(copy) <= end(source).saturating_add(LIFETIME_SLACK)
    })
}

fn absent<'k>(server: &mut MetaConnection, batch: &[Entry<'k>]) -> Result<Vec<Entry<'k>>, Stop> {
    let found = batch.iter().zip(server.probe(&keys_of(batch))?);
    Ok(found
        .filter_map(|(entry, item)| item.is_none().then_some(*entry))
        .collect())
}
