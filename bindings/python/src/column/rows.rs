//! The ways in which a column lays its keys out in memory.

use std::ops::Range;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use shardhash_placement::hash::{KeyBuffer, Measured, prefetch, vectorised};

use super::padding;

/// An Arrow view holds a key of up to this many bytes itself.
const INLINE_BYTES: usize = 12;

const CELLS_AHEAD: usize = 64;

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
    /// The keys of some rows, at most a buffer's worth.
    pub fn read<'b>(&'b self, rows: Range<usize>, to: &'b mut KeyBuffer) -> PyResult<Measured<'b>> {
        self.refuse_nulls(rows.start, rows.len())?;
        let (start, ends) = (rows.start, rows.start..rows.end + 1);
        let keys = match self.layout {
            Layout::Cells {
                bytes,
                first,
                stride,
                width,
                padded,
            } => {
                let place =
                    move |row: usize| first.wrapping_add_signed(stride.wrapping_mul(row as isize));
                let cell = move |row| bytes.get(place(row)..)?.get(..width);
                // The cells lie evenly, so all are inside if the two at the ends are.
                let is_inside = cell(rows.start).and(cell(rows.end - 1)).is_some();
                // SAFETY: it is called only if so.
                let cell =
                    move |row| unsafe { bytes.get_unchecked(place(row)..place(row) + width) };
                // Finding a cell's end waits for its memory, so that of a later one is asked for.
                let cells = rows.map(move |row| {
                    prefetch(bytes.as_ptr().wrapping_add(place(row + CELLS_AHEAD)));
                    cell(row)
                });
                match width {
                    _ if !is_inside => Err(0),
                    _ if !padded => Ok(to.measure(cells)),
                    ..16 => Ok(to.measure(cells.map(padding::strip_short))),
                    16..=32 => Ok(to.measure(cells.map(padding::strip_steps::<2>))),
                    33..=48 => Ok(to.measure(cells.map(padding::strip_steps::<3>))),
                    49.. => Ok(to.measure(cells.map(padding::strip))),
                }
            }
            Layout::Offsets(offsets, bytes) => between(
                &offsets[ends],
                |offset| i32::from_ne_bytes(offset).into(),
                bytes,
                to,
            ),
            Layout::LargeOffsets(offsets, bytes) => {
                between(&offsets[ends], i64::from_ne_bytes, bytes, to)
            }
            Layout::Views(views, ref buffers) => {
                let keys = views[rows.clone()].iter();
                let keys = to.measure(keys.map_while(|view| viewed(view, buffers)));
                (keys.count() == rows.len())
                    .then_some(keys)
                    .ok_or(keys.count())
            }
        };
        keys.map_err(|at| self.damaged(start + at, "has offsets outside its data"))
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

/// The keys between each offset and the next, or the position of the first that is not in `bytes`.
#[inline(always)]
fn between<'b, T: Copy>(
    offsets: &[T],
    read: impl Copy + Fn(T) -> i64,
    bytes: &'b [u8],
    to: &'b mut KeyBuffer,
) -> Result<Measured<'b>, usize> {
    let ends = || (offsets.iter().zip(&offsets[1..])).map(move |(&a, &b)| (read(a), read(b)));
    // Negative if the key is outside. Without a branch, both passes are vectorised.
    let room = |(start, end): (i64, i64)| {
        start | end | end.wrapping_sub(start) | (bytes.len() as i64).wrapping_sub(end)
    };
    let all_room = vectorised(
        #[inline(always)]
        || ends().fold(0, |bits, key| bits | room(key)),
    );
    if all_room < 0 {
        return Err(ends().take_while(|&key| room(key) >= 0).count());
    }
    // SAFETY: each was just found to be inside, and the manual forbids changes during the call.
    let key = move |(start, end)| unsafe { bytes.get_unchecked(start as usize..end as usize) };
    Ok(to.measure(ends().map(key)))
}

#[inline(always)]
fn viewed<'a>(view: &'a [u8; 16], buffers: &[&'a [u8]]) -> Option<&'a [u8]> {
    let field = |at: usize| u32::from_ne_bytes(view.as_chunks().0[at]);
    let (length, buffer, start) = (field(0), field(2), field(3));
    if length as usize <= INLINE_BYTES {
        return Some(&view[4..4 + length as usize]);
    }
    let (start, length) = ((length | start).cast_signed() >= 0).then_some((start, length))?;
    (buffers.get(buffer as usize)?).get(start as usize..start as usize + length as usize)
}
