//! How many keys a batch takes at a time, and when it lets other threads run.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ops::Range;

use pyo3::prelude::*;
use pyo3::types::PySequence;
use shardhash::Cluster;
use shardhash_placement::threads::{JOB_KEYS, Threads};

use crate::errors::Result;
use crate::index_array;

/// Keys looked up for each release of the GIL. Taking it back from a busy thread takes 5 ms, so
/// this is large.
pub const CHUNK: usize = 1 << 16;

/// Keys that several threads share between two checks for a signal. Its handler may call `fork`, so
/// the threads have to end first.
pub const SPAN: usize = 1 << 21;

/// Fewer keys than this take too little time for another thread to gain by it.
pub const RELEASE_GIL_FROM: usize = 2048;

/// Some keys that can be looked up without the GIL.
pub trait Job: Send {
    fn len(&self) -> usize;

    /// Writes an index for each key.
    fn look_up(&self, cluster: &Cluster, indexes: &mut [u32]) -> Result<()>;
}

/// Looks `count` keys up, by the jobs that `make` gives for one range of them after another. One
/// that falls short is the last. Each comes with what holds its keys, which outlasts the job and
/// then goes to `end` with an array of their indexes, in order.
///
/// Fresh pages cost a fifth of a look-up. So a job has a small array of its own, and this thread
/// can join those while the others work.
pub fn look_up_all<'py, J: Job, Keys>(
    py: Python<'py>,
    cluster: &Cluster,
    threads: Threads,
    count: usize,
    mut make: impl FnMut(Range<usize>) -> Result<(J, Keys)>,
    mut end: impl FnMut(Keys, Bound<'py, PySequence>) -> Result<()>,
) -> Result<()> {
    // Several threads get smaller jobs, so that they end together.
    let (span, size) = match threads {
        Threads::ONE => (CHUNK, CHUNK),
        _ => (SPAN, JOB_KEYS),
    };
    let (is_long, mut made) = (count >= RELEASE_GIL_FROM, 0);
    let held = RefCell::new(VecDeque::new());
    let mut next_job = |start: usize| {
        let job = (made == start).then(|| make(start..count.min(start + size)))?;
        Some(job.and_then(|(job, keys)| {
            made += job.len();
            // SAFETY: the array leaves `held` only once its job has ended, or all jobs have.
            let (array, indexes) = unsafe { index_array::to_fill(py, job.len()) }?;
            held.borrow_mut().push_back((keys, array));
            Ok((job, indexes))
        }))
    };
    let work = |(job, indexes): (J, &mut [u32])| (job.look_up(cluster, indexes), job);
    let kept_for = Cell::new(0);
    let unlocked = |run: &mut (dyn FnMut() + Send)| {
        kept_for.set(0);
        if is_long { py.detach(run) } else { run() }
    };
    for start in (0..count).step_by(span) {
        let jobs = (start..count.min(start + span))
            .step_by(size)
            .map_while(&mut next_job);
        threads.in_order(jobs, &work, &unlocked, |(outcome, job)| {
            // If the other threads keep up, this one never has to work or wait.
            if kept_for.replace(kept_for.get() + job.len()) >= CHUNK {
                unlocked(&mut || ());
            }
            drop(job);
            let (keys, array) = held.borrow_mut().pop_front().expect("one for each job");
            outcome.and_then(|()| end(keys, array))
        })?;
        py.check_signals()?;
    }
    Ok(())
}
