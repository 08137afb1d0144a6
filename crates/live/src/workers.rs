//! Works on many servers at once, while the caller's own thread watches.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

use shardhash_core::{Error, ErrorKind, Result, Server, sort};

use super::Access;
use super::connection::TICK;

pub(super) const SERVERS_AT_A_TIME: usize = 32;

/// A panic that poisons a lock ends the run anyway.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The first index of each address that is to be dialled.
pub(super) fn distinct(servers: &[Server], access: &Access) -> Result<Vec<usize>> {
    access.check_tunnels(servers)?;
    let mut seen = HashSet::new();
    let indexes = (0..servers.len()).filter(|&index| !access.skips(&servers[index]));
    Ok(indexes
        .filter(|&index| seen.insert(servers[index].address()))
        .collect())
}

/// What `work` makes of each of `tasks`, in no order. `watch` is told how many are done, and its
/// `Break` sets `cancelled`.
pub(super) fn run<Task: Sync, Outcome: Send>(
    tasks: &[Task],
    cancelled: &AtomicBool,
    work: impl Fn(&Task) -> Outcome + Sync,
    watch: impl FnMut(usize) -> ControlFlow<()>,
) -> Result<Vec<Outcome>> {
    run_on(SERVERS_AT_A_TIME, tasks, cancelled, work, watch)
}

/// As [`run`] for the servers at these rising `indexes`, with the outcomes in their order.
pub(super) fn each<Outcome: Send>(
    indexes: &[usize],
    cancelled: &AtomicBool,
    work: impl Fn(usize) -> Outcome + Sync,
    watch: impl FnMut(usize) -> ControlFlow<()>,
) -> Result<Vec<Outcome>> {
    let mut outcomes = run(indexes, cancelled, |&index| (index, work(index)), watch)?;
    sort::by_key(&mut outcomes, |outcome| outcome.0);
    Ok(outcomes.into_iter().map(|outcome| outcome.1).collect())
}

/// As [`run`], on up to so many `threads`.
pub(super) fn run_on<Task: Sync, Outcome: Send>(
    threads: usize,
    tasks: &[Task],
    cancelled: &AtomicBool,
    work: impl Fn(&Task) -> Outcome + Sync,
    mut watch: impl FnMut(usize) -> ControlFlow<()>,
) -> Result<Vec<Outcome>> {
    let (next, work) = (&AtomicUsize::new(0), &work);
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        for started in 0..tasks.len().min(threads) {
            let sender = sender.clone();
            let spawned = thread::Builder::new().spawn_scoped(scope, move || {
                while let Some(task) = tasks.get(next.fetch_add(1, Relaxed))
                    && !cancelled.load(Relaxed)
                {
                    // The receiver is gone only after a cancellation.
                    let _ = sender.send(catch_unwind(AssertUnwindSafe(|| work(task))));
                }
            });
            if let (Err(cause), 0) = (spawned, started) {
                let message = format!("can't start a thread: {cause}; raise the process limit");
                return Err(Error::new(ErrorKind::LimitExceeded, message));
            }
        }
        drop(sender);
        let mut outcomes = Vec::new();
        loop {
            match receiver.recv_timeout(TICK) {
                Ok(Ok(outcome)) => outcomes.push(outcome),
                // A custom hash can unwind, and its caller needs the very payload.
                Ok(Err(payload)) => {
                    cancelled.store(true, Relaxed);
                    resume_unwind(payload)
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(outcomes),
            }
            if watch(outcomes.len()).is_break() {
                cancelled.store(true, Relaxed);
                return Err(Error::new(ErrorKind::Cancelled, "cancelled"));
            }
        }
    })
}
