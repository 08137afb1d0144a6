//! The native half of `shardhash.translate`.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use shardhash::{KeyBatch, OwnKeys};

use crate::cluster::Cluster;
use crate::errors::guard;
use crate::{keys, reports};

/// Searches the client's options, and returns a `shardhash.Translation`.
#[pyfunction]
pub fn translate<'py>(
    cluster: &Bound<'py, Cluster>,
    client: &str,
    keys: Option<&Bound<'py, PyAny>>,
    is_stored: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let py = cluster.py();
    let mut own = OwnKeys::default();
    if let Some(keys) = keys {
        keys::check_container(keys)?;
        let objects = keys.try_iter()?.collect::<PyResult<Vec<_>>>()?;
        let keys = objects.iter().map(|key| keys::bytes(key.as_borrowed()));
        let keys = keys.collect::<PyResult<Vec<_>>>()?;
        if keys.is_empty() {
            return Err(PyValueError::new_err(
                "keys is empty; give some, or leave it out",
            ));
        }
        own.add(KeyBatch {
            is_stored,
            ..KeyBatch::of(&keys)
        });
    } else if is_stored {
        return Err(PyValueError::new_err(
            "stored=True is about the keys; give keys too",
        ));
    }
    guard(|| {
        let source = cluster.get().state()?.load();
        let found = py.detach(|| source.translate_for(client, own))?;
        Ok(reports::wrap_with_summary(py, "Translation", &found)?)
    })
}
