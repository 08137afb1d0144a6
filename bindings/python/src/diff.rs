//! The native half of `Cluster.diff`.

use std::sync::OnceLock;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};
use shardhash::{Compared, Diff, DiffCounter, KeyBatch};

use crate::cluster::Cluster;
use crate::column::Column;
use crate::errors::Result;
use crate::keys;
use crate::pace::CHUNK;

type Object<'py> = Bound<'py, PyAny>;

pub fn diff<'py>(
    sides: [&Bound<'py, Cluster>; 2],
    keys: Option<&Object<'py>>,
    is_stored: bool,
) -> Result<Diff> {
    let py = sides[0].py();
    // Copies, which no thread changes.
    let copy = |cluster: &Bound<'py, Cluster>| -> PyResult<_> {
        Ok(cluster.call_method0("__copy__")?.cast_into::<Cluster>()?)
    };
    let sides = [copy(sides[0])?, copy(sides[1])?];
    let clusters = [
        sides[0].get().state()?.load(),
        sides[1].get().state()?.load(),
    ];
    clusters[0].check_comparable(&clusters[1])?;
    let raised = &OnceLock::new();
    // The cluster of a live cache rewrites keys in Python.
    let rewrites = sides.each_ref().map(|side| {
        let method = side.getattr("_stored").ok()?.unbind();
        Some(move |key: &[u8]| {
            let rewritten = Python::attach(|py| {
                let rewritten = method.call1(py, (String::from_utf8_lossy(key),))?;
                Ok(keys::bytes(rewritten.bind_borrowed(py))?.to_vec())
            });
            rewritten
                .map_err(|error: PyErr| raised.set(error))
                .unwrap_or_default()
        })
    });
    let compared = [0, 1].map(|side| Compared {
        cluster: &clusters[side],
        rewrite: rewrites[side].as_ref().map(|rewrite| rewrite as _),
    });
    let mut counter = py.detach(|| DiffCounter::new(compared[0], compared[1]));
    let diff = match keys {
        None if is_stored => {
            return Err(
                PyValueError::new_err("stored=True is about the keys; give keys too").into(),
            );
        }
        None => py.detach(|| counter.of_all_keys()),
        Some(keys) => {
            count(&mut counter, &sides, compared, keys, is_stored)?;
            py.detach(|| counter.finish())
        }
    };
    if let Some(error) = raised.get() {
        return Err(error.clone_ref(py).into());
    }
    if diff.keys == Some(0) {
        let message = "keys is empty; give some, or leave it out to count all";
        return Err(PyValueError::new_err(message).into());
    }
    Ok(diff)
}

/// Reads the keys once, since they may be a stream.
fn count<'py>(
    counter: &mut DiffCounter,
    sides: &[Bound<'py, Cluster>; 2],
    compared: [Compared; 2],
    keys: &Object<'py>,
    is_stored: bool,
) -> Result<()> {
    let py = keys.py();
    keys::check_container(keys)?;
    // A user's subclass may rewrite keys in its `index_many`.
    let is_known = |side: usize| {
        sides[side].is_exact_instance_of::<Cluster>() || compared[side].rewrite.is_some()
    };
    let are_known = is_known(0) && is_known(1);
    let needs_bytes = is_stored || (are_known && counter.compares_as_stored());
    let is_framework = |side: &Compared| side.rewrite.is_some() || side.cluster.is_framework();
    let has_framework = compared.iter().any(is_framework);
    let is_typed = |side: &Compared| side.cluster.tells_text_from_bytes() && !is_framework(side);
    let ignores_types = are_known && !compared.iter().any(is_typed);
    let mut add = |keys: &[&[u8]]| -> Result<()> {
        for key in keys.iter().filter(|_| is_stored) {
            counter.owner_of_stored_keys().index_stored(key)?;
        }
        let batch = KeyBatch {
            is_stored,
            ..KeyBatch::of(keys)
        };
        let [old, new] = py.detach(|| counter.add_checked(batch))?;
        compared[0].cluster.check_all_placed(&old)?;
        compared[1].cluster.check_all_placed(&new)?;
        Ok(py.check_signals()?)
    };
    let keys = match Column::of(keys)? {
        Some(column) => {
            if needs_bytes || (ignores_types && !(has_framework && column.is_binary())) {
                return column.for_each(py, |run| add(&run.keys()?));
            }
            PyTuple::new(py, column.objects(py)?)?
        }
        None => py
            .get_type::<PyTuple>()
            .call1((keys,))?
            .cast_into()
            .map_err(PyErr::from)?,
    };
    let is_plain = |key: Borrowed<'_, '_, PyAny>| {
        key.is_instance_of::<PyString>() || (!has_framework && keys::bytes(key).is_ok())
    };
    if needs_bytes || (ignores_types && keys.iter_borrowed().all(is_plain)) {
        let keys: Vec<_> = keys
            .iter_borrowed()
            .map(keys::bytes)
            .collect::<PyResult<_>>()?;
        return keys.chunks(CHUNK).try_for_each(add);
    }
    let indexes = |side: usize| sides[side].call_method1("index_many", (&keys,))?.extract();
    let (old, new): (Vec<u32>, Vec<u32>) = (indexes(0)?, indexes(1)?);
    counter.add_indexes(&old, &new);
    Ok(())
}
