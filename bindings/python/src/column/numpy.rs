//! NumPy's arrays of byte strings.
//!
//! The stable ABI has the buffer protocol only from Python 3.11, so this reads the same facts from
//! `__array_interface__`.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use super::rows::{Layout, Rows};
use crate::cached::intern;
use crate::keys::has;

/// A one-dimensional array of dtype `S`, with at least one byte.
pub struct Array<'py> {
    /// NumPy neither frees nor resizes an array to which there is another reference.
    _owner: Bound<'py, PyAny>,
    address: usize,
    len: usize,
    stride: isize,
    width: usize,
}

impl<'py> Array<'py> {
    pub fn of(keys: &Bound<'py, PyAny>) -> PyResult<Option<Self>> {
        if !has(keys, intern!(keys.py(), "__array_struct__")) || !is_plain_array(keys) {
            return Ok(None);
        }
        // A view of our own, whose shape and memory no other thread can replace.
        let view = keys.call_method0(intern!(keys.py(), "view"))?;
        let facts = view.getattr(intern!(keys.py(), "__array_interface__"))?;
        let shape: Vec<usize> = facts.get_item("shape")?.extract()?;
        let len = match shape[..] {
            [] | [0, ..] => return Ok(None),
            [len] => len,
            _ => {
                return Err(PyTypeError::new_err(format!(
                    "keys: got an array of {} dimensions; give one of its columns, or keys.ravel()",
                    shape.len()
                )));
            }
        };
        let kind: String = facts.get_item("typestr")?.extract()?;
        let Some(Ok(width @ 1..)) = kind.strip_prefix("|S").map(str::parse::<usize>) else {
            return Ok(None);
        };
        let (address, _is_read_only): (usize, bool) = facts.get_item("data")?.extract()?;
        let strides: Option<(isize,)> = facts.get_item("strides")?.extract()?;
        Ok(Some(Self {
            _owner: view,
            address,
            len,
            stride: strides.map_or(width as isize, |(stride,)| stride),
            width,
        }))
    }

    pub fn rows(&self) -> Rows<'_> {
        let span = self.stride.unsigned_abs() * (self.len - 1);
        let first = if self.stride < 0 { span } else { 0 };
        let lowest = std::ptr::with_exposed_provenance(self.address - first);
        Rows {
            layout: Layout::Cells {
                // SAFETY: NumPy itself described these cells. They lie in one allocation, which
                // `_owner` keeps, and the manual forbids writing to it during the call.
                bytes: unsafe { std::slice::from_raw_parts(lowest, span + self.width) },
                first,
                stride: self.stride,
                width: self.width,
                padded: true,
            },
            len: self.len,
            is_text: false,
            validity: None,
            rows_before: 0,
        }
    }
}

/// Other subclasses have items that are not their memory: they mask some, or strip spaces.
fn is_plain_array(keys: &Bound<'_, PyAny>) -> bool {
    let is_class = |name| -> PyResult<bool> {
        let modules = keys.py().import("sys")?.getattr("modules")?;
        Ok(keys.is_exact_instance(&modules.get_item("numpy")?.getattr(name)?))
    };
    ["ndarray", "memmap"]
        .into_iter()
        .any(|name| is_class(name).unwrap_or(false))
}
