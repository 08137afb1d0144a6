//! Python objects that are made once, in a way that no child of `fork` can wait for.
//!
//! PyO3's `PyOnceLock`, which its `intern!` uses too, waits for the GIL once it is marked as being
//! filled. If the thread that has the GIL then forks, the child waits for that cell for ever.

use std::sync::OnceLock;

use pyo3::panic::PanicException;
use pyo3::prelude::*;
use pyo3::types::{PyMapping, PySequence, PyTuple};

/// An object that is made at its first use. Threads that meet there each make it, and one is kept.
pub struct Cached<T>(OnceLock<Py<T>>);

impl<T> Cached<T> {
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    #[inline(always)]
    pub fn get_or_make<'py, E>(
        &self,
        py: Python<'py>,
        make: impl FnOnce() -> Result<Bound<'py, T>, E>,
    ) -> Result<&Bound<'py, T>, E> {
        if let Some(object) = self.0.get() {
            return Ok(object.bind(py));
        }
        // The cell is filled in one step with the GIL held, so no fork can come in between.
        let made = make()?;
        Ok(self.0.get_or_init(|| made.clone().unbind()).bind(py))
    }
}

impl Cached<PyAny> {
    pub fn import<'py>(
        &self,
        py: Python<'py>,
        module: &str,
        name: &str,
    ) -> PyResult<&Bound<'py, PyAny>> {
        self.get_or_make(py, || py.import(module)?.getattr(name))
    }
}

/// As PyO3's `intern!`.
macro_rules! intern {
    ($py:expr, $text:literal) => {{
        use pyo3::types::PyString;
        static TEXT: $crate::cached::Cached<PyString> = $crate::cached::Cached::new();
        let py = $py;
        let make = || Ok::<_, std::convert::Infallible>(PyString::intern(py, $text));
        let Ok(text) = TEXT.get_or_make(py, make);
        text
    }};
}
pub(crate) use intern;

/// Fills those of PyO3's own cells that a look-up can reach, and makes the imports that one needs.
pub fn fill_at_import(py: Python<'_>) -> PyResult<()> {
    py.import("array")?;
    py.get_type::<PyMapping>();
    py.get_type::<PySequence>();
    py.get_type::<PanicException>().name()?;
    let _ = PyTuple::empty(py).try_iter()?.size_hint();
    Ok(())
}
