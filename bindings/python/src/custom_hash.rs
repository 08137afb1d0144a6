//! Python functions as key hashes.

use std::cell::Cell;
use std::sync::Arc;

use pyo3::exceptions::PyRecursionError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyInt};
use shardhash::CustomHash;

use crate::errors::{throw, wrong_type};

/// A look-up's frames are so large that the stack would run out before Python's own limit.
const DEEPEST: u32 = 8;

thread_local! {
    /// How many hash functions this thread is inside.
    static DEPTH: Cell<u32> = const { Cell::new(0) };
}

/// A Python function, and the same function as the core calls it.
#[derive(Clone)]
pub struct HashFunction {
    pub function: Arc<Py<PyAny>>,
    pub hash: CustomHash,
}

impl HashFunction {
    pub fn new(function: &Bound<'_, PyAny>) -> Self {
        let function = Arc::new(function.clone().unbind());
        let called = Arc::clone(&function);
        let hash = CustomHash::new(move |key| {
            Python::attach(|py| call(called.bind(py), key)).unwrap_or_else(|error| throw(error))
        });
        Self { function, hash }
    }
}

fn call(function: &Bound<'_, PyAny>, key: &[u8]) -> PyResult<u32> {
    if DEPTH.get() >= DEEPEST {
        return Err(PyRecursionError::new_err(format!(
            "hash functions are nested {DEEPEST} deep; don't look keys up in a cluster from its \
             own hash function"
        )));
    }
    DEPTH.set(DEPTH.get() + 1);
    let value = function.call1((PyBytes::new(function.py(), key),));
    DEPTH.set(DEPTH.get() - 1);
    let value = value?;
    if !value.is_instance_of::<PyInt>() {
        return Err(wrong_type("the hash function's result", &value, "an int"));
    }
    value.bitand(u32::MAX)?.extract()
}
