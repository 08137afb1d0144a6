//! Keeping a cluster in step with its endpoint.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use std::{fmt, mem, process};

use arc_swap::{ArcSwap, ArcSwapOption};
use shardhash_core::{Diff, Error, Result, SharedCluster};

use super::{Discovery, Endpoint, RingName, discover, discover_while};
use crate::problem::refused;
use crate::{Problem, ProblemKind};

const LONGEST_INTERVAL: Duration = Duration::from_secs(24 * 60 * 60);

/// How far a pause strays from the interval, so that processes started together drift apart.
const JITTER: f64 = 0.1;

type OnChange = Box<dyn FnMut(&Discovery, &Diff) + Send>;

/// How [`watch`] polls, and whom it tells.
///
/// ```
/// use std::time::Duration;
/// use shardhash::live::{RingName, WatchOptions};
///
/// let options = WatchOptions::new()
///     .interval(Duration::from_secs(10))?
///     .ring_name(RingName::Ip)
///     .on_change(|found, diff| println!("version {} moved {}", found.version, diff.moved))
///     .on_error(|problem| eprintln!("keeping the last list: {problem}"));
/// assert!(options.interval(Duration::ZERO).is_err());
/// # Ok::<(), shardhash::Error>(())
/// ```
pub struct WatchOptions {
    interval: Duration,
    ring_name: RingName,
    on_change: OnChange,
    on_error: Box<dyn FnMut(&Problem) + Send>,
}

impl Default for WatchOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl WatchOptions {
    /// The interval, unless [`interval`](Self::interval) sets another.
    pub const DEFAULT_INTERVAL: Duration = Duration::from_secs(60);

    /// A poll a minute, host names in the ring, and no callbacks.
    pub fn new() -> Self {
        Self {
            interval: Self::DEFAULT_INTERVAL,
            ring_name: RingName::default(),
            on_change: Box::new(|_, _| {}),
            on_error: Box::new(|_| {}),
        }
    }

    /// The pause between polls, give or take a tenth.
    ///
    /// # Errors
    /// It is zero or longer than a day.
    pub fn interval(self, interval: Duration) -> Result<Self> {
        if interval.is_zero() || interval > LONGEST_INTERVAL {
            return Err(Error::invalid(format!(
                "bad interval {interval:?}; give more than 0 seconds and at most a day"
            )));
        }
        Ok(Self { interval, ..self })
    }

    /// Which of each node's names is hashed.
    #[must_use]
    pub fn ring_name(self, ring_name: RingName) -> Self {
        Self { ring_name, ..self }
    }

    /// Called on the watcher's thread once a newer version is in the cluster.
    #[must_use]
    pub fn on_change(mut self, call: impl FnMut(&Discovery, &Diff) + Send + 'static) -> Self {
        self.on_change = Box::new(call);
        self
    }

    /// Called on the watcher's thread after each poll that fails.
    #[must_use]
    pub fn on_error(mut self, call: impl FnMut(&Problem) + Send + 'static) -> Self {
        self.on_error = Box::new(call);
        self
    }

    /// For bindings, which poll on a thread of their own: the next pause.
    #[doc(hidden)]
    pub fn pause(&self) -> Duration {
        // Not the thread's own generator, whose state forked processes would share.
        let seed = fastrand::u64(..) ^ u64::from(process::id());
        let stray = fastrand::Rng::with_seed(seed).f64() * 2.0 - 1.0;
        self.interval.mul_f64(1.0 + JITTER * stray)
    }
}

impl fmt::Debug for WatchOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WatchOptions")
            .field("interval", &self.interval)
            .field("ring_name", &self.ring_name)
            .finish_non_exhaustive()
    }
}

/// A running [`watch`]. Dropping it stops it.
///
/// Its thread does not survive a fork. In the child nothing here blocks, and
/// [`last_error`](Self::last_error) says to call [`watch`] again.
///
/// ```
/// use std::sync::Arc;
/// use shardhash::{Cluster, SharedCluster};
/// use shardhash::live::{Access, Endpoint, WatchOptions, watch};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, [100]);
/// let cluster = Arc::new(SharedCluster::new(Cluster::new(["127.0.0.1"])?));
/// let watcher = watch(Endpoint::new("127.0.1.100", &access)?, cluster, WatchOptions::new())?;
/// // For a health check: which list is in use, and is it still being refreshed?
/// assert_eq!((watcher.discovery().version, watcher.last_error()), (7, None));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use = "dropping a watcher stops it"]
pub struct Watcher {
    status: Arc<Status>,
    thread: Option<JoinHandle<()>>,
    process: u32,
}

/// It has no lock, which a fork could leave held.
#[derive(Debug)]
struct Status {
    discovery: ArcSwap<Discovery>,
    error: ArcSwapOption<Problem>,
    stopped: AtomicBool,
}

/// Gives `cluster` the endpoint's nodes now, and from a thread whenever their version rises.
///
/// A later poll that fails leaves the cluster as it is. A callback that panics stops nothing.
///
/// ```
/// use std::sync::Arc;
/// use shardhash::{Cluster, SharedCluster};
/// use shardhash::live::{Access, Endpoint, WatchOptions, watch};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, [100]);
/// // The cluster brings the client and its settings. Its server is replaced at once.
/// let cluster = Arc::new(SharedCluster::new(Cluster::new(["127.0.0.1"])?));
/// let endpoint = Endpoint::new("127.0.1.100", &access)?;
/// let watcher = watch(endpoint, Arc::clone(&cluster), WatchOptions::new())?;
/// assert_eq!(cluster.load().servers().len(), 3);
/// watcher.stop();
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// The first poll fails, or the cluster's client refuses its nodes.
pub fn watch(
    endpoint: Endpoint,
    cluster: Arc<SharedCluster>,
    options: WatchOptions,
) -> Result<Watcher, Problem> {
    let first = discover(&endpoint)?;
    apply(&first, &cluster, options.ring_name).map_err(|problem| endpoint.blame(problem))?;
    let status = Arc::new(Status {
        discovery: ArcSwap::from_pointee(first),
        error: ArcSwapOption::empty(),
        stopped: AtomicBool::new(false),
    });
    let poller = Poller {
        endpoint,
        cluster,
        options,
        status: Arc::clone(&status),
    };
    let thread = thread::Builder::new().name("shardhash-watch".to_owned());
    let thread = thread
        .spawn(move || poller.run())
        .map_err(|cause| Problem::new(ProblemKind::Unreachable, format!("no thread: {cause}")))?;
    Ok(Watcher {
        status,
        thread: Some(thread),
        process: process::id(),
    })
}

impl Watcher {
    /// The version that was last put in the cluster.
    pub fn discovery(&self) -> Discovery {
        Discovery::clone(&self.status.discovery.load())
    }

    /// Why the latest poll failed, if it did.
    pub fn last_error(&self) -> Option<Problem> {
        if self.is_forked() {
            let message = "the watcher's thread stayed in the parent process; call watch again";
            return Some(Problem::new(ProblemKind::Unreachable, message));
        }
        self.status.error.load().as_deref().cloned()
    }

    /// Gives up any poll under way, and waits for a running callback unless called from it.
    pub fn stop(self) {}

    fn is_forked(&self) -> bool {
        self.process != process::id()
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.status.stopped.store(true, Ordering::Release);
        let Some(handle) = self.thread.take() else {
            return;
        };
        if self.is_forked() {
            // There is no such thread here to join or detach.
            mem::forget(handle);
        } else if handle.thread().id() != thread::current().id() {
            handle.thread().unpark();
            let _ = handle.join();
        }
    }
}

struct Poller {
    endpoint: Endpoint,
    cluster: Arc<SharedCluster>,
    options: WatchOptions,
    status: Arc<Status>,
}

impl Poller {
    fn run(mut self) {
        while self.rest() {
            // The panic hook has reported a callback's panic, and the watch must outlive it.
            let _ = catch_unwind(AssertUnwindSafe(|| self.poll()));
        }
    }

    fn is_wanted(&self) -> bool {
        !self.status.stopped.load(Ordering::Acquire)
    }

    /// Waits for the next poll, and says whether there is one.
    fn rest(&self) -> bool {
        let due = Instant::now() + self.options.pause();
        while self.is_wanted() && Instant::now() < due {
            thread::park_timeout(due.saturating_duration_since(Instant::now()));
        }
        self.is_wanted()
    }

    fn poll(&mut self) {
        let found = discover_while(&self.endpoint, || self.is_wanted());
        if !self.is_wanted() {
            return;
        }
        let outcome = found.and_then(|found| self.take_if_newer(found));
        let error = outcome.as_ref().err().cloned();
        self.status.error.store(error.map(Arc::new));
        match outcome {
            Ok(Some(diff)) => (self.options.on_change)(&self.status.discovery.load(), &diff),
            Ok(None) => {}
            Err(problem) => (self.options.on_error)(&problem),
        }
    }

    fn take_if_newer(&self, found: Discovery) -> Result<Option<Diff>, Problem> {
        if found.version <= self.status.discovery.load().version {
            return Ok(None);
        }
        let diff = apply(&found, &self.cluster, self.options.ring_name);
        let diff = diff.map_err(|problem| self.endpoint.blame(problem))?;
        self.status.discovery.store(Arc::new(found));
        Ok(Some(diff))
    }
}

/// Both rings are built on copies, so no reader, here or in a forked child, waits for this thread.
fn apply(found: &Discovery, to: &SharedCluster, ring_name: RingName) -> Result<Diff, Problem> {
    let changed = to.update(|cluster| {
        let old = cluster.clone();
        cluster.set_servers(found.servers(&old.client(), ring_name)?)?;
        Ok(old.diff(cluster))
    });
    changed.map_err(|error: Error| {
        let message = format!("version {} can't be used: {error}", found.version);
        refused(message)
    })
}
