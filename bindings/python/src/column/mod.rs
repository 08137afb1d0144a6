//! Keys that lie side by side in NumPy's or Arrow's memory, read with no Python object for each.

mod arrow;
mod arrow_abi;
mod numpy;
mod padding;
mod rows;

use std::ops::Range;

use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString, PyTuple};
use shardhash::{Cluster, Key};

use self::rows::{Layout, Rows};
use crate::errors::Result;
use crate::keys;
use crate::pace::{CHUNK, GATHERED, detach_if_long};

pub enum Column<'py> {
    NumPy(numpy::Array<'py>),
    Arrow(arrow::Export),
}

impl<'py> Column<'py> {
    /// `None` if the keys have to be iterated over.
    pub fn of(keys: &Bound<'py, PyAny>) -> PyResult<Option<Self>> {
        if keys.is_exact_instance_of::<PyList>() || keys.is_exact_instance_of::<PyTuple>() {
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
        let mut in_runs = |rows: &Rows| {
            for start in (0..rows.len).step_by(CHUNK) {
                let range = start..rows.len.min(start + CHUNK);
                visit(&Run { rows, range })?;
                py.check_signals()?;
            }
            Ok(())
        };
        match self {
            Self::NumPy(array) => in_runs(&array.rows()),
            Self::Arrow(export) => export.for_each(in_runs),
        }
    }
}

/// Neighbouring keys of a column.
pub struct Run<'a> {
    rows: &'a Rows<'a>,
    range: Range<usize>,
}

impl Run<'_> {
    pub fn indexes(&self, py: Python<'_>, cluster: &Cluster) -> Result<Vec<u32>> {
        let mut all = vec![0; self.range.len()];
        detach_if_long(py, all.len(), || {
            self.gather(|keys, at| {
                let indexes = &mut all[at..at + keys.len()];
                // A framework's keys are text, which NumPy's `S` can hold too.
                let is_numpy = matches!(self.rows.layout, Layout::Cells { padded: true, .. });
                if !cluster.tells_text_from_bytes() || (is_numpy && cluster.is_framework()) {
                    return Ok(cluster.index_slices(keys, indexes)?);
                }
                for (at, (key, index)) in (at..).zip(keys.iter().zip(indexes)) {
                    let key = self.text(key, at)?.map_or(Key::Bytes(key), Key::Text);
                    *index = cluster.index_typed(key)? as u32;
                }
                Ok(())
            })
        })?;
        Ok(all)
    }

    /// Each key as a new `str` or `bytes`.
    pub fn objects<'py>(&self, py: Python<'py>) -> Result<Vec<Bound<'py, PyAny>>> {
        let mut objects = Vec::with_capacity(self.range.len());
        self.gather(|keys, _| {
            for key in keys {
                objects.push(match self.text(key, objects.len())? {
                    Some(text) => PyString::new(py, text).into_any(),
                    None => PyBytes::new(py, key).into_any(),
                });
            }
            Ok(())
        })?;
        Ok(objects)
    }

    pub fn keys(&self) -> PyResult<Vec<&[u8]>> {
        let mut keys: Vec<&[u8]> = vec![&[]; self.range.len()];
        self.rows.read(self.range.start, &mut keys)?;
        Ok(keys)
    }

    /// Shows `visit` a few keys at a time, with the first one's position in this run.
    fn gather(&self, mut visit: impl FnMut(&[&[u8]], usize) -> Result<()>) -> Result<()> {
        let mut keys: [&[u8]; GATHERED] = [&[]; GATHERED];
        for start in self.range.clone().step_by(GATHERED) {
            let keys = &mut keys[..GATHERED.min(self.range.end - start)];
            self.rows.read(start, keys)?;
            visit(keys, start - self.range.start)?;
        }
        Ok(())
    }

    /// The key at that position as text, if the column holds text.
    fn text<'k>(&self, key: &'k [u8], at: usize) -> PyResult<Option<&'k str>> {
        let text = self.rows.is_text.then(|| str::from_utf8(key)).transpose();
        text.map_err(|_| self.rows.damaged(self.range.start + at, "is not UTF-8"))
    }
}
