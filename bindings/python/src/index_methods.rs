//! `Cluster.index` and `Cluster.index_many`, written against Python's C API.
//!
//! PyO3's argument parsing and bookkeeping take a sixth of a look-up's time, and a method of one
//! argument needs neither.

use std::ffi::{CStr, c_int};
use std::ptr;

use pyo3::exceptions::PyTypeError;
use pyo3::ffi;
use pyo3::prelude::*;

use crate::cluster::Cluster;
use crate::errors::{guard, with_bookkeeping};
use crate::{batch, typed_keys};

const INDEX_DOC: &CStr = c"index($self, key, /)
--

The position in `servers` of the server that holds a key, which is str (UTF-8) or bytes.

It equals pylibmc's `Client.hash(key)`, and is also named `hash`.";

const INDEX_MANY_DOC: &CStr = c"index_many($self, keys)
--

The index of each key of an iterable, as an array(\"I\"). Much faster than a loop.

A NumPy array of dtype S, or an Arrow column of strings or binary (pyarrow, polars, pandas),
is read where it lies, which is faster still. A null raises TypeError with its row.

    >>> Cluster(['127.0.1.1', '127.0.1.2']).index_many(['user:0', 'user:1', 'user:2'])
    array('I', [0, 1, 1])";

/// Gives the class the methods.
pub fn install(py: Python<'_>) -> PyResult<()> {
    let class = py.get_type::<Cluster>();
    let add = |name: &'static CStr, ml_meth, ml_flags: c_int, doc: &'static CStr| {
        let definition = Box::leak(Box::new(ffi::PyMethodDef {
            ml_name: name.as_ptr(),
            ml_meth,
            ml_flags,
            ml_doc: doc.as_ptr(),
        }));
        // SAFETY: the class is live, and the definition is never freed and has its function's
        // calling convention. The call returns a new reference, or null with an exception set.
        let method = unsafe {
            let method = ffi::PyDescr_NewMethod(class.as_type_ptr(), definition);
            Bound::from_owned_ptr_or_err(py, method)
        }?;
        class.setattr(name.to_string_lossy(), method)
    };
    let one = ffi::PyMethodDefPointer { PyCFunction: index };
    add(c"index", one, ffi::METH_O, INDEX_DOC)?;
    let many = ffi::PyMethodDefPointer {
        PyCFunctionFastWithKeywords: index_many,
    };
    let flags = ffi::METH_FASTCALL | ffi::METH_KEYWORDS;
    add(c"index_many", many, flags, INDEX_MANY_DOC)?;
    class.setattr("hash", class.getattr("index")?)
}

/// A method's `self` and argument.
///
/// # Safety
/// Python passed them. It calls a method on an attached thread, with arguments that outlive the
/// call, and only once it has checked that `this` is an instance of the method's class.
#[inline(always)]
unsafe fn borrow<'a>(
    this: *mut ffi::PyObject,
    argument: *mut ffi::PyObject,
) -> (Borrowed<'a, 'a, Cluster>, Borrowed<'a, 'a, PyAny>) {
    // SAFETY: by this function's contract.
    unsafe {
        let py = Python::assume_attached();
        let this = Borrowed::from_ptr(py, this).cast_unchecked::<Cluster>();
        (this, Borrowed::from_ptr(py, argument))
    }
}

unsafe extern "C" fn index(
    this: *mut ffi::PyObject,
    key: *mut ffi::PyObject,
) -> *mut ffi::PyObject {
    // SAFETY: only Python calls this.
    let (this, key) = unsafe { borrow(this, key) };
    match guard(|| typed_keys::index(&this.get().state()?.load(), key)) {
        // SAFETY: the thread is attached.
        Ok(index) => unsafe { ffi::PyLong_FromSsize_t(index as isize) },
        Err(error) => raise(key.py(), error),
    }
}

unsafe extern "C" fn index_many(
    this: *mut ffi::PyObject,
    arguments: *const *mut ffi::PyObject,
    by_position: isize,
    names: *mut ffi::PyObject,
) -> *mut ffi::PyObject {
    // SAFETY: `names` is null or a tuple of str, and the thread is attached.
    let is_keys = unsafe {
        let by_name = (!names.is_null()).then(|| ffi::PyTuple_Size(names));
        match (by_position, by_name.unwrap_or(0)) {
            (1, 0) => true,
            (0, 1) => {
                let name = ffi::PyTuple_GetItem(names, 0);
                ffi::PyUnicode_CompareWithASCIIString(name, c"keys".as_ptr()) == 0
            }
            _ => false,
        }
    };
    // SAFETY: Python calls a method on an attached thread.
    let py = unsafe { Python::assume_attached() };
    if !is_keys {
        let message = "Cluster.index_many() takes one argument, keys";
        return raise(py, PyTypeError::new_err(message));
    }
    // SAFETY: only Python calls this, and it has passed one argument.
    let (this, keys) = unsafe { borrow(this, *arguments) };
    guard(|| batch::index_many(this.get().state()?, &keys))
        .map_or_else(|error| raise(py, error), Bound::into_ptr)
}

#[cold]
fn raise(py: Python<'_>, error: PyErr) -> *mut ffi::PyObject {
    with_bookkeeping(py, || error.restore(py));
    ptr::null_mut()
}
