//! Whether clients still use the keys that only one of the two clusters looks for.
//!
//! Times of last access can show that they do, but never that they don't: memcached records
//! neither an item's first read, nor those while it is marked as active. Its log has every read.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use shardhash_core::{Result, Side};

use super::job::MoveJob;
use super::log::{Log, Request};
use crate::Problem;
use crate::connection::TICK;
use crate::dump::KeyUsage;
use crate::metadump::shown;
use crate::progress::Watch;

/// memcached can take a second to pass an event on.
pub(super) const WATCHED_FOR: Duration = Duration::from_secs(3);
const RECENT_SECONDS: u32 = 60;
/// Servers' clocks tick at different moments, so only idle times that differ by more say anything.
const CLOCK_SLACK: u32 = 2;

pub(super) fn is_recent(idle: Option<u32>) -> bool {
    idle.is_some_and(|idle| idle <= RECENT_SECONDS)
}

/// Whether the first of two idle times is the shorter beyond doubt.
pub(super) fn is_clearly_later(idle: u32, other: u32) -> bool {
    idle.saturating_add(CLOCK_SLACK) < other
}

/// Whether an item was used after `time`, by its server's clock. A read of an item that has long
/// been idle is recorded up to a second late.
pub(super) fn was_used_after(used: KeyUsage, time: u64) -> bool {
    used.accessed > Some(time.saturating_add(1))
}

/// For each side, the shortest idle times of the keys that it alone looks for.
pub(super) struct LastUse {
    /// Of those that were ever read.
    read: [u32; 2],
    any: [u32; 2],
    was_read: [bool; 2],
}

impl Default for LastUse {
    fn default() -> Self {
        let never = [u32::MAX; 2];
        Self {
            read: never,
            any: never,
            was_read: [false; 2],
        }
    }
}

impl LastUse {
    pub(super) fn add(&mut self, side: Side, used: KeyUsage, has_true_time: bool) {
        let (side, idle) = (side as usize, used.idle.unwrap_or(u32::MAX));
        self.any[side] = self.any[side].min(idle);
        self.was_read[side] |= used.was_read;
        if used.was_read && has_true_time {
            self.read[side] = self.read[side].min(idle);
        }
    }

    pub(super) fn was_ever_read(&self, side: Side) -> bool {
        self.was_read[side as usize]
    }

    /// The sign that clients use `side`, if it was read lately, and the other side not used since.
    pub(super) fn sign_of(&self, side: Side) -> Option<String> {
        let (read, other) = (self.read[side as usize], self.any[1 - side as usize]);
        (is_recent(Some(read)) && is_clearly_later(read, other)).then(|| {
            format!("some were in use {read} seconds ago, and none on its other server since")
        })
    }
}

/// What a few seconds of the servers' logs showed.
pub(super) struct Watched {
    /// The first request for a key where `side` alone looks for it.
    pub(super) sign: Option<String>,
    /// The positions of the servers that show no log.
    pub(super) unwatched: Vec<usize>,
}

pub(super) fn watch_for(side: Side, job: &MoveJob, watch: Watch) -> Result<Watched> {
    let (positions, sign) = (Vec::from_iter(0..job.routes.servers.len()), OnceLock::new());
    let follow = |&at: &usize| (at, follow_log(side, job, at, &sign));
    let mut unwatched = Vec::new();
    for (at, outcome) in job.in_parallel(&positions, None, watch, follow)? {
        match outcome {
            Ok(has_log) => unwatched.extend((!has_log).then_some(at)),
            Err(problem) => job.blame(at, problem),
        }
    }
    let sign = sign.into_inner();
    Ok(Watched { sign, unwatched })
}

/// Returns whether the server shows its log. It takes as long if not, so that times can be compared.
fn follow_log(
    side: Side,
    job: &MoveJob,
    at: usize,
    sign: &OnceLock<String>,
) -> Result<bool, Problem> {
    let server = &job.routes.servers[at];
    let mut log = Log::attach(job.negotiate(at)?)?;
    let end = Instant::now() + WATCHED_FOR;
    while Instant::now() < end && sign.get().is_none() && !job.cancelled.load(Relaxed) {
        let Some(log) = &mut log else {
            thread::sleep(TICK);
            continue;
        };
        let Some(Request { key, .. }) = log.next()? else {
            continue;
        };
        if job.routes.are_on_side(side, at, &[&key]).any(|is| is) {
            sign.get_or_init(|| format!("{server} has just had a request for {}", shown(&key)));
        }
    }
    Ok(log.is_some())
}
