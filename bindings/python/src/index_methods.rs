//! `Cluster.index` and `Cluster.index_many`, written against Python's C API.
//!
//! PyO3's argument parsing and bookkeeping take a sixth of a look-up's time, and a method of one
//! argument needs neither.

use std::ffi::{CStr, c_int};
use std::ptr;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyBool;
use shardhash_placement::threads::Threads;

use crate::cluster::Cluster;
use crate::errors::{guard, shown, with_bookkeeping, wrong_type};
use crate::{batch, typed_keys};

const INDEX_DOC: &CStr = c"index($self, key, /)
--

The position in `servers` of the server that holds a key, which is str (UTF-8) or bytes.

It equals pylibmc's `Client.hash(key)`, and is also named `hash`.";

const INDEX_MANY_DOC: &CStr = c"index_many($self, keys, *, threads=1)
--

The index of each key of an iterable, as an array(\"I\"). Much faster than a loop.

A NumPy array of dtype S, or an Arrow column of strings or binary (pyarrow, polars, pandas),
is read where it lies, which is faster still. A null raises TypeError with its row.

`threads` is the most that a large batch may use, and 0 means one for each core that the
process may use. They have all ended when the call returns.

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
    // SAFETY: Python calls a method on an attached thread.
    let py = unsafe { Python::assume_attached() };
    let given = match (by_position, names.is_null()) {
        // SAFETY: Python has passed one argument.
        (1, true) => Ok((unsafe { *arguments }, Threads::ONE)),
        // SAFETY: Python passed these.
        _ => with_bookkeeping(py, || unsafe { named(py, arguments, by_position, names) }),
    };
    let indexes = given.and_then(|(keys, threads)| {
        // SAFETY: only Python calls this, and `keys` is one of its arguments.
        let (this, keys) = unsafe { borrow(this, keys) };
        guard(|| batch::index_many(this.get().state()?, &keys, threads))
    });
    indexes.map_or_else(|error| raise(py, error), Bound::into_ptr)
}

/// The arguments `keys` and `threads`.
///
/// # Safety
/// `names` is null or a tuple of str. `arguments` has `by_position` objects, and one for each name.
#[inline(never)]
unsafe fn named(
    py: Python<'_>,
    arguments: *const *mut ffi::PyObject,
    by_position: isize,
    names: *mut ffi::PyObject,
) -> PyResult<(*mut ffi::PyObject, Threads)> {
    // SAFETY: by this function's contract.
    let names = unsafe { Borrowed::from_ptr_or_opt(py, names) };
    let mut all = vec![None; by_position as usize];
    for name in names.map_or(Ok(Vec::new()), |names| names.extract::<Vec<String>>())? {
        all.push(Some(name));
    }
    let all = Vec::from_iter(all.iter().map(Option::as_deref));
    let (keys, threads) = match all[..] {
        [None | Some("keys")] => (0, None),
        [None | Some("keys"), Some("threads")] => (0, Some(1)),
        [Some("threads"), Some("keys")] => (1, Some(0)),
        _ => {
            let message = "Cluster.index_many() takes one argument, keys, and by name threads";
            return Err(PyTypeError::new_err(message));
        }
    };
    // SAFETY: there is an argument at each position of `all`.
    let argument = |at: usize| unsafe { Borrowed::from_ptr(py, *arguments.add(at)) };
    let threads = threads.map_or(Ok(Threads::ONE), |at| thread_count(&argument(at)))?;
    Ok((argument(keys).as_ptr(), threads))
}

fn thread_count(given: &Bound<'_, PyAny>) -> PyResult<Threads> {
    const WANTED: &str = "a whole number, or 0 for one on each core";
    let is_number = !given.is_instance_of::<PyBool>() && given.hasattr("__index__")?;
    match given.extract() {
        _ if !is_number => Err(wrong_type("threads", given, WANTED)),
        Ok(count) => Ok(Threads::at_most(count)),
        Err(_) => Err(PyValueError::new_err(format!(
            "threads: got {}; give {WANTED}",
            shown(given)
        ))),
    }
}

#[cold]
fn raise(py: Python<'_>, error: PyErr) -> *mut ffi::PyObject {
    with_bookkeeping(py, || error.restore(py));
    ptr::null_mut()
}
