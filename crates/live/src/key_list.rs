//! The user's own keys as a source in place of a dump: every server is asked about each.
//!
//! The list can be read only once and may be of any length, so it is taken in rounds. Each round
//! connects anew, which keeps few connections open and none idle.

use std::collections::HashSet;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use shardhash_core::{Error, Result, Server, sort};

use super::connection::Connection;
use super::dump::{self, DumpOutcome, OnKeys};
use super::lookup::{Lookup, is_sendable};
use super::metadump::shown;
use super::progress::Watch;
use super::{Access, Problem, ProblemKind, Progress, workers};

const ROUND_KEYS: usize = 100_000;

/// What to do about a server that lists no keys.
const ASK: &str = "ask about keys of your own with --keys FILE (in code, keys)";

const RULE: &str = "a stored key has 1 to 250 bytes, and no space or control character";

/// Where the keys come from: a dump, unless there is a list.
#[derive(Default)]
pub(crate) struct KeySource<'a> {
    list: Option<Box<dyn Iterator<Item = Vec<u8>> + 'a>>,
}

impl<'a> KeySource<'a> {
    pub(crate) fn list(keys: impl IntoIterator<Item: AsRef<[u8]>, IntoIter: 'a>) -> Self {
        let keys = keys.into_iter().map(|key| key.as_ref().to_vec());
        let list: Box<dyn Iterator<Item = _>> = Box::new(keys);
        Self { list: Some(list) }
    }

    pub(crate) fn is_list(&self) -> bool {
        self.list.is_some()
    }

    /// As [`dump::dump`], and warnings about the list. `stored` makes a listed key into the one
    /// that a server would have.
    pub(crate) fn read(
        self,
        stored: &dyn Fn(Vec<u8>) -> Vec<u8>,
        servers: &[Server],
        access: &Access,
        limit: Option<u64>,
        watch: Watch,
        on_keys: OnKeys,
    ) -> Result<(Vec<DumpOutcome>, Vec<String>)> {
        let Some(list) = self.list else {
            return Ok((
                dump::dump(servers, access, limit, ASK, watch, on_keys)?,
                Vec::new(),
            ));
        };
        let job = LookupJob {
            servers,
            access,
            limit: dump::most_keys(limit)?,
            on_keys,
            keys: AtomicU64::new(0),
            fetched: AtomicBool::new(false),
            cancelled: AtomicBool::new(false),
        };
        job.run(list.map(stored), watch)
    }
}

struct LookupJob<'a> {
    servers: &'a [Server],
    access: &'a Access,
    limit: u64,
    on_keys: OnKeys<'a>,
    keys: AtomicU64,
    /// Some server had to send its values.
    fetched: AtomicBool,
    cancelled: AtomicBool,
}

/// What became of the list's keys.
#[derive(Default)]
struct ListCounts {
    asked: usize,
    absent: usize,
    first_absent: Option<String>,
    unsendable: usize,
    first_unsendable: Option<String>,
}

impl LookupJob<'_> {
    fn run(
        &self,
        list: impl Iterator<Item = Vec<u8>>,
        watch: Watch,
    ) -> Result<(Vec<DumpOutcome>, Vec<String>)> {
        let distinct = workers::distinct(self.servers, self.access)?;
        let mut open: Vec<DumpOutcome> = distinct.into_iter().map(DumpOutcome::of).collect();
        let (servers, mut done) = (open.len(), Vec::new());
        let (mut list, mut counts) = (list.peekable(), ListCounts::default());
        while !open.is_empty() && list.peek().is_some() {
            let round: Vec<Vec<u8>> = list.by_ref().take(ROUND_KEYS).collect();
            let is_last = list.peek().is_none();
            let keys = counts.sendable(&round);
            if keys.is_empty() {
                continue;
            }
            let found: Vec<_> = keys.iter().map(|_| AtomicBool::new(false)).collect();
            let ask = |so_far: &DumpOutcome| {
                let mut dumped = so_far.clone();
                dumped.problem = self.ask(&keys, &found, &mut dumped).err();
                dumped
            };
            let report = |finished| {
                watch(Progress {
                    keys: self.keys.load(Relaxed),
                    finished: done.len() + if is_last { finished } else { 0 },
                    servers,
                    expected: None,
                })
            };
            open = workers::run(&open, &self.cancelled, ask, report)?;
            done.extend(open.extract_if(.., |read| read.sampled || read.problem.is_some()));
            counts.count(&keys, &found);
        }
        let mut warnings = counts.warnings(done.is_empty())?;
        if self.fetched.load(Relaxed) {
            warnings.push(
                "the keys were fetched, and so count as just used, on servers with SASL or without \
                 the meta commands of memcached 1.6"
                    .to_owned(),
            );
        }
        done.append(&mut open);
        sort::by_key(&mut done, |dumped| dumped.index);
        Ok((done, warnings))
    }

    fn ask(
        &self,
        keys: &[&[u8]],
        found: &[AtomicBool],
        read: &mut DumpOutcome,
    ) -> Result<(), Problem> {
        let server = &self.servers[read.index];
        let open = || Connection::negotiate(self.access, server, &self.cancelled);
        let mut lookup = Lookup::start(open)?;
        read.reached = lookup.connection.reached;
        let (mut start, mut held) = (0, Vec::new());
        while start < keys.len() && !read.sampled {
            held.clear();
            let asked = lookup.ask(&keys[start..], &mut held).map_err(|cause| {
                let message = format!(
                    "the look-ups stopped after {} keys were found: {cause}; check that this is \
                     memcached and still running, and whether it wants TLS",
                    read.keys
                );
                Problem::new(ProblemKind::CutOff, message)
            })?;
            let room = usize::try_from(self.limit - read.keys).unwrap_or(usize::MAX);
            read.sampled = held.len() > room;
            held.truncate(room);
            if !held.is_empty() {
                self.fetched.fetch_or(lookup.fetches(), Relaxed);
                let note = |&(position, used): &(usize, _)| {
                    found[start + position].store(true, Relaxed);
                    (keys[start + position], used)
                };
                let (held, uses): (Vec<_>, Vec<_>) = held.iter().map(note).unzip();
                (self.on_keys)(read.index, &held, &uses);
                read.keys += held.len() as u64;
                self.keys.fetch_add(held.len() as u64, Relaxed);
            }
            start += asked;
        }
        Ok(())
    }
}

impl ListCounts {
    /// Those of `round` that can be asked about, once each.
    fn sendable<'k>(&mut self, round: &'k [Vec<u8>]) -> Vec<&'k [u8]> {
        let (mut keys, mut seen) = (Vec::new(), HashSet::new());
        for key in round.iter().filter(|&key| seen.insert(key)) {
            if is_sendable(key) {
                keys.push(key.as_slice());
            } else {
                self.unsendable += 1;
                self.first_unsendable.get_or_insert_with(|| shown(key));
            }
        }
        keys
    }

    fn count(&mut self, keys: &[&[u8]], found: &[AtomicBool]) {
        self.asked += keys.len();
        for (key, _) in keys.iter().zip(found).filter(|(_, is)| !is.load(Relaxed)) {
            self.absent += 1;
            self.first_absent.get_or_insert_with(|| shown(key));
        }
    }

    /// `is_whole` says that every server answered for every key.
    fn warnings(self, is_whole: bool) -> Result<Vec<String>> {
        let Self {
            asked,
            absent,
            unsendable,
            ..
        } = self;
        if asked == 0 {
            return Err(Error::invalid(match self.first_unsendable {
                Some(key) => format!("none of the keys can be asked about, such as {key}; {RULE}"),
                None => "no keys were given; give some, or leave the list out".to_owned(),
            }));
        }
        let left_out = self.first_unsendable.map(|key| {
            format!("{unsendable} of the keys were not asked about, such as {key}: {RULE}")
        });
        let absent = self.first_absent.filter(|_| is_whole).map(|key| {
            let what = format!("{absent} of the {asked} keys are on none of these servers");
            let fix = match absent == asked {
                true => "check their prefix, and give keys that are in use",
                false => "they have expired, were never stored, or are on a server not listed",
            };
            format!("{what}, such as {key}, which proves nothing; {fix}")
        });
        Ok(left_out.into_iter().chain(absent).collect())
    }
}
