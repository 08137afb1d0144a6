//! A cluster that changes while other threads look keys up.

use std::ops::Deref;
use std::sync::{Arc, Mutex, Weak};

use arc_swap::{ArcSwap, Guard};

use super::Cluster;
use super::recipe::Step;

/// A [`Cluster`] that any thread may change while others read it.
///
/// A change is made on a copy, which then replaces the cluster whole. So a reader sees the old
/// cluster or the new one, never a mix, and doesn't wait for the new ring.
///
/// ```
/// use shardhash::{Cluster, SharedCluster};
///
/// let shared = SharedCluster::new(Cluster::new(["a", "b"])?);
/// let before = shared.load();
/// shared.update(|cluster| cluster.add_server("c"))?;
/// assert_eq!(before.servers().len(), 2);
/// assert_eq!(shared.load().servers().len(), 3);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Debug)]
pub struct SharedCluster {
    current: ArcSwap<Cluster>,
    /// A ready copy of one state, so that a run of changes doesn't copy every server each time.
    /// Never waited for.
    spare: Mutex<Option<(Weak<Cluster>, Cluster)>>,
}

impl SharedCluster {
    /// Shares `cluster`.
    pub fn new(cluster: Cluster) -> Self {
        Self {
            current: ArcSwap::from_pointee(cluster),
            spare: Mutex::default(),
        }
    }

    /// The cluster as it is now. Later changes don't affect it.
    #[inline]
    pub fn load(&self) -> Snapshot {
        Snapshot(self.current.load())
    }

    /// Runs `change` on a copy of the cluster and, if it succeeds, puts the copy in its place.
    ///
    /// No lock is held: if another thread's change lands first, `change` runs again on that.
    ///
    /// Several changes in one call reach the readers together, or not at all:
    ///
    /// ```
    /// use shardhash::{Cluster, SharedCluster};
    ///
    /// let shared = SharedCluster::new(Cluster::new(["a", "b"])?);
    /// let outcome = shared.update(|cluster| {
    ///     cluster.add_server("c")?;
    ///     cluster.remove_server("not-listed")
    /// });
    /// assert!(outcome.is_err());
    /// assert_eq!(shared.load().servers().len(), 2);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// Whatever `change` returns; the cluster is then as it was.
    pub fn update<T, E>(
        &self,
        mut change: impl FnMut(&mut Cluster) -> Result<T, E>,
    ) -> Result<T, E> {
        loop {
            let old = self.current.load_full();
            let mut new = self.copy_of(&old);
            new.step_log = StepLog(Some(Vec::new()));
            let outcome = change(&mut new)?;
            let steps = new.step_log.0.take();
            // Until the first look-up, a run of changes builds no ring at all.
            if old.is_in_use() {
                new.prepare();
            }
            let new = Arc::new(new);
            let published = Arc::downgrade(&new);
            if Arc::ptr_eq(&self.current.compare_and_swap(&old, new), &old) {
                self.swap_spare(caught_up(old, steps).map(|copy| (published, copy)));
                return Ok(outcome);
            }
        }
    }

    fn copy_of(&self, state: &Arc<Cluster>) -> Cluster {
        match self.swap_spare(None) {
            Some((of, mut copy)) if of.as_ptr() == Arc::as_ptr(state) => {
                copy.compiled.clone_from(&state.compiled);
                copy
            }
            _ => Cluster::clone(state),
        }
    }

    fn swap_spare(
        &self,
        with: Option<(Weak<Cluster>, Cluster)>,
    ) -> Option<(Weak<Cluster>, Cluster)> {
        std::mem::replace(&mut *self.spare.try_lock().ok()?, with)
    }
}

/// The old state after the `steps` that made the new one, unless a reader still has it.
fn caught_up(old: Arc<Cluster>, steps: Option<Vec<Step>>) -> Option<Cluster> {
    let mut copy = Arc::into_inner(old)?;
    for step in steps? {
        copy.take_step(step).ok()?;
    }
    Some(copy)
}

/// The steps that a cluster takes during an update. One that replaces it has none, even a clone.
#[derive(Default)]
pub(super) struct StepLog(Option<Vec<Step>>);

impl StepLog {
    pub(super) fn note(&mut self, step: &Step) {
        if let Some(steps) = &mut self.0 {
            steps.push(step.clone());
        }
    }
}

impl Clone for StepLog {
    fn clone(&self) -> Self {
        Self(None)
    }
}

/// One state of a [`SharedCluster`]. It dereferences to that [`Cluster`].
///
/// An index means something only in the state that gave it, so use one snapshot for both steps:
///
/// ```
/// use shardhash::{Cluster, SharedCluster};
///
/// let shared = SharedCluster::new(Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?);
/// let cluster = shared.load();
/// let index = cluster.index("user:1")?;
/// shared.update(|cluster| cluster.remove_server("127.0.1.3"))?;
/// assert_eq!(cluster.servers()[index].host(), "127.0.1.3");
/// assert!(!cluster.is_same(&shared.load()));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Debug)]
pub struct Snapshot(Guard<Arc<Cluster>>);

impl Snapshot {
    /// Whether the two are the same state, with no change between them.
    #[inline]
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Clone for Snapshot {
    fn clone(&self) -> Self {
        Self(Guard::from_inner(Arc::clone(&self.0)))
    }
}

impl Deref for Snapshot {
    type Target = Cluster;

    #[inline]
    fn deref(&self) -> &Cluster {
        &self.0
    }
}

impl Cluster {
    fn is_in_use(&self) -> bool {
        self.compiled.get().is_some()
    }
}
