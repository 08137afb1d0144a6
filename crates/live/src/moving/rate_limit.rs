//! A limit on keys or bytes a second, which all threads share.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use shardhash_core::{Error, Result};

use crate::connection::TICK;
use crate::workers::locked;

const BURSTS_A_SECOND: u64 = 20;

pub(super) struct RateLimit {
    a_second: Option<u64>,
    /// When all that has been granted so far is paid for.
    free_at: Mutex<Instant>,
}

impl RateLimit {
    pub(super) fn new(a_second: Option<u64>) -> Result<Self> {
        if a_second == Some(0) {
            return Err(Error::invalid("bad rate 0; allow at least 1 a second"));
        }
        let free_at = Mutex::new(Instant::now());
        Ok(Self { a_second, free_at })
    }

    /// How much to do at a time, which is `usual` unless that would come in bursts.
    pub(super) fn burst(&self, usual: usize) -> usize {
        let even = self.a_second.unwrap_or(u64::MAX) / BURSTS_A_SECOND;
        even.clamp(1, usual as u64) as usize
    }

    /// Returns once `amount` more is allowed, or the work is `cancelled`.
    pub(super) fn wait(&self, amount: usize, cancelled: &AtomicBool) {
        let Some(a_second) = self.a_second else {
            return;
        };
        let cost = Duration::from_secs_f64(amount as f64 / a_second as f64);
        let mut free_at = locked(&self.free_at);
        let turn = Instant::now().max(*free_at) + cost;
        *free_at = turn;
        drop(free_at);
        while let Some(left) = turn.checked_duration_since(Instant::now())
            && !cancelled.load(Relaxed)
        {
            thread::sleep(left.min(TICK));
        }
    }
}
