//! Reads a journal as a stream of events, matching each intent with its reply.

use std::collections::BTreeMap;
use std::io::Read;
use std::mem;

use shardhash_core::{Error, Result};

use super::frame;
use super::record::{Account, Copied, JournalOp, JournalStage, Record, ServerPair, ServerSnapshot};

/// Something that happened to one key's copy. [`JournalOp::Intended`] means that no reply was recorded.
pub(crate) struct Event<'a> {
    pub(crate) key: &'a [u8],
    pub(crate) pair: ServerPair,
    pub(crate) op: JournalOp,
    /// An index of [`History::runs`].
    pub(crate) run: usize,
    pub(crate) copy: Copied,
}

/// All that a journal says, but for its events.
#[derive(Default)]
pub(crate) struct History {
    pub(crate) stage: JournalStage,
    pub(crate) runs: Vec<Vec<ServerSnapshot>>,
    /// `None` if nothing says, as in format 1.
    pub(crate) account: Option<Account>,
    /// The servers as the run found them that first saw clients on the new cluster.
    pub(crate) switch: Option<Vec<ServerSnapshot>>,
    /// The last finish that ended. Format 1 has only its stage.
    pub(crate) finish: Option<Finish>,
    /// Where the last sound record ends; 0 if there is none.
    pub(super) end: u64,
}

/// The servers as a finish found them.
pub(crate) struct Finish {
    pub(crate) servers: Vec<ServerSnapshot>,
    /// By each server's own clock.
    pub(crate) times: Vec<u64>,
    /// How many items each one's slab mover had moved.
    pub(crate) moved_items: Vec<u64>,
}

struct Reader<F> {
    history: History,
    servers: usize,
    /// The intents that each pair has had no replies to.
    unanswered: BTreeMap<ServerPair, Vec<(Vec<u8>, Copied)>>,
    take: F,
}

impl History {
    /// One key's events come in order.
    pub(crate) fn read(
        file: impl Read,
        fingerprint: &[u8],
        servers: usize,
        take: impl FnMut(Event),
    ) -> Result<Self> {
        let (history, unanswered) = Default::default();
        let mut reader = Reader {
            history,
            servers,
            unanswered,
            take,
        };
        let mut has_begun = false;
        let (end, is_torn) = frame::read(file, |bytes| {
            match (Record::decode(bytes), mem::replace(&mut has_begun, true)) {
                (Some(Record::Change(found)), false) if found == fingerprint => Ok(true),
                (Some(Record::Change(_)), false) => Err(Error::invalid(
                    "it belongs to another change; give the clusters and the prefix that it \
                     began with, in that order, or a new file's name",
                )),
                (Some(record), true) => Ok(reader.follow(record).is_some()),
                _ => Ok(false),
            }
        })?;
        // Format 1 records no end to a run, so an intent with no reply has to stand for its lack.
        let breaks_off = reader.history.account.is_none() && !reader.unanswered.is_empty();
        if is_torn || breaks_off || (has_begun && reader.history.runs.is_empty()) {
            reader.history.account = Some(Account::CutShort);
        }
        reader.end_run();
        reader.history.end = if has_begun { end } else { 0 };
        Ok(reader.history)
    }
}

impl<F: FnMut(Event)> Reader<F> {
    /// `None` if no run could have written `record` here.
    fn follow(&mut self, record: Record) -> Option<()> {
        match record {
            Record::Change(_) => return None,
            Record::Run(servers) => {
                (servers.len() == self.servers).then_some(())?;
                self.end_run();
                self.history.runs.push(servers);
            }
            Record::Copies(op, pair, copies) => {
                let is_known = pair.0.max(pair.1) < self.servers && !self.history.runs.is_empty();
                (is_known && !self.unanswered.contains_key(&pair)).then_some(())?;
                if op == JournalOp::Intended {
                    let owned = copies.into_iter().map(|(key, copy)| (key.to_vec(), copy));
                    self.unanswered.insert(pair, owned.collect());
                } else {
                    copies
                        .into_iter()
                        .for_each(|(key, copy)| self.tell(key, pair, op, copy));
                }
            }
            Record::Replies(pair, values) => {
                let intents = self.unanswered.remove(&pair)?;
                (intents.len() == values.len()).then_some(())?;
                for ((key, copy), target_cas) in intents.into_iter().zip(values) {
                    if target_cas != 0 {
                        self.tell(&key, pair, JournalOp::Stored, Copied { target_cas, ..copy });
                    }
                }
            }
            Record::Reached(stage) => {
                if stage == JournalStage::Switched {
                    self.history.switch = self.history.runs.last().cloned();
                }
                self.history.stage = stage;
            }
            Record::Account(account) => self.history.account = Some(account),
            Record::Finished(servers) => {
                (servers.len() == self.servers).then_some(())?;
                let (times, moved_items) = servers.into_iter().map(|[a, b]| (a, b)).unzip();
                self.history.finish = Some(Finish {
                    servers: self.history.runs.last()?.clone(),
                    times,
                    moved_items,
                });
                self.history.stage = JournalStage::Finished;
                self.history.account = Some(Account::Whole);
            }
        }
        Some(())
    }

    fn end_run(&mut self) {
        for (pair, intents) in mem::take(&mut self.unanswered) {
            for (key, copy) in intents {
                self.tell(&key, pair, JournalOp::Intended, copy);
            }
        }
    }

    fn tell(&mut self, key: &[u8], pair: ServerPair, op: JournalOp, copy: Copied) {
        let run = self.history.runs.len() - 1;
        (self.take)(Event {
            key,
            pair,
            op,
            run,
            copy,
        });
    }
}
