//! Why is one server hot? What each holds and serves, beside what its placement predicts.

mod cause;
mod excess;
mod heavy_hitters;
mod prefixes;
mod report;
mod requests;

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use shardhash_core::{Cluster, Error, Result};

pub use self::cause::Cause;
use self::prefixes::Prefixes;
pub use self::report::{HotKey, LargeItem, Load, PrefixUse, ServerUse, Weighting};
use self::requests::Traffic;
use crate::connection::Connection;
use crate::dump::{self, KeyUsage};
use crate::moving::plain_connection::{Counters, PlainConnection};
use crate::progress::OnProgress;
use crate::workers::locked;
use crate::{Access, Problem, ProblemKind, Progress, workers};

/// How many of the largest items are kept.
const LARGEST: usize = 10;

const LONGEST_WATCH: Duration = Duration::from_secs(3600);

/// What [`load`] reads besides the servers' listings and statistics.
#[derive(Default)]
pub struct LoadOptions<'a> {
    traffic: Option<Duration>,
    watch: OnProgress<'a>,
}

impl<'a> LoadOptions<'a> {
    /// Only the listings and the statistics.
    pub fn new() -> Self {
        Self::default()
    }

    /// Follows the servers' logs for this long, up to an hour, to find the hottest keys.
    #[must_use]
    pub fn traffic(mut self, duration: Duration) -> Self {
        self.traffic = Some(duration);
        self
    }

    /// Calls `watch` on the calling thread many times a second. `Break` cancels the work.
    #[must_use]
    pub fn watch(mut self, watch: impl FnMut(Progress) -> ControlFlow<()> + 'a) -> Self {
        self.watch = OnProgress(Box::new(watch));
        self
    }
}

impl fmt::Debug for LoadOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("LoadOptions");
        fields
            .field("traffic", &self.traffic)
            .finish_non_exhaustive()
    }
}

/// What is kept of one server's listing.
#[derive(Default)]
struct Holdings {
    keys: u64,
    bytes: u64,
    prefixes: Prefixes,
    /// With their sizes, the largest first.
    largest: Vec<(u32, Vec<u8>)>,
}

impl Holdings {
    fn add(&mut self, own_prefix: &[u8], keys: &[&[u8]], uses: &[KeyUsage]) {
        for (key, &KeyUsage { bytes, .. }) in keys.iter().zip(uses) {
            self.keys += 1;
            self.bytes += u64::from(bytes);
            self.prefixes.add(own_prefix, key, bytes.into());
            if self
                .largest
                .get(LARGEST - 1)
                .is_none_or(|last| last.0 < bytes)
            {
                let at = self.largest.partition_point(|item| item.0 >= bytes);
                self.largest.insert(at, (bytes, key.to_vec()));
                self.largest.truncate(LARGEST);
            }
        }
    }
}

/// All that was learnt of one address.
struct Reading {
    /// Its first position in the list.
    index: usize,
    counters: Result<Counters, Problem>,
    holdings: Result<Holdings, Problem>,
    traffic: Option<Result<Traffic, Problem>>,
}

/// Finds what each of the cluster's servers holds and serves, and why one has more than its due.
/// It only reads, in memory that doesn't grow with the keys.
///
/// ```
/// use shardhash::live::{Access, LoadOptions, load};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let cluster = builder.behavior("ketama_weighted", true).build()?;
/// let found = load(&cluster, &access, LoadOptions::new())?;
/// assert_eq!((found.prefixes[0].prefix.as_slice(), found.prefixes[0].keys), (&b"user:"[..], 300));
/// # Ok::<(), shardhash::Error>(())
/// ```
///
/// # Errors
/// The cluster has no server up, an option is out of range, or the work was cancelled. A server
/// that can't be read is not an error: see [`ServerUse::problem`].
pub fn load(cluster: &Cluster, access: &Access, options: LoadOptions) -> Result<Load> {
    if let Some(duration) = options
        .traffic
        .filter(|d| d.is_zero() || *d > LONGEST_WATCH)
    {
        return Err(Error::invalid(format!(
            "can't watch for {duration:?}; give more than 0 seconds, and at most {}",
            LONGEST_WATCH.as_secs()
        )));
    }
    if cluster.down().len() == cluster.servers().len() {
        return Err(cluster.no_server());
    }
    let (access, mut warnings) = access.skipping(&cluster.down());
    let (servers, cancelled) = (cluster.servers(), AtomicBool::new(false));
    let mut watch = options.watch.0;
    let distinct = workers::distinct(servers, &access)?;
    let waiting = Progress::of_servers(0, distinct.len());

    let connect = |index: usize| Connection::negotiate(&access, &servers[index], &cancelled);
    let count = |index| PlainConnection::new(connect(index)?).counters();
    let counters = workers::each(&distinct, &cancelled, count, |_| watch(waiting))?;

    // A server that took a whole time-out to fail is not given another.
    let is_gone = |counters: &Result<_, Problem>| {
        counters
            .as_ref()
            .is_err_and(|problem| problem.kind == ProblemKind::Unreachable)
    };
    let gone = distinct.iter().zip(&counters).filter(|row| is_gone(row.1));
    let gone = gone
        .map(|(&index, _)| &servers[index])
        .chain(cluster.down());
    let reachable = access.skipping(&Vec::from_iter(gone)).0;
    let all = Vec::from_iter(servers.iter().map(|_| Mutex::<Holdings>::default()));
    let prefix = cluster.storage().whole_prefix();
    let keep =
        |index: usize, keys: &[&[u8]], uses: &[_]| locked(&all[index]).add(&prefix, keys, uses);
    let otherwise = "make do with its statistics";
    let dumps = dump::dump(servers, &reachable, None, otherwise, &mut watch, &keep)?;

    let mut readings = Vec::new();
    for (&index, counters) in distinct.iter().zip(counters) {
        let dumped = dumps.binary_search_by_key(&index, |dumped| dumped.index);
        let dumped = dumped.ok().map(|at| &dumps[at]);
        warnings.extend(dumped.and_then(|dumped| dumped.warning(&servers[index])));
        let problem = dumped.map_or(counters.as_ref().err(), |dumped| dumped.problem.as_ref());
        let holdings = std::mem::take(&mut *locked(&all[index]));
        readings.push(Reading {
            index,
            holdings: problem.cloned().map_or(Ok(holdings), Err),
            counters,
            traffic: None,
        });
    }
    if let Some(duration) = options.traffic {
        let follow = |reading: &Reading| {
            let is_there = !is_gone(&reading.counters);
            let traffic = || Traffic::follow(|| connect(reading.index), duration, &cancelled);
            (reading.index, is_there.then(traffic))
        };
        let progress = |finished| watch(Progress::of_servers(finished, distinct.len()));
        let mut followed =
            workers::run_on(requests::AT_A_TIME, &readings, &cancelled, follow, progress)?;
        followed.sort_unstable_by_key(|row| row.0);
        for (reading, (_, traffic)) in readings.iter_mut().zip(followed) {
            reading.traffic = traffic;
        }
    }
    Ok(Load::new(cluster, &readings, warnings))
}
