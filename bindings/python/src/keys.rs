//! Borrowing the bytes of keys.

use std::ops::Range;

use pyo3::ffi::PyObject;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyList, PyMemoryView, PyString, PyTuple};

use crate::errors::wrong_type;

/// A key's bytes, which stay valid and unchanged for as long as the object lives.
#[inline(always)]
pub fn bytes<'a>(key: Borrowed<'a, '_, PyAny>) -> PyResult<&'a [u8]> {
    // The stable ABI needs a call to test for a subclass, but none for the exact type.
    if let Ok(text) = key.cast_exact::<PyString>() {
        return utf8(text);
    }
    if let Ok(bytes) = key.cast_exact::<PyBytes>() {
        return Ok(contents(bytes));
    }
    subclass_bytes(key)
}

/// The keys in a tuple, or in a list that nothing changes.
///
/// PyO3's own accessors are not inlined, and so cost a second call for each key.
pub struct Items<'py> {
    holder: Bound<'py, PyAny>,
    len: usize,
    item: unsafe extern "C" fn(*mut PyObject, isize) -> *mut PyObject,
}

impl<'py> Items<'py> {
    pub fn of_tuple(keys: Bound<'py, PyTuple>) -> Self {
        Self {
            len: keys.len(),
            holder: keys.into_any(),
            item: pyo3::ffi::PyTuple_GetItem,
        }
    }

    /// # Safety
    /// Nothing changes the list while the result is in use. Its own methods run no Python code
    /// unless they fail.
    pub unsafe fn of_list(keys: Bound<'py, PyList>) -> Self {
        Self {
            len: keys.len(),
            holder: keys.into_any(),
            item: pyo3::ffi::PyList_GetItem,
        }
    }

    /// A copy of part of a list.
    pub fn of_slice(keys: &Bound<'py, PyList>, part: Range<usize>) -> Self {
        let copy = keys.get_slice(part.start, part.end);
        // SAFETY: only the garbage collector's lists could lead other code to the new list, and
        // this takes it off them. Freeing a list that is not on them is allowed.
        unsafe {
            pyo3::ffi::PyObject_GC_UnTrack(copy.as_ptr().cast());
            Self::of_list(copy)
        }
    }

    pub fn py(&self) -> Python<'py> {
        self.holder.py()
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The keys from position `start` on.
    #[inline(always)]
    pub fn from(&self, start: usize) -> impl Iterator<Item = Borrowed<'_, 'py, PyAny>> {
        let (py, holder, item) = (self.py(), self.holder.as_ptr(), self.item);
        // SAFETY: the position is below the holder's length, and it goes on holding its items.
        (start..self.len)
            .map(move |at| unsafe { Borrowed::from_ptr(py, item(holder, at as isize)) })
    }

    /// Fills `all` with the bytes of the keys from position `start` on.
    #[inline(always)]
    pub fn read<'a>(&'a self, start: usize, all: &mut [&'a [u8]]) -> PyResult<()> {
        for (slot, key) in all.iter_mut().zip(self.from(start)) {
            *slot = bytes(key)?;
        }
        Ok(())
    }
}

#[inline(always)]
fn utf8<'a>(text: Borrowed<'a, '_, PyString>) -> PyResult<&'a [u8]> {
    let mut length = 0;
    // SAFETY: `text` is a live str, and its lifetime shows that this thread is attached.
    let start = unsafe { pyo3::ffi::PyUnicode_AsUTF8AndSize(text.as_ptr(), &mut length) };
    if start.is_null() {
        return Err(PyErr::fetch(text.py()));
    }
    // SAFETY: a str keeps its `length` bytes of UTF-8 unchanged until it is freed, after `'a`.
    Ok(unsafe { std::slice::from_raw_parts(start.cast(), length as usize) })
}

#[inline(always)]
fn contents<'a>(bytes: Borrowed<'a, '_, PyBytes>) -> &'a [u8] {
    let (mut start, mut length) = (std::ptr::null_mut(), 0);
    // SAFETY: given a bytes object and a place for its length, the call can't fail. The object
    // keeps its contents unchanged until it is freed, after `'a`.
    unsafe {
        pyo3::ffi::PyBytes_AsStringAndSize(bytes.as_ptr(), &mut start, &mut length);
        std::slice::from_raw_parts(start.cast(), length as usize)
    }
}

#[cold]
fn subclass_bytes<'a>(key: Borrowed<'a, '_, PyAny>) -> PyResult<&'a [u8]> {
    if let Ok(bytes) = key.cast::<PyBytes>() {
        return Ok(contents(bytes));
    }
    match key.cast::<PyString>() {
        Ok(text) => utf8(text),
        Err(_) => Err(wrong_type("key", &key, "str or bytes")),
    }
}

/// Refuses one string where an iterable belongs: it would pass for its letters.
pub fn refuse_single(what: &str, many: &Bound<'_, PyAny>) -> PyResult<()> {
    if many.is_instance_of::<PyString>()
        || many.is_instance_of::<PyBytes>()
        || many.is_instance_of::<PyByteArray>()
        || many.is_instance_of::<PyMemoryView>()
    {
        let wanted = format!("a list of {what} in [brackets], one string for each");
        return Err(wrong_type(what, many, &wanted));
    }
    Ok(())
}
