//! `Cluster.index`, written against Python's C API.
//!
//! PyO3's argument parsing and bookkeeping take a sixth of a look-up's time, and a method of one
//! positional argument needs neither.

use std::ffi::CStr;
use std::ptr;

use pyo3::ffi;
use pyo3::prelude::*;

use crate::cluster::Cluster;
use crate::errors::guard;
use crate::typed_keys;

const DOC: &CStr = c"index($self, key, /)
--

The position in `servers` of the server that holds a key, which is str (UTF-8) or bytes.

It equals pylibmc's `Client.hash(key)`, and is also named `hash`.";

/// Gives the class the method, under both of its names.
pub fn install(py: Python<'_>) -> PyResult<()> {
    let class = py.get_type::<Cluster>();
    let definition = Box::leak(Box::new(ffi::PyMethodDef {
        ml_name: c"index".as_ptr(),
        ml_meth: ffi::PyMethodDefPointer { PyCFunction: index },
        ml_flags: ffi::METH_O,
        ml_doc: DOC.as_ptr(),
    }));
    // SAFETY: the class is live, and the definition is never freed and has `index`'s calling
    // convention. The call returns a new reference, or null with an exception set.
    let method = unsafe {
        Bound::from_owned_ptr_or_err(py, ffi::PyDescr_NewMethod(class.as_type_ptr(), definition))
    }?;
    class.setattr("index", &method)?;
    class.setattr("hash", method)
}

unsafe extern "C" fn index(
    this: *mut ffi::PyObject,
    key: *mut ffi::PyObject,
) -> *mut ffi::PyObject {
    // SAFETY: Python calls a method on an attached thread, with arguments that outlive the call,
    // and only once it has checked that `this` is an instance of the method's class.
    let (this, key) = unsafe {
        let py = Python::assume_attached();
        let this = Borrowed::from_ptr(py, this).cast_unchecked::<Cluster>();
        (this, Borrowed::from_ptr(py, key))
    };
    match guard(|| typed_keys::index(&this.get().state()?.load(), key)) {
        // SAFETY: the thread is attached.
        Ok(index) => unsafe { ffi::PyLong_FromSsize_t(index as isize) },
        Err(error) => raise(error),
    }
}

#[cold]
fn raise(error: PyErr) -> *mut ffi::PyObject {
    // Attaching again tells PyO3 that it may free objects at once.
    Python::attach(|py| error.restore(py));
    ptr::null_mut()
}
