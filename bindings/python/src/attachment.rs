//! The native half of the adapters: what steers pylibmc's libmemcached, and a cluster's prefixes.

use std::ffi::{c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use arc_swap::ArcSwapOption;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use shardhash::SharedCluster;

use crate::cluster::Cluster;
use crate::errors::guard;
use crate::state::{State, lock};

struct Steering {
    attached: shardhash::Attachment,
    current: SharedCluster,
}

/// What a handle points to. pylibmc's own `clone` copies that pointer unseen, so a slot is never
/// freed, only emptied and used again.
type Slot = &'static ArcSwapOption<Steering>;

/// Only locked with the GIL held, and so never waited for.
static EMPTY_SLOTS: Mutex<Vec<Slot>> = Mutex::new(Vec::new());

/// A copy of a cluster, whose servers can be marked down while clients look keys up in it.
#[pyclass(frozen, module = "shardhash._native")]
pub struct Attachment {
    steering: Arc<Steering>,
    slot: Slot,
}

impl Drop for Attachment {
    fn drop(&mut self) {
        self.slot.store(None);
        lock(&EMPTY_SLOTS).push(self.slot);
    }
}

/// # Safety
/// `context` is a [`Slot`], and `key` has `length` bytes.
unsafe extern "C" fn index(key: *const c_char, length: usize, context: *mut c_void) -> u32 {
    // SAFETY: by this function's contract. An empty key may have no address.
    let (slot, key): (Slot, _) = unsafe {
        let bytes = (length > 0).then(|| std::slice::from_raw_parts(key.cast(), length));
        (&*context.cast(), bytes.unwrap_or_default())
    };
    let look_up = || match &*slot.load() {
        Some(steering) => steering.attached.index_in(&steering.current.load(), key),
        None => 0,
    };
    catch_unwind(AssertUnwindSafe(look_up)).unwrap_or(0)
}

#[pymethods]
impl Attachment {
    #[new]
    fn new(cluster: &Cluster, is_binary: bool) -> PyResult<Self> {
        guard(|| {
            let (cluster, state) = (cluster.state()?.load(), cluster.state()?);
            if state.has_functions() {
                return Err(PyValueError::new_err(
                    "the cluster's hash is a Python function, whose errors libmemcached would take \
                     for a server; give a cluster with a built-in hash",
                )
                .into());
            }
            let attached = shardhash::Attachment::new(&cluster)?;
            attached.check_handle(is_binary, 0)?;
            let current = SharedCluster::new(attached.cluster().clone());
            let steering = Arc::new(Steering { attached, current });
            let slot = lock(&EMPTY_SLOTS).pop();
            let slot = slot.unwrap_or_else(|| Box::leak(Box::default()));
            slot.store(Some(Arc::clone(&steering)));
            Ok(Self { steering, slot })
        })
    }

    /// The addresses of libhashkit's `function` and `context`. They steer as long as this object lasts.
    #[getter]
    fn pointers(&self) -> (usize, usize) {
        let function: unsafe extern "C" fn(_, _, _) -> _ = index;
        (function as usize, std::ptr::from_ref(self.slot) as usize)
    }

    #[getter]
    fn namespace<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        PyBytes::new(py, self.steering.attached.namespace())
    }

    #[getter]
    fn replicas(&self) -> u32 {
        self.steering.attached.replicas()
    }

    /// Each server's host, as it is dialled, and its port, which is 0 for a socket.
    #[getter]
    fn addresses(&self) -> Vec<(&str, u16)> {
        let servers = self.steering.attached.cluster().servers().iter();
        servers.map(shardhash::Server::address).collect()
    }

    /// Marks the server at `index`, and returns whether it had been otherwise.
    fn mark(&self, index: usize, down: bool) -> PyResult<bool> {
        guard(|| {
            let server = &self.steering.attached.cluster().servers()[index];
            let mark = |cluster: &mut shardhash::Cluster| {
                let was_down = cluster.down().contains(&server);
                match down {
                    true => cluster.mark_down(server),
                    false => cluster.mark_up(server),
                }
                .map(|()| was_down != down)
            };
            Ok(self.steering.current.update(mark)?)
        })
    }

    /// A copy of the cluster as it is now.
    fn cluster(&self, py: Python<'_>) -> PyResult<Cluster> {
        let copy = || Ok(shardhash::Cluster::clone(&self.steering.current.load()));
        guard(|| Ok(State::new(py, Vec::new(), copy)?.into()))
    }
}

/// For a client that can only put a prefix before each key: the cluster beneath any Django, that
/// cluster's prefix, and the whole prefix.
#[pyfunction]
pub fn unwrap_cluster(py: Python<'_>, cluster: &Cluster) -> PyResult<(Cluster, Vec<u8>, Vec<u8>)> {
    guard(|| {
        let (cluster, state) = (cluster.state()?.load(), cluster.state()?);
        let beneath = State::new(py, state.functions(), || cluster.beneath_django())?;
        let [own, whole] = [&beneath.load(), &cluster].map(|one| one.storage().whole_prefix());
        Ok((beneath.into(), own, whole))
    })
}
