//! Brings together all that the journal and the servers say of each key, in bounded memory, and
//! sorts the keys into those to review, those to copy, and those that the journal doesn't know.

use std::collections::{BTreeMap, HashMap};

use shardhash_core::{Result, Side};
use xxhash_rust::xxh3::xxh3_64;

use crate::dump::KeyUsage;
use crate::moving::job::{MoveJob, Total};
use crate::moving::journal::{Account, Copied, Event, History, JournalOp, ServerPair};
use crate::moving::meta_connection::can_name;
use crate::moving::spool::{Entry, Spool};
use crate::moving::survey::ListedKey;
use crate::moving::traffic::is_clearly_later;
use crate::progress::Watch;
use crate::workers::locked;

/// Facts of these kinds come from a dump. The other kinds are the journal's [`JournalOp`]s.
const ON_SOURCE: u64 = 0;
const ON_TARGET: u64 = 1;
/// With replicas, the new cluster can use a key's source too.
const ON_KEPT_SOURCE: u64 = 2;

/// What is known of each key and target, in 256 buckets by the key's hash.
#[derive(Default)]
pub(in crate::moving) struct KeyFacts {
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
    /// Every intent without a reply, since one can land late, and then the last thing known for sure.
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
pub(in crate::moving) struct Plan {
    pub(super) journaled_keys: Spool<ServerPair>,
    pub(super) fresh: Fresh,
    /// By target, the values that the journal doesn't know, of keys that are on their source too.
    pub(super) on_both: Spool<usize>,
    /// The same, of keys that are not.
    pub(super) on_target_only: Spool<usize>,
    /// Those of `on_both` whose source was clearly used after the target's value was last used.
    pub(super) overtaken: Spool<ServerPair>,
    /// Keys that are on their source, where only the old cluster looks for them.
    pub(super) left_sources: u64,
    /// Those of them that the journal knows, or that are on their target too. The others may be
    /// another application's, and so are no sign of a client on the old cluster.
    pub(super) own_sources: u64,
    /// Those of `on_both` whose source was written since the journal's last finish.
    pub(super) sources_since_finish: u64,
    /// Those that no meta command can name, and so have no copy.
    pub(super) unnamed: u64,
    /// One of the values that the journal doesn't know is older than its first run.
    has_older_value: bool,
    /// The old cluster was written to after a run had seen clients on the new one.
    has_gone_back: bool,
}

impl KeyFacts {
    pub(in crate::moving) fn add_event(&mut self, event: Event) {
        let (source, target) = event.pair;
        let [a, b, c, d] = event.copy.numbers();
        let (op, run) = (event.op as u64, event.run as u64);
        let numbers = [target as u64, source as u64, op, run, a, b, c, d];
        self.spool.push(bucket_of(event.key), event.key, &numbers);
    }

    pub(in crate::moving) fn add_listed_key(&mut self, seen: &ListedKey) {
        let (holder, used) = (seen.holder as u64, seen.used);
        let (bytes, idle) = (used.bytes.max(1).into(), used.idle.unwrap_or(u32::MAX));
        let mut push = |target: usize, kind| {
            let numbers = [target as u64, holder, kind, bytes, used.cas, idle.into()];
            self.spool.push(bucket_of(seen.key), seen.key, &numbers);
        };
        if seen.side == Some(Side::New) {
            push(seen.holder, ON_TARGET);
        } else if seen.old[0] == seen.holder {
            for &target in seen.new.iter().filter(|target| !seen.old.contains(target)) {
                push(target, seen.side.map_or(ON_KEPT_SOURCE, |_| ON_SOURCE));
                let pair = self.transfers.entry((seen.holder, target));
                pair.or_default().add(bytes);
            }
        }
    }

    pub(in crate::moving) fn into_plan(
        self,
        job: &MoveJob,
        history: &History,
        watch: Watch,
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
        Ok(std::mem::take(&mut *locked(&plan)))
    }
}

fn bucket_of(key: &[u8]) -> u8 {
    xxh3_64(key) as u8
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
        let (mut source, mut on_source, mut on_target) = (0, None, None);
        let (mut recorded_copies, mut known, mut is_left) = (Vec::new(), None, false);
        for mut fact in facts {
            let [_, from, kind] = fact.take();
            if kind == ON_TARGET {
                on_target = Some(usage_of(fact));
                continue;
            }
            source = from as usize;
            if let ON_SOURCE | ON_KEPT_SOURCE = kind {
                (on_source, is_left) = (Some(usage_of(fact)), kind == ON_SOURCE);
                continue;
            }
            let [run, a, b, c, d] = fact.take();
            if kind == JournalOp::Cleared as u64 {
                recorded_copies.clear();
            }
            match kind == JournalOp::Intended as u64 {
                true => recorded_copies.extend([kind, run, a, b, c, d]),
                false => known = Some([kind, run, a, b, c, d]),
            }
        }
        let (pair, bytes) = ((source, target), on_source.map_or(0, |on| on.bytes.into()));
        self.left_sources += u64::from(is_left);
        recorded_copies.extend(known.into_iter().flatten());
        let is_own = on_target.is_some() || !recorded_copies.is_empty();
        let own_source = on_source.filter(|_| is_left && is_own);
        self.own_sources += u64::from(own_source.is_some());
        if let (Some(used), Some(then), None) = (own_source, &history.switch, &history.finish) {
            self.has_gone_back |= job.is_newer(source, used.cas, then);
        }
        if !recorded_copies.is_empty() {
            recorded_copies.insert(0, bytes);
            return self.journaled_keys.push(pair, key, &recorded_copies);
        }

        if let (Some(used), Some(finish)) = (own_source, &history.finish) {
            let is_sure = (job.mover_since(source, finish)).is_some_and(|m| !m.renews_cas());
            let is_newer = job.is_newer(source, used.cas, &finish.servers);
            self.sources_since_finish += u64::from(is_newer && is_sure);
        }
        if let (Some(used), Some(first)) = (on_target, history.runs.first()) {
            self.has_older_value |= !job.is_newer(target, used.cas, first);
        }
        match (on_source, on_target) {
            (None, _) => self.on_target_only.push(target, key, &[]),
            (Some(_), None) if can_name(key) => self.fresh.add(job, pair, key, bytes),
            (Some(_), None) => self.unnamed += 1,
            (Some(on_source), Some(on_target)) => {
                self.on_both.push(target, key, &[]);
                let idle_times = on_source.idle.zip(on_target.idle);
                let is_later = idle_times.is_some_and(|(a, b)| is_clearly_later(a, b));
                if is_later && is_left && job.has_true_times(source) && can_name(key) {
                    self.overtaken.push(pair, key, &[]);
                }
            }
        }
    }

    /// How many values on the targets the journal doesn't know.
    pub(super) fn unknown_values(&self) -> u64 {
        self.on_both.entries + self.on_target_only.entries
    }

    /// How many of those are of keys that are on their source too.
    pub(in crate::moving) fn keys_on_both(&self) -> u64 {
        self.on_both.entries
    }

    /// What the unknown values may be. Format 1 went on beside leftovers, and kept only a CAS value.
    pub(super) fn account(&self, history: &History) -> Account {
        match history.account {
            None if history.runs.is_empty() || self.has_older_value => Account::Leftovers,
            None | Some(Account::Whole) if self.has_gone_back => Account::Leftovers,
            account => account.unwrap_or(Account::Whole),
        }
    }
}

fn usage_of(mut fact: Entry) -> KeyUsage {
    let [bytes, cas, idle] = fact.take();
    KeyUsage {
        idle: Some(idle as u32),
        cas,
        bytes: bytes as u32,
        ..KeyUsage::default()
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
