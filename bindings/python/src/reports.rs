//! The core's reports as the package's classes.

use std::fmt::Display;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyDict, PyList, PyTuple};
use serde::Serialize;

use crate::cluster::Cluster;
use crate::column::Column;
use crate::errors::Result;
use crate::keys;
use crate::plain::to_plain;
use crate::server::Server;
use crate::state::State;
use crate::typed_keys::Typed;

type Object<'py> = Bound<'py, PyAny>;

/// `report` as an instance of the public `class`, whose annotations say what each field becomes.
pub fn wrap<'py>(py: Python<'py>, class: &str, report: &impl Serialize) -> PyResult<Object<'py>> {
    static MAKER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let maker = MAKER.import(py, "shardhash._wrapping", "maker")?;
    maker.call1((class,))?.call1((to_plain(py, report)?,))
}

/// [`wrap`] for a class whose `str()` is the sentence that the report prints as.
pub fn wrap_with_summary<'py, T: Serialize + Display>(
    py: Python<'py>,
    class: &str,
    report: &T,
) -> PyResult<Object<'py>> {
    #[derive(Serialize)]
    struct WithSummary<'a, T> {
        #[serde(flatten)]
        report: &'a T,
        _summary: String,
    }
    let _summary = report.to_string();
    wrap(py, class, &WithSummary { report, _summary })
}

pub fn explain<'py>(state: &State, key: &Object<'py>) -> Result<Object<'py>> {
    let py = key.py();
    let why = state
        .load()
        .explain_typed(Typed::new(key.as_borrowed())?.key())?;
    // People call this one in a loop, and `wrap` would take a third longer.
    static CLASS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    Ok(CLASS.import(py, "shardhash", "Explanation")?.call1((
        Server(why.server),
        why.index,
        PyBytes::new(py, &why.hashed),
        why.hash_name,
        why.hash,
        why.point,
        why.reason,
    ))?)
}

pub fn shares<'py>(py: Python<'py>, state: &State) -> Result<Bound<'py, PyDict>> {
    let cluster = state.load();
    let shares = py.detach(|| cluster.shares()).shares;
    let sums = PyDict::new(py);
    for (server, share) in state.servers(py, &cluster)?.iter().zip(shares) {
        let earlier: Option<f64> = sums
            .get_item(&server)?
            .map(|sum| sum.extract())
            .transpose()?;
        sums.set_item(server, earlier.unwrap_or(0.0) + share)?;
    }
    Ok(sums)
}

pub fn advice<'py>(py: Python<'py>, state: &State) -> Result<Bound<'py, PyList>> {
    let cluster = state.load();
    let advice = py.detach(|| cluster.advice()).into_iter();
    let advice = advice.map(|found| wrap(py, "Advice", &found));
    Ok(PyList::new(py, advice.collect::<PyResult<Vec<_>>>()?)?)
}

pub fn diff<'py>(
    old: &Bound<'py, Cluster>,
    new: &Bound<'py, Cluster>,
    keys: Option<&Object<'py>>,
) -> Result<Object<'py>> {
    let py = old.py();
    let diff = match keys {
        Some(keys) => diff_keys(old, new, keys)?,
        None => {
            let (old, new) = (old.get().state()?.load(), new.get().state()?.load());
            old.check_comparable(&new)?;
            py.detach(|| old.diff(&new))
        }
    };
    Ok(wrap(py, "Diff", &diff)?)
}

fn diff_keys<'py>(
    old: &Bound<'py, Cluster>,
    new: &Bound<'py, Cluster>,
    keys: &Object<'py>,
) -> Result<shardhash::Diff> {
    let py = keys.py();
    keys::refuse_single("keys", keys)?;
    // Copies, which no thread changes.
    let copy = |cluster: &Bound<'py, Cluster>| -> PyResult<_> {
        Ok(cluster.call_method0("__copy__")?.cast_into::<Cluster>()?)
    };
    let sides = [copy(old)?, copy(new)?];
    let [before, after] = both_indexes(&sides, keys)?;
    if before.is_empty() {
        let message = "keys is empty; give some, or leave it out to count all";
        return Err(PyValueError::new_err(message).into());
    }
    let (old, new) = (
        sides[0].get().state()?.load(),
        sides[1].get().state()?.load(),
    );
    Ok(py.detach(|| old.diff_indexes(&new, &before, &after)))
}

/// Each key's index on both sides. The keys are read once, since they may be a stream.
fn both_indexes<'py>(
    sides: &[Bound<'py, Cluster>; 2],
    keys: &Object<'py>,
) -> Result<[Vec<u32>; 2]> {
    let py = keys.py();
    let are_plain = (sides.iter()).all(|side| side.is_exact_instance_of::<Cluster>());
    let mut both = [Vec::new(), Vec::new()];
    let keys = match Column::of(keys)? {
        Some(column) if are_plain => {
            column.for_each(py, |run| {
                for (side, indexes) in sides.iter().zip(&mut both) {
                    indexes.extend(run.indexes(py, &side.get().state()?.load())?);
                }
                Ok(())
            })?;
            return Ok(both);
        }
        Some(column) => PyTuple::new(py, column.objects(py)?)?.into_any(),
        None => py.get_type::<PyTuple>().call1((keys,))?,
    };
    // Through `index_many`, since a subclass may rewrite keys.
    for (side, indexes) in sides.iter().zip(&mut both) {
        *indexes = side.call_method1("index_many", (&keys,))?.extract()?;
    }
    Ok(both)
}
