//! Making the `array("I")` that a batch returns.

use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PySequence};

use crate::cached::{Cached, intern};

/// For a few indexes, setting each takes less time than finding the array's memory.
#[inline(always)]
pub fn of_few<'py>(py: Python<'py>, indexes: &[u32]) -> PyResult<Bound<'py, PySequence>> {
    let array = zeros(py, indexes.len())?;
    for (position, &index) in indexes.iter().enumerate() {
        array.set_item(position, index)?;
    }
    Ok(array)
}

/// An array of `count` indexes, and those where they lie.
///
/// # Safety
/// The caller keeps the array, and shows it to no Python code, for as long as it uses the slice.
#[inline]
pub unsafe fn to_fill<'a>(
    py: Python<'_>,
    count: usize,
) -> PyResult<(Bound<'_, PySequence>, &'a mut [u32])> {
    let array = zeros(py, count)?;
    // SAFETY: an array holds no other object, and may be freed whether it is tracked or not.
    unsafe {
        if ffi::PyObject_GC_IsTracked(array.as_ptr()) != 0 {
            ffi::PyObject_GC_UnTrack(array.as_ptr().cast());
        }
    }
    let (address, length): (usize, usize) =
        (array.call_method0(intern!(py, "buffer_info"))?).extract()?;
    let start = std::ptr::with_exposed_provenance_mut(address);
    let indexes = match length {
        0 => &mut [],
        // SAFETY: the array has that many C unsigned ints there, from an allocator that aligns
        // them. It is new, and not even the garbage collector can lead other code to it.
        _ => unsafe { std::slice::from_raw_parts_mut(start, length) },
    };
    Ok((array, indexes))
}

/// A copy of an array's indexes.
pub fn to_vec(array: &Bound<'_, PySequence>) -> PyResult<Vec<u32>> {
    let bytes = array.call_method0(intern!(array.py(), "tobytes"))?;
    let (words, _) = bytes.cast::<PyBytes>()?.as_bytes().as_chunks();
    Ok(words.iter().copied().map(u32::from_ne_bytes).collect())
}

/// Adds `more` to the end of `all`, or makes it all that there is so far.
pub fn append<'py>(
    all: &mut Option<Bound<'py, PySequence>>,
    more: Bound<'py, PySequence>,
) -> PyResult<()> {
    *all = Some(match all.take() {
        Some(all) => all.in_place_concat(&more)?,
        None => more,
    });
    Ok(())
}

/// Repeating an array takes a fraction of the time that calling the class does.
#[inline(always)]
fn zeros(py: Python<'_>, count: usize) -> PyResult<Bound<'_, PySequence>> {
    static ZERO: Cached<PySequence> = Cached::new();
    let zero = ZERO.get_or_make(py, || {
        let array = py.import("array")?.call_method1("array", ("I", [0u32]))?;
        PyResult::Ok(array.cast_into()?)
    })?;
    zero.repeat(count)
}
