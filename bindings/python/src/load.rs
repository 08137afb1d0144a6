//! The native halves of `shardhash.load` and `shardhash.find`.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use shardhash::live::{self, FindOptions, LoadOptions};

use crate::cluster::Cluster;
use crate::errors::guard;
use crate::live::{Access, interruptible};
use crate::{convert, keys, reports, typed_keys};

type Object<'py> = Bound<'py, PyAny>;

/// Reads the cluster's servers, and returns a `shardhash.Load`.
#[pyfunction]
pub fn load<'py>(
    cluster: &Bound<'py, Cluster>,
    access: &Bound<'py, Access>,
    seconds: Option<f64>,
) -> PyResult<Object<'py>> {
    let (py, access) = (cluster.py(), &access.get().0);
    let duration = |seconds| convert::duration("watch", seconds, 10.0);
    let traffic = seconds.map(duration).transpose()?;
    guard(|| {
        let cluster = cluster.get().state()?.load();
        let found = interruptible(py, |watch| {
            let options = traffic
                .into_iter()
                .fold(LoadOptions::new(), LoadOptions::traffic);
            live::load(&cluster, access, options.watch(watch))
        })?;
        Ok(reports::wrap(py, "Load", &found)?)
    })
}

/// Asks the cluster's servers for a key, and returns a `shardhash.Finding`.
#[pyfunction]
pub fn find<'py>(
    cluster: &Bound<'py, Cluster>,
    access: &Bound<'py, Access>,
    key: &Object<'py>,
    stored: bool,
    delete_strays: bool,
) -> PyResult<Object<'py>> {
    let (py, access) = (cluster.py(), &access.get().0);
    let bytes = keys::bytes(key.as_borrowed())?;
    guard(|| {
        let cluster = cluster.get().state()?.load();
        // The wrong owner would have the right copy deleted.
        if !stored && typed_keys::index(&cluster, key.as_borrowed())? != cluster.index(bytes)? {
            let message = "this client places str and bytes keys apart, and the cluster describes \
                the other kind; give the key as that kind, or set key_type";
            return Err(PyValueError::new_err(message).into());
        }
        let found = interruptible(py, |watch| {
            let mut options = FindOptions::new().watch(watch);
            if stored {
                options = options.stored();
            }
            if delete_strays {
                options = options.delete_strays();
            }
            live::find(&cluster, access, bytes, options)
        })?;
        Ok(reports::wrap_with_summary(py, "Finding", &found)?)
    })
}
