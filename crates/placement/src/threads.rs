//! Sharing a large batch among threads.
//!
//! The threads last for one call, and nothing is kept between calls. So a child of `fork` has no
//! pool to miss, and no lock to wait for.

use std::collections::VecDeque;
use std::num::NonZero;
use std::sync::{Mutex, mpsc};
use std::thread;

/// More are not started, however many are asked for.
const MOST_THREADS: usize = 256;

/// The keys in a job. Starting a thread takes as long as some thousand.
pub const JOB_KEYS: usize = 1 << 14;

/// Enough that no thread runs out while the caller's does a job itself.
const WAITING_JOBS_A_THREAD: usize = 6;

/// Given, so that starting a thread reads no environment variable.
const STACK_BYTES: usize = 2 << 20;

/// The most threads that work may have, the caller's included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Threads(usize);

/// Runs what it is given, for a caller that has a lock to let go of while it works or waits.
pub type Unlocked<'a> = &'a dyn Fn(&mut (dyn FnMut() + Send));

impl Threads {
    /// The caller's alone.
    pub const ONE: Self = Self(1);

    /// At most `count`, or for 0 one for each core that the process may use.
    pub fn at_most(count: usize) -> Self {
        Self(count)
    }

    fn count(self) -> usize {
        let cores = || thread::available_parallelism().map_or(1, NonZero::get);
        NonZero::new(self.0)
            .map_or_else(cores, NonZero::get)
            .min(MOST_THREADS)
    }

    /// Gives `work` parts of `results`, one for each key, and the position at which each starts.
    /// Returns whether it returned true for any.
    #[inline]
    pub fn any_in_parts<T: Send>(
        self,
        results: &mut [T],
        work: impl Sync + Fn(usize, &mut [T]) -> bool,
    ) -> bool {
        if self == Self::ONE || results.len() < 2 * JOB_KEYS {
            return work(0, results);
        }
        let (parts, mut any) = (
            (0..).step_by(JOB_KEYS).zip(results.chunks_mut(JOB_KEYS)),
            false,
        );
        let Ok(()) = self.in_order(
            parts.map(Ok::<_, std::convert::Infallible>),
            &|(start, part)| work(start, part),
            &|run| run(),
            |outcome| {
                any |= outcome;
                Ok(())
            },
        );
        any
    }

    /// Has any thread `work` on each of `jobs`, and gives `take` the results in order. The jobs are
    /// made and taken on this thread, which works too. Each job after the first starts a thread, as
    /// far as this allows and the system does.
    ///
    /// # Errors
    /// The first that a loop over the jobs would meet. A few later jobs may have been made.
    pub fn in_order<J: Send, R: Send, E>(
        self,
        jobs: impl Iterator<Item = Result<J, E>>,
        work: &(dyn Fn(J) -> R + Sync),
        unlocked: Unlocked,
        mut take: impl FnMut(R) -> Result<(), E>,
    ) -> Result<(), E> {
        // Counting the cores takes as long as a small job.
        let is_alone = jobs.size_hint().1.is_some_and(|most| most < 2);
        let (count, mut jobs) = (if is_alone { 1 } else { self.count() }, jobs.fuse());
        let most_waiting = 1 + (count - 1) * WAITING_JOBS_A_THREAD;
        let (to_queue, queue) = mpsc::channel::<(J, mpsc::SyncSender<R>)>();
        let queue = Mutex::new(queue);
        let run = |(job, to): (J, mpsc::SyncSender<R>)| drop(to.send(work(job)));
        let serve = || std::iter::from_fn(|| queue.lock().ok()?.recv().ok()).for_each(run);
        // A thread that holds the lock is about to take whatever is there.
        let spare_job = || queue.try_lock().ok()?.try_recv().ok();
        thread::scope(|scope| {
            let (mut waiting, mut last, mut others) = (VecDeque::new(), None, Vec::new());
            let mut may_start = count - 1;
            let outcome = loop {
                while last.is_none() && waiting.len() < most_waiting {
                    let job = match jobs.next() {
                        Some(Ok(job)) => job,
                        ended => {
                            last = Some(ended.map_or(Ok(()), |failed| failed.map(drop)));
                            break;
                        }
                    };
                    let (to, from) = mpsc::sync_channel(1);
                    to_queue.send((job, to)).expect("the queue is open");
                    waiting.push_back(from);
                    if may_start > 0 && waiting.len() > 1 {
                        let builder = thread::Builder::new().stack_size(STACK_BYTES);
                        others.extend(builder.spawn_scoped(scope, serve));
                        may_start -= 1;
                    }
                }
                let Some(mut first) = waiting.pop_front() else {
                    break last.unwrap_or(Ok(()));
                };
                let (mut result, first) = (first.try_recv().ok(), &mut first);
                if result.is_none() {
                    let (result, run, spare_job) = (&mut result, &run, &spare_job);
                    unlocked(&mut move || {
                        while result.is_none() && spare_job().map(run).is_some() {
                            *result = first.try_recv().ok();
                        }
                        *result = result.take().or_else(|| first.recv().ok());
                    });
                }
                // With no result a thread has panicked, and joining it passes that on.
                if let ended @ (None | Some(Err(_))) = result.map(&mut take) {
                    break ended.unwrap_or(Ok(()));
                }
            };
            drop(to_queue);
            // The scope alone would return before the threads have ended.
            for ended in Vec::from_iter(others.into_iter().map(|other| other.join())) {
                ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            }
            outcome
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn every_part_is_worked_on_once_and_by_no_more_threads_than_were_asked_for() {
        for (threads, keys, most) in [(1, 100_000, 1), (3, 200_001, 3), (3, 2 * JOB_KEYS - 1, 1)] {
            let (mut results, seen) = (vec![0; keys], Mutex::new(HashSet::new()));
            let any = Threads::at_most(threads).any_in_parts(&mut results, |start, part| {
                seen.lock().unwrap().insert(thread::current().id());
                (start..).zip(part).for_each(|(at, result)| *result += at);
                start == 0
            });
            assert!(any && results.into_iter().eq(0..keys));
            let seen = seen.into_inner().unwrap();
            assert!(seen.len() <= most && (most > 1 || seen.contains(&thread::current().id())));
        }
    }

    #[test]
    fn small_jobs_run_side_by_side() {
        let (together, mut taken) = (Barrier::new(3), Vec::new());
        // The first three wait for each other, so one thread alone would never end.
        let meet = |job| ((job < 3).then(|| together.wait()), job).1;
        let take = |job| {
            taken.push(job);
            Ok::<_, ()>(())
        };
        let outcome = Threads::at_most(4).in_order((0..6).map(Ok), &meet, &|run| run(), take);
        assert_eq!((outcome, taken), (Ok(()), Vec::from_iter(0..6)));
    }

    #[test]
    fn small_failures_come_in_order_and_after_the_earlier_results() {
        for threads in [0, 1, 2, 5] {
            for (bad_job, bad_result) in [(40, 45), (45, 40), (0, 9), (9, 0), (99, 99)] {
                let jobs = (0..50).map(|job| if job == bad_job { Err(job) } else { Ok(job) });
                let mut taken = Vec::new();
                let take = |job| (job != bad_result).then(|| taken.push(job)).ok_or(job);
                let outcome =
                    Threads::at_most(threads).in_order(jobs, &|job| job, &|run| run(), take);
                let first = bad_job.min(bad_result);
                assert_eq!(outcome, if first < 50 { Err(first) } else { Ok(()) });
                assert_eq!(taken, Vec::from_iter(0..first.min(50)));
            }
        }
    }

    #[test]
    fn a_panic_on_any_thread_reaches_the_caller() {
        for bad in [0, 1, 7, 19] {
            let work = |job| assert!(job != bad, "a bug");
            let jobs = (0..20).map(Ok::<_, ()>);
            let run = || Threads::at_most(3).in_order(jobs, &work, &|run| run(), Ok);
            let panic = std::panic::catch_unwind(run).unwrap_err();
            assert_eq!(panic.downcast_ref(), Some(&"a bug"));
        }
    }
}
