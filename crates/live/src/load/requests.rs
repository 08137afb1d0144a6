//! A sample of one server's traffic, from its log and its counters.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use super::heavy_hitters::HeavyHitters;
use crate::Problem;
use crate::connection::{Connection, TICK};
use crate::moving::log::Log;
use crate::moving::plain_connection::PlainConnection;

/// Servers are watched together, so that their shares are of the same seconds.
pub(super) const AT_A_TIME: usize = 512;

/// How long a busy log is read on for a pause in it.
const DRAINED_FOR: Duration = Duration::from_millis(300);

pub(super) struct Traffic {
    /// By the server's counters.
    pub(super) requests: u64,
    /// `None` if it shows no log.
    pub(super) logged: Option<Logged>,
}

/// A busy server leaves lines out of its log, so these can be a part of the requests.
#[derive(Default)]
pub(super) struct Logged {
    pub(super) requests: u64,
    pub(super) bytes: u64,
    /// The sum of each request's bytes, squared.
    squares: f64,
    pub(super) keys: HeavyHitters,
}

impl Traffic {
    pub(super) fn follow<'a>(
        connect: impl Fn() -> Result<Connection<'a>, Problem>,
        duration: Duration,
        cancelled: &AtomicBool,
    ) -> Result<Self, Problem> {
        let counters = || PlainConnection::new(connect()?).counters();
        let before = counters()?;
        // Every command on a key starts with a look-up, so these lines count each once.
        let mut log = Log::of(connect()?, "fetchers")?;
        let (end, mut logged) = (Instant::now() + duration, Logged::default());
        while Instant::now() < end && !cancelled.load(Relaxed) {
            let Some(log) = &mut log else {
                thread::sleep(TICK);
                continue;
            };
            if let Some(request) = log.next()? {
                logged.requests += 1;
                logged.bytes = logged.bytes.saturating_add(request.bytes);
                logged.squares += (request.bytes as f64).powi(2);
                logged.keys.add(&request.key, request.bytes);
            }
        }
        // Before 1.6.45, hanging up while the server's buffer is full can corrupt its memory.
        while let Some(log) = log.as_mut().filter(|log| log.is_behind())
            && Instant::now() < end + DRAINED_FOR
        {
            log.next()?;
        }
        let logged = log.map(|_| logged);
        let after = counters()?;
        let seen = logged.as_ref().map_or(0, |logged| logged.requests);
        let requests = after.requests.saturating_sub(before.requests).max(seen);
        Ok(Self { requests, logged })
    }

    /// About how many bytes of values the requests met.
    pub(super) fn bytes(&self) -> Option<u64> {
        Some(self.scaled(self.logged.as_ref()?.bytes))
    }

    /// How much chance adds to [`bytes`](Self::bytes). A few big values make it large.
    pub(super) fn variance_of_bytes(&self) -> f64 {
        self.logged.as_ref().map_or(0.0, |logged| {
            logged.squares * (self.requests as f64 / logged.requests.max(1) as f64).powi(2)
        })
    }

    /// What a count in the log stands for.
    pub(super) fn scaled(&self, count: u64) -> u64 {
        let lines = self.logged.as_ref().map_or(0, |logged| logged.requests);
        (count as f64 * self.requests as f64 / lines.max(1) as f64).round() as u64
    }
}
