//! The core's reports as the package's classes.

use std::fmt::Display;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList};
use serde::Serialize;

use crate::cached::Cached;
use crate::errors::Result;
use crate::plain::to_plain;
use crate::server::Server;
use crate::state::State;
use crate::typed_keys::Typed;

type Object<'py> = Bound<'py, PyAny>;

/// `report` as an instance of the public `class`, whose annotations say what each field becomes.
pub fn wrap<'py>(py: Python<'py>, class: &str, report: &impl Serialize) -> PyResult<Object<'py>> {
    static MAKER: Cached<PyAny> = Cached::new();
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
    static CLASS: Cached<PyAny> = Cached::new();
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
