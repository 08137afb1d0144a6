//! Turning every way that the core can fail into a Python exception.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::Path;

use pyo3::exceptions::{PyOSError, PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use shardhash::{Error, ErrorKind};

pyo3::create_exception!(
    shardhash,
    NoServerError,
    PyValueError,
    "No server can take the key, as when every server is marked down."
);

/// An exception, which `?` makes of the core's errors and Python's alike.
pub struct Failure(PyErr);

pub type Result<T> = std::result::Result<T, Failure>;

impl<E: IntoException> From<E> for Failure {
    #[cold]
    fn from(error: E) -> Self {
        Self(error.into_exception())
    }
}

pub trait IntoException {
    fn into_exception(self) -> PyErr;
}

impl IntoException for PyErr {
    fn into_exception(self) -> PyErr {
        self
    }
}

impl IntoException for Error {
    fn into_exception(self) -> PyErr {
        let message = self.to_string();
        match self.kind() {
            ErrorKind::WrongType => PyTypeError::new_err(message),
            ErrorKind::NoServer => NoServerError::new_err(message),
            _ => PyValueError::new_err(message),
        }
    }
}

/// What `open` would raise if the system refused `path`. Any other fault is a `ValueError`, even
/// a value of the wrong type: it is in the file, and not among the caller's arguments.
pub fn file_error(py: Python<'_>, error: Error, path: &Path) -> PyErr {
    let Some(number) = error.raw_os_error() else {
        return PyValueError::new_err(error.to_string());
    };
    match (py.import("os")).and_then(|os| os.call_method1("strerror", (number,))) {
        // Given a number, OSError makes its subclass for it.
        Ok(cause) => PyOSError::new_err((number, cause.unbind(), path.as_os_str().to_owned())),
        Err(failed) => failed,
    }
}

/// Wraps every call into the core: catches what [`throw`] throws, and panics.
#[inline(always)]
pub fn guard<T>(call: impl FnOnce() -> Result<T>) -> PyResult<T> {
    // A change is made on a copy, so one that unwinds leaves nothing half done.
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(outcome) => outcome.map_err(|failure| failure.0),
        Err(payload) => Err(caught(payload)),
    }
}

/// Runs `call` with PyO3's bookkeeping, which the hand-written methods skip and without which it
/// puts off freeing objects. `Python::attach` would panic in a `__del__` that runs at exit.
pub fn with_bookkeeping<T>(_: Python<'_>, call: impl FnOnce() -> T) -> T {
    // SAFETY: the token shows that this thread is attached already, so it can attach again.
    unsafe { Python::attach_unchecked(|_| call()) }
}

/// Carries an exception from a callback through the core, which has no other way to stop, to the
/// nearest [`guard`]. Nothing is printed.
pub fn throw(error: PyErr) -> ! {
    resume_unwind(Box::new(error))
}

#[cold]
fn caught(payload: Box<dyn Any + Send>) -> PyErr {
    payload.downcast::<PyErr>().map_or_else(
        |panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied());
            let text = text.unwrap_or("no details");
            PyRuntimeError::new_err(format!("a bug in shardhash: {text}; please report it"))
        },
        |error| *error,
    )
}

/// A `TypeError` that shows `value` and says what is `wanted` in its place.
#[cold]
pub fn wrong_type(what: &str, value: &Bound<'_, PyAny>, wanted: &str) -> PyErr {
    let (kind, shown) = (type_name(value), shown(value));
    PyTypeError::new_err(format!("{what}: got the {kind} {shown}; give {wanted}"))
}

pub fn type_name(value: &Bound<'_, PyAny>) -> String {
    let name = value.get_type().name();
    name.map_or_else(|_| "object".to_owned(), |name| name.to_string())
}

/// The value's `repr`, without passwords, and cut if it is long.
pub fn shown(value: &Bound<'_, PyAny>) -> String {
    const LONGEST: usize = 80;
    let Ok(repr) = value.repr() else {
        return "...".to_owned();
    };
    let repr = shardhash::mask_passwords(&repr.to_string_lossy());
    match repr.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{}...", &repr[..end]),
        None => repr,
    }
}
