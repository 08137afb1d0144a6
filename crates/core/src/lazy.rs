//! A value made at its first use, for which a child of `fork` never waits.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};
use std::{fmt, process, thread};

use once_cell::race::OnceBox;

/// A descendant can have its ancestor's process id, as in a new PID namespace. So no wait is endless,
/// though this is several times what the largest ring takes.
const LONGEST_WAIT: Duration = Duration::from_secs(if cfg!(test) { 5 } else { 30 });
const SHORTEST_PAUSE: Duration = Duration::from_micros(200);
const LONGEST_PAUSE: Duration = Duration::from_millis(20);
const NO_PROCESS: u32 = 0;

/// As `OnceLock`, whose lock stays held for ever in a child that is forked while another thread
/// makes the value. Clones share the value.
pub(crate) struct Lazy<T> {
    value: OnceBox<Arc<T>>,
    /// The process that is making it. Its other threads wait, so that they don't each build a ring.
    maker: AtomicU32,
}

impl<T> Lazy<T> {
    pub(crate) const fn new() -> Self {
        Self {
            value: OnceBox::new(),
            maker: AtomicU32::new(NO_PROCESS),
        }
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        self.value.get().map(Arc::as_ref)
    }

    #[inline]
    pub(crate) fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        self.get().unwrap_or_else(|| self.init(make))
    }

    #[cold]
    fn init(&self, make: impl FnOnce() -> T) -> &T {
        let _turn = Turn::wait(&self.maker, &|| self.get().is_some());
        self.value.get_or_init(|| Box::new(Arc::new(make())))
    }

    pub(crate) fn take(&mut self) -> Option<Arc<T>> {
        let value = Arc::clone(self.value.get()?);
        *self = Self::new();
        Some(value)
    }
}

/// A thread's turn to make the value. It ends after a panic too.
struct Turn<'a>(&'a AtomicU32);

impl<'a> Turn<'a> {
    fn wait(maker: &'a AtomicU32, is_made: &dyn Fn() -> bool) -> Self {
        let (own, start) = (process::id(), Instant::now());
        while !is_made()
            && maker.swap(own, Ordering::AcqRel) == own
            && start.elapsed() < LONGEST_WAIT
        {
            // Ever longer, so that many waiters leave the maker its core.
            thread::sleep(start.elapsed().clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
        }
        Self(maker)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.store(NO_PROCESS, Ordering::Release);
    }
}

impl<T> From<Arc<T>> for Lazy<T> {
    fn from(value: Arc<T>) -> Self {
        Self {
            value: OnceBox::with_value(Box::new(value)),
            maker: AtomicU32::new(NO_PROCESS),
        }
    }
}

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Clone for Lazy<T> {
    fn clone(&self) -> Self {
        self.value.get().cloned().map_or_else(Self::new, Self::from)
    }
}

impl<T: fmt::Debug> fmt::Debug for Lazy<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_of_one_process_make_it_once() {
        let (lazy, made) = (Lazy::new(), AtomicU32::new(0));
        let make = || {
            thread::sleep(Duration::from_millis(20));
            made.fetch_add(1, Ordering::Relaxed)
        };
        thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(|| assert_eq!(*lazy.get_or_init(make), 0));
            }
        });
        assert_eq!(made.into_inner(), 1);
    }

    #[test]
    fn a_panic_ends_the_turn() {
        let lazy = Lazy::<u32>::new();
        let failed = thread::scope(|scope| scope.spawn(|| *lazy.get_or_init(|| panic!())).join());
        assert!(failed.is_err());
        assert_eq!(lazy.maker.load(Ordering::Acquire), NO_PROCESS);
    }

    #[test]
    fn a_maker_that_is_gone_and_had_our_process_id_is_given_up() {
        let lazy = Lazy::new();
        lazy.maker.store(process::id(), Ordering::Release);
        assert_eq!(*lazy.get_or_init(|| 7), 7);
    }
}
