//! What a Python `Cluster` holds: the core's cluster, and the Python objects that go with it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use shardhash::{Advice, Cluster, SharedCluster, Snapshot};

use crate::custom_hash::HashFunction;
use crate::errors::Result;
use crate::server::Server;

/// A ring that calls a Python function is built before any other thread can see it. Built at the
/// first look-up, it would wait for the GIL while a thread that held the GIL waited for the ring.
///
/// No Python code runs while either mutex is held.
pub struct State {
    shared: SharedCluster,
    /// Every hash function given so far, so that the one in use can be read back.
    functions: Mutex<Vec<HashFunction>>,
    /// Whether there are any, for a call that has no time to lock.
    has_functions: AtomicBool,
    /// The `Server` objects last asked for, and the snapshot that they belong to.
    servers: Mutex<Option<(Snapshot, Py<PyTuple>)>>,
}

impl State {
    /// The state of the cluster that `make` returns. It runs without the GIL.
    pub fn new(
        py: Python<'_>,
        functions: Vec<HashFunction>,
        make: impl Send + FnOnce() -> shardhash::Result<Cluster>,
    ) -> Result<Self> {
        let cluster = py.detach(|| make().inspect(|made| prepare_if_any(made, &functions)))?;
        warn(py, &cluster, &[])?;
        Ok(Self::of(cluster, functions))
    }

    fn of(cluster: Cluster, functions: Vec<HashFunction>) -> Self {
        Self {
            shared: SharedCluster::new(cluster),
            has_functions: AtomicBool::new(!functions.is_empty()),
            functions: Mutex::new(functions),
            servers: Mutex::default(),
        }
    }

    /// A separate state, for what `derive` makes of this one's cluster.
    pub fn derive(&self, py: Python<'_>, derive: fn(&Cluster) -> Cluster) -> Result<Self> {
        let (cluster, functions) = (self.load(), self.functions());
        let derived = py.detach(|| {
            let derived = derive(&cluster);
            prepare_if_any(&derived, &functions);
            derived
        });
        Ok(Self::of(derived, functions))
    }

    #[inline]
    pub fn load(&self) -> Snapshot {
        self.shared.load()
    }

    /// Covers any snapshot loaded before this call.
    pub fn functions(&self) -> Vec<HashFunction> {
        lock(&self.functions).clone()
    }

    /// Whether a look-up in a snapshot loaded before this call might run Python code.
    #[inline]
    pub fn has_functions(&self) -> bool {
        self.has_functions.load(Ordering::Acquire)
    }

    /// Makes a change, which brings in `functions`, without the GIL.
    pub fn change(
        &self,
        py: Python<'_>,
        functions: &[HashFunction],
        change: impl Sync + Fn(&mut Cluster) -> shardhash::Result<()>,
    ) -> Result<()> {
        lock(&self.functions).extend_from_slice(functions);
        (self.has_functions).fetch_or(!functions.is_empty(), Ordering::Release);
        // Once a cluster has a ring, `update` builds the next one before it shows it.
        let change = |cluster: &mut Cluster| {
            change(cluster).inspect(|()| prepare_if_any(cluster, functions))
        };
        let known = self.load().untried_warnings();
        py.detach(|| self.shared.update(change))?;
        Ok(warn(py, &self.load(), &known)?)
    }

    /// The `Server` objects of `snapshot`.
    pub fn servers<'py>(
        &self,
        py: Python<'py>,
        snapshot: &Snapshot,
    ) -> PyResult<Bound<'py, PyTuple>> {
        if let Some((owner, servers)) = &*lock(&self.servers)
            && owner.is_same(snapshot)
        {
            return Ok(servers.bind(py).clone());
        }
        let servers = PyTuple::new(py, snapshot.servers().iter().cloned().map(Server))?;
        let stale = lock(&self.servers).replace((snapshot.clone(), servers.clone().unbind()));
        drop(stale);
        Ok(servers)
    }
}

/// Gives a `UserWarning` for each of the cluster's warnings that isn't `known`.
fn warn(py: Python<'_>, cluster: &Cluster, known: &[Advice]) -> PyResult<()> {
    let is_new = |advice: &Advice| known.iter().all(|old| old.message != advice.message);
    if !cluster.untried_warnings().iter().any(is_new) {
        return Ok(());
    }
    for advice in cluster.warnings().into_iter().filter(is_new) {
        let warn = py.import("warnings")?.getattr("warn")?;
        warn.call1((format!("{advice} [{}]", advice.code),))?;
    }
    Ok(())
}

fn prepare_if_any(cluster: &Cluster, functions: &[HashFunction]) {
    if !functions.is_empty() {
        cluster.prepare();
    }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
