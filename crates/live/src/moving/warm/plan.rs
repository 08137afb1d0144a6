//! Brings together all that the journal and the servers say of each key, in bounded memory, and
//! sorts the keys into those to review and those to copy.

use std::collections::{BTreeMap, HashMap};

use shardhash_core::Result;
use xxhash_rust::xxh3::xxh3_64;

use crate::dump::Watch;
use crate::moving::Warming;
use crate::moving::job::{MoveJob, Total, locked};
use crate::moving::journal::{Copied, Event, History, JournalOp, ServerPair};
use crate::moving::spool::{Entry, Spool};
use crate::moving::survey::ListedKey;

/// Facts of these kinds come from a dump. The other kinds are the journal's [`JournalOp`]s.
const ON_SOURCE: u64 = 0;
const ON_TARGET: u64 = 1;

/// What is known of each key and target, in 256 buckets by the key's hash.
#[derive(Default)]
pub(super) struct KeyFacts {
    spool: Spool<u8>,
    pub(super) transfers: BTreeMap<ServerPair, Total>,
}

/// A copy that the journal says may be on the target.
#[derive(Clone, Copy)]
pub(super) struct RecordedCopy {
    pub(super) op: JournalOp,
    pub(super) run: usize,
    pub(super) copy: Copied,
}

/// A key that the journal knows.
pub(super) struct JournaledKey<'a> {
    pub(super) key: &'a [u8],
    /// The item's size on its source, or 0 if it was not listed there.
    pub(super) bytes: u64,
    /// Every intent without a reply, since one can land late, and the last thing known for sure.
    pub(super) recorded_copies: Vec<RecordedCopy>,
}

/// Keys to copy for the first time.
#[derive(Default)]
pub(super) struct Fresh {
    pub(super) spool: Spool<ServerPair>,
    /// By target.
    pub(super) totals: HashMap<usize, Total>,
    pub(super) too_large: u64,
}

#[derive(Default)]
pub(super) struct Plan {
    pub(super) journaled_keys: Spool<ServerPair>,
    pub(super) fresh: Fresh,
    leftovers: u64,
    /// Values that a client has written since the journal began, for keys that it never copied.
    written: u64,
}

impl KeyFacts {
    pub(super) fn add_event(&mut self, event: Event) {
        let (source, target) = event.pair;
        let [a, b, c, d] = event.copy.numbers();
        let (op, run) = (event.op as u64, event.run as u64);
        self.push(
            event.key,
            &[target as u64, source as u64, op, run, a, b, c, d],
        );
    }

    pub(super) fn add_listed_key(&mut self, seen: ListedKey) {
        let (holder, bytes) = (seen.holder as u64, seen.used.bytes.max(1).into());
        if !seen.old.contains(&seen.holder) {
            self.push(seen.key, &[holder, holder, ON_TARGET, seen.used.cas]);
        } else if seen.old[0] == seen.holder {
            for &target in seen.new.iter().filter(|target| !seen.old.contains(target)) {
                self.transfers
                    .entry((seen.holder, target))
                    .or_default()
                    .add(bytes);
                self.push(seen.key, &[target as u64, holder, ON_SOURCE, bytes]);
            }
        }
    }

    fn push(&mut self, key: &[u8], numbers: &[u64]) {
        self.spool.push(xxh3_64(key) as u8, key, numbers);
    }

    pub(super) fn into_plan(
        self,
        job: &MoveJob,
        history: &History,
        watch: Watch,
        report: &mut Warming,
    ) -> Result<Plan> {
        let plan = std::sync::Mutex::new(Plan::default());
        // One task, so that one bucket is in memory at a time.
        let outcomes = job.in_parallel(&[self.spool.names()?], None, watch, |names| {
            let plan = &mut *locked(&plan);
            let is_wanted = |_: &&u8| !job.cancelled.load(std::sync::atomic::Ordering::Relaxed);
            names.iter().take_while(is_wanted).try_for_each(|&name| {
                self.spool.read(name, usize::MAX, |entries| {
                    let keyed = |mut entry: Entry<'_>| entry.take::<1>()[0] as usize;
                    let mut facts = Vec::from_iter(entries.iter().map(|&e| ((e.key, keyed(e)), e)));
                    // A stable sort keeps the journal's order.
                    facts.sort_by_key(|&(subject, _)| subject);
                    for facts in facts.chunk_by(|a, b| a.0 == b.0) {
                        let (key, target) = facts[0].0;
                        plan.add(job, history, key, target, facts.iter().map(|fact| fact.1));
                    }
                    Ok(())
                })
            })
        })?;
        outcomes.into_iter().collect::<Result<()>>()?;
        let plan = std::mem::take(&mut *locked(&plan));
        (report.leftovers, report.overwritten) = (plan.leftovers, plan.written);
        Ok(plan)
    }
}

impl Plan {
    fn add<'a>(
        &mut self,
        job: &MoveJob,
        history: &History,
        key: &[u8],
        target: usize,
        facts: impl Iterator<Item = Entry<'a>>,
    ) {
        let (mut source, mut bytes, mut held) = (0, 0, None);
        let (mut recorded_copies, mut known) = (Vec::new(), None);
        for mut fact in facts {
            let [_, from, kind, number] = fact.take();
            match kind {
                ON_TARGET => held = Some(number),
                ON_SOURCE => (source, bytes) = (from as usize, number),
                _ => {
                    let [a, b, c, d] = fact.take();
                    source = from as usize;
                    match kind == JournalOp::Intended as u64 {
                        true => recorded_copies.extend([kind, number, a, b, c, d]),
                        false => known = Some([kind, number, a, b, c, d]),
                    }
                }
            }
        }
        recorded_copies.extend(known.into_iter().flatten());
        match held {
            _ if !recorded_copies.is_empty() => {
                recorded_copies.insert(0, bytes);
                self.journaled_keys
                    .push((source, target), key, &recorded_copies);
            }
            Some(cas) if cas > newest_leftover(job, history, target) => self.written += 1,
            Some(_) => self.leftovers += 1,
            None => self.fresh.add(job, (source, target), key, bytes),
        }
    }
}

/// The highest CAS value that can be from before the journal began.
fn newest_leftover(job: &MoveJob, history: &History, at: usize) -> u64 {
    match (history.runs.first(), &job.server_stats[at]) {
        (Some(first), Ok(now)) if first[at].process == now.process => first[at].newest_cas,
        (Some(_), _) => 0,
        (None, _) => u64::MAX,
    }
}

impl Fresh {
    pub(super) fn add(&mut self, job: &MoveJob, pair: ServerPair, key: &[u8], bytes: u64) {
        if job.server_stats[pair.1]
            .as_ref()
            .is_ok_and(|target| bytes > target.largest_item)
        {
            self.too_large += 1;
        } else {
            self.totals.entry(pair.1).or_default().add(bytes);
            self.spool.push(pair, key, &[]);
        }
    }
}

impl<'a> JournaledKey<'a> {
    pub(super) fn of(mut entry: Entry<'a>) -> Self {
        let [bytes] = entry.take();
        let recorded_copies = entry.numbers.all(|fields| {
            Some(RecordedCopy {
                op: JournalOp::numbered(fields.number()?)?,
                run: fields.number()? as usize,
                copy: Copied::of(fields.numbers()?),
            })
        });
        let (key, recorded_copies) = (entry.key, recorded_copies.expect("they were pushed"));
        Self {
            key,
            bytes,
            recorded_copies,
        }
    }

    /// The last copy that the target is known to have held.
    pub(super) fn known(&self) -> Option<RecordedCopy> {
        self.recorded_copies
            .last()
            .copied()
            .filter(|recorded| recorded.op != JournalOp::Intended)
    }
}
