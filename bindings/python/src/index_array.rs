//! Making the `array("I")` that a batch returns.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PySequence};

/// Up to this many indexes, setting each takes less time than calling `frombytes`.
const FEW: usize = 8;

#[inline(always)]
pub fn of<'py>(py: Python<'py>, indexes: &[u32]) -> PyResult<Bound<'py, PySequence>> {
    if indexes.len() > FEW {
        let array = zeros(py, 0)?;
        extend(&array, indexes)?;
        return Ok(array);
    }
    let array = zeros(py, indexes.len())?;
    for (position, &index) in indexes.iter().enumerate() {
        array.set_item(position, index)?;
    }
    Ok(array)
}

pub fn extend(array: &Bound<'_, PySequence>, indexes: &[u32]) -> PyResult<()> {
    let bytes = PyBytes::new_with(array.py(), size_of_val(indexes), |bytes| {
        for (to, index) in bytes.as_chunks_mut().0.iter_mut().zip(indexes) {
            *to = index.to_ne_bytes();
        }
        Ok(())
    })?;
    array.call_method1(intern!(array.py(), "frombytes"), (bytes,))?;
    Ok(())
}

/// Repeating an array takes a fraction of the time that calling the class does.
#[inline(always)]
fn zeros(py: Python<'_>, count: usize) -> PyResult<Bound<'_, PySequence>> {
    static ZERO: PyOnceLock<Py<PySequence>> = PyOnceLock::new();
    let zero = ZERO.get_or_try_init(py, || {
        let array = py.import("array")?.call_method1("array", ("I", [0u32]))?;
        PyResult::Ok(array.cast_into()?.unbind())
    })?;
    zero.bind(py).repeat(count)
}
