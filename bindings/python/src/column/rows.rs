//! The ways in which a column lays its keys out in memory.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use super::padding;

/// An Arrow view holds a key of up to this many bytes itself.
const INLINE_BYTES: usize = 12;

/// One array of a column.
pub struct Rows<'a> {
    pub layout: Layout<'a>,
    pub len: usize,
    pub is_text: bool,
    /// A bit for each row, clear if it is null, and the position of the first row's bit.
    pub validity: Option<(&'a [u8], usize)>,
    /// The rows in the column's earlier arrays.
    pub rows_before: usize,
}

pub enum Layout<'a> {
    /// Cells of one width, each `stride` bytes after the one before. NULs pad them if `padded`.
    Cells {
        bytes: &'a [u8],
        first: usize,
        stride: isize,
        width: usize,
        padded: bool,
    },
    /// Where each key starts in the bytes, and then where the last one ends.
    Offsets(&'a [[u8; 4]], &'a [u8]),
    LargeOffsets(&'a [[u8; 8]], &'a [u8]),
    /// Each key's length, and then either the key or its place in one of the buffers.
    Views(&'a [[u8; 16]], Vec<&'a [u8]>),
}

impl<'a> Rows<'a> {
    /// Fills `keys` with those from row `start` on.
    pub fn read(&self, start: usize, keys: &mut [&'a [u8]]) -> PyResult<()> {
        self.refuse_nulls(start, keys.len())?;
        let filled = match self.layout {
            Layout::Cells {
                bytes,
                first,
                stride,
                width,
                padded,
            } => {
                let place = |row: usize| first.wrapping_add_signed(stride * row as isize);
                let cells = (start..).map(|row| bytes.get(place(row)..)?.get(..width));
                match width {
                    _ if !padded => fill(keys, cells),
                    ..16 => fill(keys, cells.map(|cell| cell.map(padding::strip_short))),
                    16.. => fill(keys, cells.map(|cell| cell.map(padding::strip))),
                }
            }
            Layout::Offsets(offsets, bytes) => {
                let read = |offset| i32::from_ne_bytes(offset).into();
                fill(keys, between(&offsets[start..], read, bytes))
            }
            Layout::LargeOffsets(offsets, bytes) => {
                fill(keys, between(&offsets[start..], i64::from_ne_bytes, bytes))
            }
            Layout::Views(views, ref buffers) => {
                fill(keys, views[start..].iter().map(|v| viewed(v, buffers)))
            }
        };
        filled.map_err(|at| self.damaged(start + at, "has offsets outside its data"))
    }

    fn refuse_nulls(&self, start: usize, count: usize) -> PyResult<()> {
        let Some((bits, first)) = self.validity else {
            return Ok(());
        };
        let places = first + start..first + start + count;
        let bytes = &bits[places.start / 8..places.end.div_ceil(8)];
        if bytes.iter().all(|&byte| byte == u8::MAX) {
            return Ok(());
        }
        match { places }.find(|place| bits[place / 8] >> (place % 8) & 1 == 0) {
            // As for a None in a list.
            Some(place) => Err(PyTypeError::new_err(format!(
                "keys: row {} is null; drop or fill the nulls first",
                self.rows_before + place - first
            ))),
            None => Ok(()),
        }
    }

    #[cold]
    pub fn damaged(&self, row: usize, flaw: &str) -> PyErr {
        let row = self.rows_before + row;
        PyValueError::new_err(format!("keys: row {row} {flaw}; give a valid Arrow array"))
    }
}

/// Fails with the position of the first key that `source` can't give.
#[inline(always)]
fn fill<'a>(
    keys: &mut [&'a [u8]],
    source: impl Iterator<Item = Option<&'a [u8]>>,
) -> Result<(), usize> {
    for (at, (slot, key)) in keys.iter_mut().zip(source).enumerate() {
        *slot = key.ok_or(at)?;
    }
    Ok(())
}

#[inline(always)]
fn between<'a, T: Copy>(
    offsets: &'a [T],
    read: impl Fn(T) -> i64,
    bytes: &'a [u8],
) -> impl Iterator<Item = Option<&'a [u8]>> {
    let place = move |offset| usize::try_from(read(offset)).ok();
    (offsets.windows(2)).map(move |ends| bytes.get(place(ends[0])?..place(ends[1])?))
}

#[inline(always)]
fn viewed<'a>(view: &'a [u8; 16], buffers: &[&'a [u8]]) -> Option<&'a [u8]> {
    let field = |at: usize| usize::try_from(i32::from_ne_bytes(view.as_chunks().0[at])).ok();
    match field(0)? {
        length @ ..=INLINE_BYTES => Some(&view[4..4 + length]),
        length => buffers.get(field(2)?)?.get(field(3)?..)?.get(..length),
    }
}
