//! Keys that lie side by side in NumPy's or Arrow's memory, read with no Python object for each.

mod arrow;
mod arrow_abi;
mod numpy;
mod padding;
mod rows;
mod run;

use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;
use shardhash::Cluster;

use self::rows::Rows;
pub use self::run::Run;
use crate::errors::Result;
use crate::keys;
use crate::pace::{CHUNK, Job};

pub enum Column<'py> {
    NumPy(numpy::Array<'py>),
    Arrow(arrow::Export),
}

impl<'py> Column<'py> {
    /// `None` if the keys have to be iterated over.
    pub fn of(keys: &Bound<'py, PyAny>) -> PyResult<Option<Self>> {
        if keys::is_list_or_tuple(keys) {
            return Ok(None);
        }
        keys::check_container(keys)?;
        match numpy::Array::of(keys)? {
            Some(array) => Ok(Some(Self::NumPy(array))),
            None => Ok(arrow::Export::of(keys)?.map(Self::Arrow)),
        }
    }

    /// Whether its type says that the keys are `bytes`. NumPy's `S` is a way to store text too.
    pub fn is_binary(&self) -> bool {
        matches!(self, Self::Arrow(export) if !export.is_text)
    }

    /// Warns if the keys are taken as `bytes`, may be meant as `str`, and are placed apart from those.
    pub fn warn_if_text(&self, py: Python<'_>, cluster: &Cluster) -> PyResult<()> {
        let message = match self {
            _ if !cluster.tells_text_from_bytes() => return Ok(()),
            Self::NumPy(_) if !cluster.is_framework() => {
                c"keys: dtype S is taken as bytes, which this client places apart from str; give \
                keys.astype(str) if the application's keys are str, and else keys.tolist()"
            }
            _ if self.is_binary() && cluster.is_framework() => {
                c"keys: a binary column is taken as bytes, which this framework stores as \"b'key'\"; \
                cast it to strings if the application's keys are str, and else give a list"
            }
            _ => return Ok(()),
        };
        PyErr::warn(py, &py.get_type::<PyUserWarning>(), message, 1)
    }

    /// Each key as a new `str` or `bytes`.
    pub fn objects(self, py: Python<'py>) -> Result<Vec<Bound<'py, PyAny>>> {
        let mut objects = Vec::new();
        self.for_each(py, |run| run.objects(py).map(|more| objects.extend(more)))?;
        Ok(objects)
    }

    /// Shows `visit` every key, in order and up to [`CHUNK`] at a time.
    pub fn for_each(
        self,
        py: Python<'py>,
        mut visit: impl FnMut(&Run) -> Result<()>,
    ) -> Result<()> {
        self.for_each_whole(|all| {
            for start in (0..all.len()).step_by(CHUNK) {
                visit(&all.part(start..all.len().min(start + CHUNK)))?;
                py.check_signals()?;
            }
            Ok(())
        })
    }

    /// Shows `visit` every key, in a few long runs.
    pub fn for_each_whole(self, mut visit: impl FnMut(&Run) -> Result<()>) -> Result<()> {
        let mut whole = |arrays: &[Rows]| visit(&Run::of(arrays));
        match self {
            Self::NumPy(array) => whole(&[array.rows()]),
            Self::Arrow(export) => export.for_each(whole),
        }
    }
}
