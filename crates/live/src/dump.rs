//! Streams the keys of many servers at once, in bounded memory.

use std::net::IpAddr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Instant;
use std::{io, thread};

use shardhash_core::{Error, Result, Server, sort};

use super::clock::{Clock, OutOfStep};
use super::connection::{Connection, Protocol, TICK};
use super::metadump::{self, Line};
use super::progress::{Progress, Watch};
use super::{Access, Problem, ProblemKind, hang_up, workers};
use crate::problem::refused;

const BATCH_KEYS: usize = 1024;
const BATCH_BYTES: usize = 64 * 1024;

/// What a server knows of the use of a key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct KeyUsage {
    /// Seconds since it was last read or written, by that server's clock, at most. memcached
    /// records neither an item's first read, nor those while it is marked as active.
    pub(crate) idle: Option<u32>,
    /// That moment, in seconds since 1970. Only a dump tells it.
    pub(crate) accessed: Option<u64>,
    /// It rises with each write to that server; 0 if unknown.
    pub(crate) cas: u64,
    /// The memory that the item takes. Only a dump tells it.
    pub(crate) bytes: u32,
    /// Whether it was read since it was written, if a dump or a meta command tells.
    pub(crate) was_read: bool,
}

/// Takes a server's first index, some of its keys, and the use of each.
pub(crate) type OnKeys<'a> = &'a (dyn Fn(usize, &[&[u8]], &[KeyUsage]) + Sync);

/// How one server's dump went.
#[derive(Clone, Debug, Default)]
pub(crate) struct DumpOutcome {
    /// The server's first position in the list.
    pub(crate) index: usize,
    /// Keys handed over, before a problem too.
    pub(crate) keys: u64,
    /// The server has more keys than the limit.
    pub(crate) sampled: bool,
    /// How many items it said that it has.
    items: Option<u64>,
    /// The IP address that was reached, unless through a tunnel or a Unix socket.
    pub(crate) reached: Option<IpAddr>,
    /// The server doesn't know `metadump hash`.
    fell_back: bool,
    /// Its slab mover has moved items, which makes each look as if it had just been used.
    pub(crate) has_moved_items: bool,
    /// Stopping after the sample could have crashed the server.
    read_to_end: bool,
    /// Never [`ProblemKind::Empty`]: what no keys mean is for the caller to judge.
    pub(crate) problem: Option<Problem>,
}

impl DumpOutcome {
    pub(super) fn of(index: usize) -> Self {
        Self {
            index,
            ..Self::default()
        }
    }

    /// How many items the server has, if it said so and only some were read.
    pub(crate) fn items_if_sampled(&self) -> Option<u64> {
        self.items.filter(|_| self.sampled)
    }

    pub(crate) fn warning(&self, server: &Server) -> Option<String> {
        if self.read_to_end && !self.fell_back {
            return Some(format!(
                "{server} was read to its end, since stopping a dump can crash memcached 1.6.19 \
                 to 1.6.25; upgrade it for a quick sample"
            ));
        }
        (self.fell_back && self.problem.is_none()).then(|| {
            format!(
                "{server} was read with `metadump all`, which misses and repeats keys under \
                 load; memcached 1.6.9 and later give an exact list"
            )
        })
    }
}

/// Reads up to `limit` keys from each address in `servers`, once however often it is listed, and
/// gives them to `on_keys` in batches with the address's first index. One server's batches come
/// one after another. The outcomes are in the list's order. `otherwise` is what the user is told
/// to do about a server that lists no keys.
///
/// Fails only for bad arguments, or with [`Cancelled`](shardhash_core::ErrorKind::Cancelled).
pub(crate) fn dump(
    servers: &[Server],
    access: &Access,
    limit: Option<u64>,
    otherwise: &str,
    watch: Watch,
    on_keys: OnKeys,
) -> Result<Vec<DumpOutcome>> {
    let distinct = workers::distinct(servers, access)?;
    let job = DumpJob {
        access,
        limit: most_keys(limit)?,
        otherwise,
        on_keys,
        keys: AtomicU64::new(0),
        announced: AtomicU64::new(0),
        announcers: AtomicU64::new(0),
        cancelled: AtomicBool::new(false),
    };
    let report = |finished| {
        watch(Progress {
            keys: job.keys.load(Relaxed),
            finished,
            servers: distinct.len(),
            expected: (job.announced.load(Relaxed))
                .saturating_mul(distinct.len() as u64)
                .checked_div(job.announcers.load(Relaxed)),
        })
    };
    let read = |&index: &usize| job.dump(index, &servers[index]);
    let mut outcomes = workers::run(&distinct, &job.cancelled, read, report)?;
    sort::by_key(&mut outcomes, |dumped| dumped.index);
    Ok(outcomes)
}

pub(super) fn most_keys(limit: Option<u64>) -> Result<u64> {
    match limit {
        Some(0) => Err(Error::invalid("bad sample 0; ask for at least 1 key")),
        _ => Ok(limit.unwrap_or(u64::MAX)),
    }
}

struct DumpJob<'a> {
    access: &'a Access,
    limit: u64,
    otherwise: &'a str,
    on_keys: OnKeys<'a>,
    keys: AtomicU64,
    /// The keys to read on the servers that have told their count, and how many those are.
    announced: AtomicU64,
    announcers: AtomicU64,
    cancelled: AtomicBool,
}

/// A reply that calls for more than reporting it.
enum DumpReply {
    Keys,
    Busy,
    UnknownMode,
    HungUp(io::Error),
}

#[derive(Default)]
struct KeyBatch {
    bytes: Vec<u8>,
    spans: Vec<std::ops::Range<usize>>,
    uses: Vec<KeyUsage>,
}

impl DumpJob<'_> {
    fn dump(&self, index: usize, server: &Server) -> DumpOutcome {
        let mut dumped = DumpOutcome::of(index);
        let mut batch = KeyBatch::default();
        dumped.problem = self.insist(server, &mut dumped, &mut batch).err();
        self.hand_over(index, &mut batch);
        dumped
    }

    /// A server that hangs up on the first request may be one that speaks only binary.
    fn explain_hang_up(&self, server: &Server, cause: &io::Error) -> Problem {
        match Connection::negotiate(self.access, server, &self.cancelled) {
            Ok(connection) if connection.protocol == Protocol::Binary => self.binary_only(),
            Err(refusal) if refusal.kind == ProblemKind::Refused => refusal,
            _ => {
                let Problem { kind, message, .. } = lost(0, cause);
                Problem::new(kind, format!("{message}; or {}", self.otherwise))
            }
        }
    }

    fn binary_only(&self) -> Problem {
        let cause = "the server speaks only the binary protocol, as with SASL, which lists no keys";
        Problem::lasting(cause, self.otherwise)
    }

    fn insist(
        &self,
        server: &Server,
        dumped: &mut DumpOutcome,
        batch: &mut KeyBatch,
    ) -> Result<(), Problem> {
        let open = || Connection::open(self.access, server, &self.cancelled);
        let mut connection = open()?;
        dumped.reached = connection.reached;
        if connection.protocol == Protocol::Binary {
            return Err(self.binary_only());
        }
        let clock = Clock::ask(&mut connection).or_else(|OutOfStep| {
            connection = open()?;
            Ok(None)
        })?;
        dumped.has_moved_items = clock.is_some_and(|clock| clock.has_moved_items);
        dumped.items = clock.and_then(|clock| clock.items);
        if let Some(items) = dumped.items {
            self.announced.fetch_add(items.min(self.limit), Relaxed);
            self.announcers.fetch_add(1, Relaxed);
        }
        let deadline = Instant::now() + self.access.timeout;
        loop {
            match self.ask(&mut connection, clock, dumped, batch)? {
                DumpReply::Keys if dumped.sampled => {
                    let asked = || hang_up::ask_release(open().ok()?);
                    let release = || clock.and_then(|clock| clock.release).or_else(asked);
                    let release = (!dumped.fell_back).then_some(release);
                    dumped.read_to_end = hang_up::wait_until_safe(&mut connection, release);
                    return Ok(());
                }
                DumpReply::Keys => return Ok(()),
                DumpReply::HungUp(cause) => {
                    return Err(self.explain_hang_up(server, &cause));
                }
                DumpReply::UnknownMode => dumped.fell_back = true,
                DumpReply::Busy if Instant::now() < deadline => thread::sleep(TICK),
                DumpReply::Busy => {
                    let message = format!(
                        "the server stayed busy for {:?} with another crawl or with growing its \
                         table; try again, or raise the time-out",
                        self.access.timeout
                    );
                    return Err(refused(message));
                }
            }
        }
    }

    fn ask(
        &self,
        connection: &mut Connection,
        clock: Option<Clock>,
        dumped: &mut DumpOutcome,
        batch: &mut KeyBatch,
    ) -> Result<DumpReply, Problem> {
        let request: &[u8] = match dumped.fell_back {
            false => b"lru_crawler metadump hash\r\n",
            true => b"lru_crawler metadump all\r\n",
        };
        connection.send(request).map_err(|cause| lost(0, &cause))?;
        let mut started = false;
        let mut now = None;
        loop {
            let keys = dumped.keys;
            let line = match connection.line() {
                Ok(line) => line,
                Err(cause) if keys == 0 && cause.kind() != io::ErrorKind::TimedOut => {
                    return Ok(DumpReply::HungUp(cause));
                }
                Err(cause) => return Err(lost(keys, &cause)),
            };
            match Line::parse(line) {
                Line::Item(..) if keys == self.limit => {
                    dumped.sampled = true;
                    return Ok(DumpReply::Keys);
                }
                Line::Item(key, fields) => {
                    if batch.spans.is_empty() {
                        now = clock.map(Clock::now);
                    }
                    let used = metadump::usage(fields);
                    let idle = now
                        .zip(used.accessed)
                        .map(|(now, then)| now.saturating_sub(then));
                    let idle = idle.and_then(|idle| idle.try_into().ok());
                    let start = batch.bytes.len();
                    shardhash_core::dump_escapes::unescape(key, &mut batch.bytes)
                        .ok_or_else(|| garbled(keys, line))?;
                    batch.spans.push(start..batch.bytes.len());
                    batch.uses.push(KeyUsage { idle, ..used });
                    dumped.keys += 1;
                    if batch.spans.len() == BATCH_KEYS || batch.bytes.len() >= BATCH_BYTES {
                        self.hand_over(dumped.index, batch);
                    }
                }
                Line::End => return Ok(DumpReply::Keys),
                // Asking again would count the same keys twice.
                _ if keys > 0 => return Err(garbled(keys, line)),
                Line::Start if !started => started = true,
                Line::NoItems => return Ok(DumpReply::Keys),
                Line::Busy => return Ok(DumpReply::Busy),
                Line::BadClass if !dumped.fell_back => return Ok(DumpReply::UnknownMode),
                _ => return Err(metadump::explain_refusal(line, self.otherwise)),
            }
        }
    }

    fn hand_over(&self, index: usize, batch: &mut KeyBatch) {
        let spans = batch.spans.drain(..);
        let keys: Vec<&[u8]> = spans.map(|span| &batch.bytes[span]).collect();
        if !keys.is_empty() {
            (self.on_keys)(index, &keys, &batch.uses);
            self.keys.fetch_add(keys.len() as u64, Relaxed);
        }
        batch.bytes.clear();
        batch.uses.clear();
    }
}

fn lost(keys: u64, cause: &io::Error) -> Problem {
    let fix = match (keys, cause.kind()) {
        // memcached holds the crawler's lock while it waits for a slow reader, so no BUSY comes.
        (0, io::ErrorKind::TimedOut) => {
            "check that this is memcached and not held up by another crawl, or raise the time-out"
        }
        (0, _) => {
            "check that this is memcached and not a proxy, and whether it wants TLS or a client \
             certificate"
        }
        (_, io::ErrorKind::TimedOut) => "raise the time-out (before 1.5.4, no dump has an end)",
        _ => "check that the server is still running, and try again",
    };
    let message = format!("the dump stopped after {keys} keys: {cause}; {fix}");
    Problem::new(ProblemKind::CutOff, message)
}

fn garbled(keys: u64, line: &[u8]) -> Problem {
    let line = metadump::shown(line);
    let message = format!("the dump broke off after {keys} keys with {line}; try again");
    Problem::new(ProblemKind::CutOff, message)
}
