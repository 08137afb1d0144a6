//! Borrowing the bytes of keys.

use pyo3::exceptions::{PyTypeError, PyUserWarning};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyList, PyMemoryView, PyString, PyTuple};

use crate::cached::intern;
use crate::errors::{type_name, wrong_type};

/// A key's bytes, which stay valid and unchanged for as long as the object lives.
#[inline(always)]
pub fn bytes<'a>(key: Borrowed<'a, '_, PyAny>) -> PyResult<&'a [u8]> {
    let mut bytes: &[u8] = &[];
    put_bytes(key, &mut bytes).map(|_| bytes)
}

/// Which types some keys have.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Types(u8);

impl Types {
    pub const TEXT: Self = Self(1);
    pub const BYTES: Self = Self(2);

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// [`bytes`] for a tight loop, in which its result would take a detour through memory.
#[inline(always)]
pub fn put_bytes<'a>(key: Borrowed<'a, '_, PyAny>, place: &mut &'a [u8]) -> PyResult<Types> {
    // The stable ABI needs a call to test for a subclass, but none for the exact type.
    if let Ok(text) = key.cast_exact::<PyString>() {
        *place = utf8(text).ok_or_else(|| PyErr::fetch(key.py()))?;
        Ok(Types::TEXT)
    } else if let Ok(bytes) = key.cast_exact::<PyBytes>() {
        *place = contents(bytes);
        Ok(Types::BYTES)
    } else {
        *place = subclass_bytes(key)?;
        Ok(Types::TEXT.and(Types::BYTES))
    }
}

/// `None`, with an exception set, if the text has a lone surrogate.
#[inline(always)]
fn utf8<'a>(text: Borrowed<'a, '_, PyString>) -> Option<&'a [u8]> {
    let mut length = 0;
    // SAFETY: `text` is a live str, and its lifetime shows that this thread is attached.
    let start = unsafe { pyo3::ffi::PyUnicode_AsUTF8AndSize(text.as_ptr(), &mut length) };
    if start.is_null() {
        return None;
    }
    // SAFETY: a str keeps its `length` bytes of UTF-8 unchanged until it is freed, after `'a`.
    Some(unsafe { std::slice::from_raw_parts(start.cast(), length as usize) })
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
        Ok(text) => utf8(text).ok_or_else(|| PyErr::fetch(key.py())),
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

/// A subclass may iterate in its own way, and so is neither.
pub fn is_list_or_tuple(keys: &Bound<'_, PyAny>) -> bool {
    keys.is_exact_instance_of::<PyList>() || keys.is_exact_instance_of::<PyTuple>()
}

/// Refuses a container whose items would pass for keys, but are not the keys that it holds.
#[pyfunction]
pub fn check_container(keys: &Bound<'_, PyAny>) -> PyResult<()> {
    if is_list_or_tuple(keys) {
        return Ok(());
    }
    refuse_single("keys", keys)?;
    let py = keys.py();
    let has_dtype = has(keys, intern!(py, "dtype"));
    let fields = || keys.getattr("dtype")?.getattr("names")?.is_truthy();
    let (content, fix) = if is_table(keys) || (has_dtype && fields().unwrap_or(false)) {
        ("columns", "give the one that holds the keys")
    } else if has(keys, intern!(py, "readline")) && !has_dtype {
        (
            "lines with their line ends",
            "give file.read().splitlines()",
        )
    } else {
        return Ok(());
    };
    Err(wrong_content(keys, content, fix))
}

/// Whether it is a data frame, whose items are its columns or their names.
pub fn is_table(object: &Bound<'_, PyAny>) -> bool {
    // A lazy table would do work for its columns, and a pandas column has an attribute for each label.
    let (py, class) = (object.py(), object.get_type());
    has(&class, intern!(py, "columns")) || has(&class, intern!(py, "data_vars"))
}

/// Whether a key seems to come from `readlines()`.
#[inline(always)]
pub fn has_line_end(key: &[u8]) -> bool {
    key.last() == Some(&b'\n')
}

/// Warns if the first key of a list or a tuple [has a line end](has_line_end).
pub fn warn_of_line_ends(keys: &Bound<'_, PyAny>) -> PyResult<()> {
    let first = is_list_or_tuple(keys)
        .then(|| keys.get_item(0).ok())
        .flatten();
    if !first.is_some_and(|key| bytes(key.as_borrowed()).is_ok_and(has_line_end)) {
        return Ok(());
    }
    let message = c"keys: the first key ends in a newline, which is hashed with it; for the lines \
        of a file, give file.read().splitlines()";
    PyErr::warn(
        keys.py(),
        &keys.py().get_type::<PyUserWarning>(),
        message,
        1,
    )
}

pub fn wrong_content(keys: &Bound<'_, PyAny>, content: &str, fix: &str) -> PyErr {
    let kind = type_name(keys);
    PyTypeError::new_err(format!("keys: the {kind} holds {content}; {fix}"))
}

/// Unlike PyO3's `hasattr`, it makes no exception for an ordinary iterable.
pub fn has(object: &Bound<'_, PyAny>, name: &Bound<'_, PyString>) -> bool {
    // SAFETY: both objects are live, and their lifetimes show that this thread is attached.
    unsafe { pyo3::ffi::PyObject_HasAttr(object.as_ptr(), name.as_ptr()) == 1 }
}
