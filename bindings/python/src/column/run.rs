//! Neighbouring keys of a column, which may lie in several of its arrays.

use std::ops::Range;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PySequence, PyString};
use shardhash::Cluster;
use shardhash_placement::hash::{KeyBuffer, Measured};
use shardhash_placement::threads::Threads;
use shardhash_placement::{CHUNK, KeyType, are_ascii};

use super::rows::{Layout, Rows};
use crate::errors::Result;
use crate::pace::{self, Job};

pub struct Run<'a> {
    arrays: &'a [Rows<'a>],
    /// Numbered from the start of the column.
    range: Range<usize>,
}

impl Job for Run<'_> {
    fn len(&self) -> usize {
        self.range.len()
    }

    fn look_up(&self, cluster: &Cluster, mut indexes: &mut [u32]) -> Result<()> {
        self.for_each_chunk(|rows, first, keys| {
            // A framework's keys are text, which NumPy's `S` can hold too.
            let is_numpy = matches!(rows.layout, Layout::Cells { padded: true, .. });
            let is_typed = cluster.tells_text_from_bytes() && !(is_numpy && cluster.is_framework());
            let key_type = is_typed.then_some(match rows.is_text {
                true => KeyType::Text,
                false => KeyType::Bytes,
            });
            if key_type == Some(KeyType::Text) && !are_ascii(keys.iter()) {
                (first..)
                    .zip(keys.iter())
                    .try_for_each(|(row, key)| text(rows, row, key).map(drop))?;
            }
            let indexes = indexes
                .split_off_mut(..keys.count())
                .expect("room for each");
            Ok(cluster.index_measured(key_type, keys, indexes)?)
        })
    }
}

impl<'a> Run<'a> {
    pub(super) fn of(arrays: &'a [Rows<'a>]) -> Self {
        let start = arrays.first().map_or(0, |rows| rows.rows_before);
        let range = start..arrays.last().map_or(0, |rows| rows.rows_before + rows.len);
        Self { arrays, range }
    }

    pub(super) fn part(&self, part: Range<usize>) -> Self {
        Self {
            arrays: self.arrays,
            range: self.range.start + part.start..self.range.start + part.end,
        }
    }

    /// Shows `take` the keys in order, some at a time, with an array of their indexes.
    pub fn look_up_all<'py>(
        &self,
        py: Python<'py>,
        cluster: &Cluster,
        threads: Threads,
        take: impl FnMut(Self, Bound<'py, PySequence>) -> Result<()>,
    ) -> Result<()> {
        let job = |part: Range<usize>| Ok((self.part(part.clone()), self.part(part)));
        pace::look_up_all(py, cluster, threads, self.len(), job, take)
    }

    /// Each key as a new `str` or `bytes`.
    pub fn objects<'py>(&self, py: Python<'py>) -> Result<Vec<Bound<'py, PyAny>>> {
        let mut objects = Vec::with_capacity(self.len());
        self.for_each_chunk(|rows, first, keys| {
            for (row, key) in (first..).zip(keys.iter()) {
                objects.push(match text(rows, row, key)? {
                    Some(text) => PyString::new(py, text).into_any(),
                    None => PyBytes::new(py, key).into_any(),
                });
            }
            Ok(())
        })?;
        Ok(objects)
    }

    pub fn keys(&self) -> Result<Vec<&'a [u8]>> {
        let mut all = Vec::with_capacity(self.len());
        self.for_each_chunk(|_, _, keys| {
            // SAFETY: a key lies in the column's memory, and not in the buffer that points to it.
            all.extend(keys.iter().map(|key| unsafe { &*std::ptr::from_ref(key) }));
            Ok(())
        })?;
        Ok(all)
    }

    /// Shows `visit` a few keys at a time, with their array and the first one's row in that.
    fn for_each_chunk(
        &self,
        mut visit: impl FnMut(&Rows, usize, Measured) -> Result<()>,
    ) -> Result<()> {
        let (mut buffer, Range { start, end }) = (KeyBuffer::default(), self.range.clone());
        let passed = (self.arrays).partition_point(|rows| rows.rows_before + rows.len <= start);
        for rows in self.arrays[passed..]
            .iter()
            .take_while(|rows| rows.rows_before < end)
        {
            let end = rows.len.min(end - rows.rows_before);
            for first in (start.saturating_sub(rows.rows_before)..end).step_by(CHUNK) {
                visit(
                    rows,
                    first,
                    rows.read(first..end.min(first + CHUNK), &mut buffer)?,
                )?;
            }
        }
        Ok(())
    }
}

/// The key in that row as text, if the column holds text.
fn text<'k>(rows: &Rows, row: usize, key: &'k [u8]) -> PyResult<Option<&'k str>> {
    let text = rows.is_text.then(|| str::from_utf8(key)).transpose();
    text.map_err(|_| rows.damaged(row, "is not UTF-8"))
}
