//! How many keys a batch takes at a time, and when it lets other threads run.

use std::cell::Cell;
use std::ops::Range;

use pyo3::prelude::*;
use shardhash::Cluster;
use shardhash_placement::threads::{JOB_KEYS, Threads};

use crate::errors::Result;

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

/// Fills `indexes` by the jobs that `make` gives for one range of it after another, and hands each
/// back to `end`, in order. A job that falls short is the last. Returns how many keys there were.
pub fn look_up_all<J: Job>(
    py: Python<'_>,
    cluster: &Cluster,
    threads: Threads,
    indexes: &mut [u32],
    mut make: impl FnMut(Range<usize>) -> Result<J>,
    mut end: impl FnMut(J),
) -> Result<usize> {
    // Built without the GIL, the ring could be half done when another thread calls `fork`.
    cluster.prepare();
    // Several threads get smaller jobs, so that they end together.
    let (span, size) = match threads {
        Threads::ONE => (CHUNK, CHUNK),
        _ => (SPAN, JOB_KEYS),
    };
    let (is_long, mut count) = (indexes.len() >= RELEASE_GIL_FROM, 0);
    let work = |(job, part): (J, &mut [u32])| (job.look_up(cluster, &mut part[..job.len()]), job);
    let kept_for = Cell::new(0);
    let unlocked = |run: &mut (dyn FnMut() + Send)| {
        kept_for.set(0);
        if is_long { py.detach(run) } else { run() }
    };
    for (start, span) in (0..).step_by(span).zip(indexes.chunks_mut(span)) {
        let parts = (start..).step_by(size).zip(span.chunks_mut(size));
        let jobs = parts.map_while(|(start, part)| {
            let job = (count == start).then(|| make(start..start + part.len()))?;
            Some(job.inspect(|job| count += job.len()).map(|job| (job, part)))
        });
        threads.in_order(jobs, &work, &unlocked, |(outcome, job)| {
            // If the other threads keep up, this one never has to work or wait.
            if kept_for.replace(kept_for.get() + job.len()) >= CHUNK {
                unlocked(&mut || ());
            }
            end(job);
            outcome
        })?;
        py.check_signals()?;
    }
    Ok(count)
}
