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
use shardhash::Cluster;
use shardhash_placement::hash::KeyBuffer;
use shardhash_placement::threads::Threads;
use shardhash_placement::{CHUNK as GATHERED, KeyType, are_ascii};

use self::rows::{Layout, Rows};
use crate::errors::Result;
use crate::keys;
use crate::pace::{self, CHUNK, Job};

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
        self.for_each_array(|all| {
            for start in (0..all.len()).step_by(CHUNK) {
                visit(&all.part(start..all.len().min(start + CHUNK)))?;
                py.check_signals()?;
            }
            Ok(())
        })
    }

    /// Shows `visit` every key, as many at a time as lie together.
    pub fn for_each_array(self, mut visit: impl FnMut(&Run) -> Result<()>) -> Result<()> {
        let mut whole = |rows: &Rows| {
            let range = 0..rows.len;
            visit(&Run { rows, range })
        };
        match self {
            Self::NumPy(array) => whole(&array.rows()),
            Self::Arrow(export) => export.for_each(whole),
        }
    }
}

/// Neighbouring keys of a column.
pub struct Run<'a> {
    rows: &'a Rows<'a>,
    range: Range<usize>,
}

impl Job for Run<'_> {
    fn len(&self) -> usize {
        self.range.len()
    }

    fn look_up(&self, cluster: &Cluster, indexes: &mut [u32]) -> Result<()> {
        // A framework's keys are text, which NumPy's `S` can hold too.
        let is_numpy = matches!(self.rows.layout, Layout::Cells { padded: true, .. });
        let is_typed = cluster.tells_text_from_bytes() && !(is_numpy && cluster.is_framework());
        let key_type = is_typed.then_some(match self.rows.is_text {
            true => KeyType::Text,
            false => KeyType::Bytes,
        });
        let (mut buffer, starts) = (KeyBuffer::default(), self.range.clone().step_by(GATHERED));
        for (start, indexes) in starts.zip(indexes.chunks_mut(GATHERED)) {
            let keys = self.rows.read(start..start + indexes.len(), &mut buffer)?;
            if key_type == Some(KeyType::Text) && !are_ascii(keys.iter()) {
                (start..)
                    .zip(keys.iter())
                    .try_for_each(|(row, key)| self.text(key, row).map(drop))?;
            }
            cluster.index_measured(key_type, keys, indexes)?;
        }
        Ok(())
    }
}

impl Run<'_> {
    fn part(&self, part: Range<usize>) -> Self {
        Self {
            rows: self.rows,
            range: self.range.start + part.start..self.range.start + part.end,
        }
    }

    /// Writes an index for each key, and returns how many.
    pub fn look_up_all(
        &self,
        py: Python<'_>,
        cluster: &Cluster,
        threads: Threads,
        indexes: &mut [u32],
    ) -> Result<usize> {
        pace::look_up_all(
            py,
            cluster,
            threads,
            indexes,
            |part| Ok(self.part(part)),
            drop,
        )
    }

    /// Each key as a new `str` or `bytes`.
    pub fn objects<'py>(&self, py: Python<'py>) -> Result<Vec<Bound<'py, PyAny>>> {
        let object = |(row, key)| {
            Ok(match self.text(key, row)? {
                Some(text) => PyString::new(py, text).into_any(),
                None => PyBytes::new(py, key).into_any(),
            })
        };
        self.range.clone().zip(self.keys()?).map(object).collect()
    }

    pub fn keys(&self) -> PyResult<Vec<&[u8]>> {
        let (mut keys, mut buffer) = (Vec::with_capacity(self.len()), KeyBuffer::default());
        for start in self.range.clone().step_by(GATHERED) {
            let rows = start..self.range.end.min(start + GATHERED);
            // SAFETY: a key lies in the column's memory, and not in the buffer that points to it.
            let own = |key: &[u8]| unsafe { &*std::ptr::from_ref(key) };
            keys.extend(self.rows.read(rows, &mut buffer)?.iter().map(own));
        }
        Ok(keys)
    }

    /// The key in that row as text, if the column holds text.
    fn text<'k>(&self, key: &'k [u8], row: usize) -> PyResult<Option<&'k str>> {
        let text = self.rows.is_text.then(|| str::from_utf8(key)).transpose();
        text.map_err(|_| self.rows.damaged(row, "is not UTF-8"))
    }
}
