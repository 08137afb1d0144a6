//! The core's explanations, shares, advice and diffs as the classes of `shardhash._reports`.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyTuple};

use crate::cluster::Cluster;
use crate::errors::Result;
use crate::keys;
use crate::server::Server;
use crate::state::State;
use crate::typed_keys::Typed;

type Object<'py> = Bound<'py, PyAny>;

fn class<'py>(py: Python<'py>, name: &str) -> PyResult<Object<'py>> {
    py.import("shardhash._reports")?.getattr(name)
}

pub fn explain<'py>(state: &State, key: &Object<'py>) -> Result<Object<'py>> {
    let py = key.py();
    let why = state
        .load()
        .explain_typed(Typed::new(key.as_borrowed())?.key())?;
    let hashed = PyBytes::new(py, &why.hashed);
    let server = Server(why.server);
    let fields = (
        server,
        why.index,
        hashed,
        why.hash_name,
        why.hash,
        why.point,
        why.reason,
    );
    Ok(class(py, "Explanation")?.call1(fields)?)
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
    let (cluster, class) = (state.load(), class(py, "Advice")?);
    let advice = py.detach(|| cluster.advice()).into_iter();
    let advice = advice.map(|found| class.call1((found.code, found.message, found.mend)));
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
            py.detach(|| old.diff(&new))
        }
    };
    let (class_of_move, moves) = (class(py, "Move")?, diff.moves.into_iter());
    let moves = moves.map(|m| class_of_move.call1((Server(m.source), Server(m.target), m.share)));
    let moves = PyTuple::new(py, moves.collect::<PyResult<Vec<_>>>()?)?;
    Ok(class(py, "Diff")?.call1((diff.moved, diff.exact, diff.keys, moves))?)
}

fn diff_keys<'py>(
    old: &Bound<'py, Cluster>,
    new: &Bound<'py, Cluster>,
    keys: &Object<'py>,
) -> Result<shardhash::Diff> {
    let py = keys.py();
    keys::refuse_single("keys", keys)?;
    let keys = py.get_type::<PyTuple>().call1((keys,))?;
    if keys.is_empty()? {
        let message = "keys is empty; give some, or leave it out to count all";
        return Err(PyValueError::new_err(message).into());
    }
    // Through `index_many`, since a subclass may rewrite keys; on a copy, which no thread changes.
    let place = |cluster: &Bound<'py, Cluster>| -> PyResult<_> {
        let copy = cluster.call_method0("__copy__")?.cast_into::<Cluster>()?;
        let indexes: Vec<u32> = copy.call_method1("index_many", (&keys,))?.extract()?;
        Ok((copy.get().state()?.load(), indexes))
    };
    let ((old, before), (new, after)) = (place(old)?, place(new)?);
    Ok(py.detach(|| old.diff_indexes(&new, &before, &after)))
}
