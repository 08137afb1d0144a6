//! A cluster that changes while other threads look keys up.

use std::ops::Deref;
use std::sync::Arc;

use arc_swap::{ArcSwap, Guard};

use super::Cluster;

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
pub struct SharedCluster(ArcSwap<Cluster>);

impl SharedCluster {
    /// Shares `cluster`.
    pub fn new(cluster: Cluster) -> Self {
        Self(ArcSwap::from_pointee(cluster))
    }

    /// The cluster as it is now. Later changes don't affect it.
    #[inline]
    pub fn load(&self) -> Snapshot {
        Snapshot(self.0.load())
    }

    /// Runs `change` on a copy of the cluster and, if it succeeds, puts the copy in its place.
    ///
    /// No lock is held: if another thread's change lands first, `change` runs again on that.
    ///
    /// # Errors
    /// Whatever `change` returns; the cluster is then as it was.
    pub fn update<T, E>(
        &self,
        mut change: impl FnMut(&mut Cluster) -> Result<T, E>,
    ) -> Result<T, E> {
        loop {
            let old = self.0.load_full();
            let mut new = Cluster::clone(&old);
            let outcome = change(&mut new)?;
            // Until the first look-up, a run of changes builds no ring at all.
            if old.is_in_use() {
                new.prepare();
            }
            if Arc::ptr_eq(&self.0.compare_and_swap(&old, Arc::new(new)), &old) {
                return Ok(outcome);
            }
        }
    }
}

/// One state of a [`SharedCluster`]. It dereferences to that [`Cluster`].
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
        self.placement.get().is_some()
    }
}
