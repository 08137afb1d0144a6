//! What the stages of a run share: the servers, the limits, and what has gone wrong.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use shardhash_core::{Cluster, Error, Result};

use super::MoveOptions;
use super::journal::{Finish, ServerSnapshot};
use super::meta_connection::MetaConnection;
use super::plain_connection::PlainConnection;
use super::rate_limit::RateLimit;
use super::report::{MoveVerdict, ServerLoad};
use super::routes::Routes;
use super::server_stats::{ServerStats, SlabMover, WITHOUT_LISTING};
use super::spool::{Entry, Spool};
use crate::connection::Connection;
use crate::ownership::TAKES_OTHERS_KEYS;
use crate::progress::Watch;
use crate::workers::locked;
use crate::{Access, Problem, ProblemKind, Progress, workers};

const BATCH_KEYS: usize = 1024;
/// Each takes about a megabyte.
const BUCKETS_AT_A_TIME: usize = 16;

/// Why a piece of work ended early.
pub(super) enum Stop {
    /// The server at this position failed. Work on the others goes on.
    Server(usize, Problem),
    /// Nothing can go on.
    Run(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Run(error)
    }
}

pub(super) struct MoveJob<'a> {
    pub(super) routes: Routes<'a>,
    pub(super) access: &'a Access,
    pub(super) apply: bool,
    /// What the user is told to do about a server that lists no keys.
    pub(super) without_listing: &'static str,
    pub(super) byte_limit: RateLimit,
    key_limit: RateLimit,
    pub(super) cancelled: AtomicBool,
    /// By position, what [`examine`](Self::examine) found.
    pub(super) server_stats: Vec<Result<ServerStats, Problem>>,
    problems: Mutex<HashMap<usize, Problem>>,
    /// The keys that the current stage is done with.
    done: AtomicU64,
}

impl<'a> MoveJob<'a> {
    pub(super) fn new(
        [old, new]: [&'a Cluster; 2],
        access: &'a Access,
        options: &MoveOptions,
    ) -> Result<Self> {
        Self::on(
            Routes::new(old, new, options.wanted_prefix())?,
            access,
            options,
        )
    }

    pub(super) fn on(
        routes: Routes<'a>,
        access: &'a Access,
        options: &MoveOptions,
    ) -> Result<Self> {
        access.check_tunnels(&routes.servers)?;
        if options.apply && options.prefix.is_none() && routes.takes_others_keys() {
            return Err(Error::invalid(format!(
                "{TAKES_OTHERS_KEYS}; give --prefix with what this cache's keys start with, or \
                 --prefix '' if nothing else uses these servers"
            )));
        }
        Ok(Self {
            routes,
            access,
            apply: options.apply,
            without_listing: WITHOUT_LISTING,
            byte_limit: RateLimit::new(options.byte_rate)?,
            key_limit: RateLimit::new(options.rate)?,
            cancelled: AtomicBool::new(false),
            server_stats: Vec::new(),
            problems: Mutex::default(),
            done: AtomicU64::new(0),
        })
    }

    /// Whether the server's times of last access are all its clients' doing.
    pub(super) fn has_true_times(&self, at: usize) -> bool {
        (self.server_stats[at].as_ref()).is_ok_and(|now| !now.mover.renews_times())
    }

    /// What the server's slab mover has done between `finish` and the start of this run.
    pub(super) fn mover_since(&self, at: usize, finish: &Finish) -> Option<SlabMover> {
        let now = self.server_stats[at].as_ref().ok()?;
        Some(now.mover.since(finish.moved_items[at]))
    }

    /// Whether the server has given out `cas` since the run that found these `servers`.
    pub(super) fn is_newer(&self, at: usize, cas: u64, servers: &[ServerSnapshot]) -> bool {
        let now = self.server_stats[at].as_ref();
        cas > servers[at].newest_cas || now.is_ok_and(|now| now.process != servers[at].process)
    }

    pub(super) fn negotiate(&self, at: usize) -> Result<Connection<'_>, Problem> {
        Connection::negotiate(self.access, &self.routes.servers[at], &self.cancelled)
    }

    pub(super) fn plain(&self, at: usize) -> Result<PlainConnection<'_>, Problem> {
        self.negotiate(at).map(PlainConnection::new)
    }

    pub(super) fn dial(&self, at: usize) -> Result<MetaConnection<'_>, Problem> {
        let mut connection = self.negotiate(at)?;
        let server_stats = ServerStats::ask(&mut connection)?;
        Ok(MetaConnection::new(at, connection, server_stats))
    }

    /// A connection to the very process that was examined.
    pub(super) fn connect(&self, at: usize) -> Result<MetaConnection<'_>, Stop> {
        let earlier = locked(&self.problems).get(&at).cloned();
        let examined = earlier.map_or_else(|| self.server_stats[at].clone(), Err);
        let connected = examined.and_then(|examined| match self.dial(at)? {
            connection if connection.server_stats.process == examined.process => Ok(connection),
            _ => Err(Problem::new(
                ProblemKind::CutOff,
                "the server has just restarted; run again",
            )),
        });
        connected.map_err(|problem| Stop::Server(at, problem))
    }

    /// Deletes keys of any spelling, whatever they hold, and returns how many there were.
    pub(super) fn delete(&self, from: &mut MetaConnection, keys: &[&[u8]]) -> Result<u64, Stop> {
        let server = &self.routes.servers[from.at];
        from.delete_any(keys, || {
            Connection::connect(self.access, server, &self.cancelled)
        })
    }

    /// Runs `work` for every bucket of `spool`, many at a time.
    pub(super) fn stage<Name: Ord + Copy + Send>(
        &self,
        spool: &Spool<Name>,
        watch: Watch,
        work: impl Fn(Name) -> Result<(), Stop> + Sync,
    ) -> Result<()> {
        let attempt = |name| match work(name) {
            Ok(()) => Ok(()),
            Err(Stop::Server(at, problem)) => {
                self.blame(at, problem);
                Ok(())
            }
            Err(Stop::Run(error)) => Err(error),
        };
        let names = spool.names()?;
        let lanes = vec![(); names.len().min(BUCKETS_AT_A_TIME)];
        let names = Mutex::new(names.into_iter());
        let next = || {
            locked(&names)
                .next()
                .filter(|_| !self.cancelled.load(Relaxed))
        };
        let lane = |(): &()| std::iter::from_fn(next).try_for_each(attempt);
        let outcomes = self.in_parallel(&lanes, Some(spool.entries), watch, lane)?;
        outcomes.into_iter().collect()
    }

    /// Hands over one bucket in batches, no faster than the rate allows.
    pub(super) fn batches<Name: Ord + Copy>(
        &self,
        spool: &Spool<Name>,
        name: Name,
        mut take: impl FnMut(&[Entry]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        spool.batches(name, self.key_limit.burst(BATCH_KEYS), |batch| {
            self.key_limit.wait(batch.len(), &self.cancelled);
            take(batch)?;
            self.done.fetch_add(batch.len() as u64, Relaxed);
            Ok(())
        })
    }

    /// The servers are reported as finished in step with the tasks.
    pub(super) fn in_parallel<Task: Sync, Outcome: Send>(
        &self,
        tasks: &[Task],
        expected: Option<u64>,
        watch: Watch,
        work: impl Fn(&Task) -> Outcome + Sync,
    ) -> Result<Vec<Outcome>> {
        self.on_threads(workers::SERVERS_AT_A_TIME, tasks, expected, watch, work)
    }

    pub(super) fn on_threads<Task: Sync, Outcome: Send>(
        &self,
        threads: usize,
        tasks: &[Task],
        expected: Option<u64>,
        watch: Watch,
        work: impl Fn(&Task) -> Outcome + Sync,
    ) -> Result<Vec<Outcome>> {
        self.done.store(0, Relaxed);
        let servers = self.routes.servers.len();
        workers::run_on(threads, tasks, &self.cancelled, work, |finished| {
            watch(Progress {
                keys: self.done.load(Relaxed),
                finished: servers * finished / tasks.len().max(1),
                servers,
                expected,
            })
        })
    }

    /// Only a server's first problem is kept.
    pub(super) fn blame(&self, at: usize, problem: Problem) {
        locked(&self.problems).entry(at).or_insert(problem);
    }

    pub(super) fn has_problems(&self) -> bool {
        !locked(&self.problems).is_empty()
    }

    /// `otherwise`, unless a server has a problem.
    pub(super) fn verdict(&self, otherwise: MoveVerdict) -> MoveVerdict {
        match self.has_problems() {
            true => MoveVerdict::Incomplete,
            false => otherwise,
        }
    }

    /// Each server's part of a report, from the keys and bytes that it gains or loses.
    pub(super) fn loads(&self, totals: &HashMap<usize, Total>) -> Vec<ServerLoad> {
        let servers = self.routes.servers.iter().enumerate();
        let load = |(at, server): (usize, &shardhash_core::Server)| {
            let Total { keys, bytes } = totals.get(&at).copied().unwrap_or_default();
            ServerLoad {
                server: server.clone(),
                keys,
                bytes,
                has_room: None,
                problem: locked(&self.problems).get(&at).cloned(),
            }
        };
        servers.map(load).collect()
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Total {
    pub(super) keys: u64,
    pub(super) bytes: u64,
}

impl Total {
    pub(super) fn add(&mut self, bytes: u64) {
        self.keys += 1;
        self.bytes += bytes;
    }
}
