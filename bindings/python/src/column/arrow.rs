//! Columns of strings or binary from any library that has Arrow's PyCapsule interface.

use pyo3::exceptions::PyException;
use pyo3::prelude::*;

use super::arrow_abi::{Array, Schema, Stream, count, malformed};
use super::rows::{Layout, Rows};
use crate::cached::intern;
use crate::errors::Result;
use crate::keys::{has, wrong_content};
use crate::pace::SPAN;
use crate::typed_keys::Typed;

const AS_TEXT: &str = "give the text that the application makes of each";

pub struct Export {
    arrays: Arrays,
    kind: Kind,
    pub is_text: bool,
}

enum Arrays {
    One(Option<Array>),
    Stream(Stream),
}

#[derive(Clone, Copy)]
enum Kind {
    Offsets,
    LargeOffsets,
    Views,
    Fixed(usize),
}

impl Export {
    pub fn of(keys: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        let (schema, arrays) = match export(keys) {
            Ok(Some(exported)) => exported,
            Ok(None) => return Ok(None),
            // A library may need another one for its export, and be iterable without it.
            Err(error) if error.is_instance_of::<PyException>(keys.py()) && yields_keys(keys) => {
                return Ok(None);
            }
            Err(error) => return Err(error),
        };
        let format = schema.format();
        let is_text = matches!(format.as_str(), "u" | "U" | "vu");
        if let Some(name) = schema
            .extension()
            .filter(|_| !is_text && !yields_keys(keys))
        {
            let content = format!("values of the type {name}");
            return Err(wrong_content(keys, &content, AS_TEXT));
        }
        let kind = match format.as_str() {
            "u" | "z" => Some(Kind::Offsets),
            "U" | "Z" => Some(Kind::LargeOffsets),
            "vu" | "vz" => Some(Kind::Views),
            // polars exports a column of Python objects as their addresses, in this format.
            _ if yields_keys(keys) => return Ok(None),
            other if other.starts_with("w:") && yields_other_objects(keys) => {
                return Err(wrong_content(keys, "objects that are no keys", AS_TEXT));
            }
            other => (other.strip_prefix("w:").and_then(|w| w.parse().ok())).map(Kind::Fixed),
        };
        Ok(Some(Self {
            arrays,
            kind: kind.ok_or_else(|| wrong_column(keys, &schema))?,
            is_text,
        }))
    }

    /// Shows `visit` the arrays that have rows, enough at a time for several threads to share.
    pub fn for_each(mut self, mut visit: impl FnMut(&[Rows]) -> Result<()>) -> Result<()> {
        let (mut rows_before, mut goes_on) = (0, true);
        while goes_on {
            let arrays;
            (arrays, goes_on) = self.next_arrays()?;
            let mut all = Vec::with_capacity(arrays.len());
            for array in &arrays {
                let (offset, len) = array.offset_and_len()?;
                all.push(Rows {
                    // SAFETY: `kind` is that of the schema that came with the array, which has rows.
                    layout: unsafe { layout(array, self.kind) }?,
                    len,
                    is_text: self.is_text,
                    validity: validity(array)?.map(|bits| (bits, offset)),
                    rows_before,
                });
                rows_before += len;
            }
            visit(&all)?;
        }
        Ok(())
    }

    /// Some arrays, and whether more may follow.
    fn next_arrays(&mut self) -> Result<(Vec<Array>, bool)> {
        const MOST_ARRAYS: usize = 4096;
        let (mut arrays, mut rows) = (Vec::new(), 0);
        while rows < SPAN && arrays.len() < MOST_ARRAYS {
            let next = match &mut self.arrays {
                Arrays::One(array) => array.take(),
                Arrays::Stream(stream) => stream.next_array()?,
            };
            let Some(array) = next else {
                return Ok((arrays, false));
            };
            let (_, len) = array.offset_and_len()?;
            arrays.extend((len > 0).then_some(array));
            rows += len;
        }
        Ok((arrays, true))
    }
}

fn export(keys: &Bound<'_, PyAny>) -> PyResult<Option<(Schema, Arrays)>> {
    let one = intern!(keys.py(), "__arrow_c_array__");
    let many = intern!(keys.py(), "__arrow_c_stream__");
    if has(keys, one) {
        let (schema, array): (Bound<PyAny>, Bound<PyAny>) = keys.call_method0(one)?.extract()?;
        let array = Arrays::One(Some(Array::take(&array)?));
        return Ok(Some((Schema::take(&schema)?, array)));
    }
    if !has(keys, many) || would_convert(keys) {
        return Ok(None);
    }
    let mut stream = Stream::take(&keys.call_method0(many)?)?;
    Ok(Some((stream.schema()?, Arrays::Stream(stream))))
}

/// Whether it is a pandas column that Arrow doesn't store. Its export would copy every key, and
/// make bytes of the `str` in a mixed column.
fn would_convert(keys: &Bound<'_, PyAny>) -> bool {
    keys.getattr("dtype").is_ok_and(|dtype| {
        let storage = dtype.getattr("storage").and_then(|s| s.extract::<String>());
        has(&dtype, intern!(keys.py(), "kind")) && !storage.is_ok_and(|s| s.starts_with("pyarrow"))
    })
}

/// Whether iterating gives keys, going by the first, as a categorical column of polars does.
fn yields_keys(keys: &Bound<'_, PyAny>) -> bool {
    let is_key = |first: Bound<PyAny>| Typed::new(first.as_borrowed()).is_ok();
    // What has no length may be good for one pass only, and a look at its first item would lose it.
    (keys.try_iter()).is_ok_and(|mut items| {
        let is_one_pass = items.is(keys) || keys.len().is_err();
        is_one_pass || items.next().is_none_or(|first| first.is_ok_and(is_key))
    })
}

/// Whether its first item is an object of Python's own, and not Arrow's wrapper of some bytes.
fn yields_other_objects(keys: &Bound<'_, PyAny>) -> bool {
    let first = keys
        .try_iter()
        .ok()
        .and_then(|mut items| items.next()?.ok());
    first.is_some_and(|first| !has(&first, intern!(keys.py(), "as_py")))
}

fn wrong_column(keys: &Bound<'_, PyAny>, schema: &Schema) -> PyErr {
    let (content, fix) = match schema.format().as_str() {
        "+s" => ("columns".to_owned(), "give the one that holds the keys"),
        _ if schema.is_dictionary() => ("dictionary codes".to_owned(), "cast it to strings"),
        other => (format!("Arrow's type {other:?}"), "give strings or binary"),
    };
    wrong_content(keys, &content, fix)
}

fn validity(array: &Array) -> PyResult<Option<&[u8]>> {
    let (offset, len) = array.offset_and_len()?;
    // SAFETY: in each of our formats, the first buffer has a bit for each row unless it is null.
    let bits = || unsafe { array.buffer::<1>(0, (offset + len).div_ceil(8)) };
    let bits = array.may_have_nulls().then(bits).transpose()?;
    Ok(bits.map(<[_]>::as_flattened))
}

/// The array's buffers, each as long as the array says. Every row is later checked against those.
///
/// # Safety
/// The array is of that `kind`, and has at least one row.
unsafe fn layout(array: &Array, kind: Kind) -> PyResult<Layout<'_>> {
    let (offset, len) = array.offset_and_len()?;
    let end = offset + len;
    // SAFETY: the sizes are those of Arrow's columnar format. Offsets number one more than the
    // rows, and the last is where the data ends. After views come their data buffers, and then
    // one with the sizes of those.
    unsafe {
        let bytes = |at, size| PyResult::Ok(array.buffer::<1>(at, size)?.as_flattened());
        Ok(match kind {
            Kind::Offsets => {
                let offsets = array.buffer(1, end + 1)?;
                let size = count(i32::from_ne_bytes(offsets[end]).into())?;
                Layout::Offsets(&offsets[offset..], bytes(2, size)?)
            }
            Kind::LargeOffsets => {
                let offsets = array.buffer(1, end + 1)?;
                let size = count(i64::from_ne_bytes(offsets[end]))?;
                Layout::LargeOffsets(&offsets[offset..], bytes(2, size)?)
            }
            Kind::Views => {
                let buffers = array.buffer_count().checked_sub(3);
                let buffers = buffers.ok_or_else(|| malformed("lacks a buffer"))?;
                let sizes = (2..).zip(array.buffer(2 + buffers, buffers)?);
                let data = sizes.map(|(at, &size)| bytes(at, count(i64::from_ne_bytes(size))?));
                let data = data.collect::<PyResult<_>>()?;
                Layout::Views(&array.buffer(1, end)?[offset..], data)
            }
            Kind::Fixed(width) => Layout::Cells {
                bytes: bytes(1, end.saturating_mul(width))?,
                first: offset * width,
                stride: width as isize,
                width,
                padded: false,
            },
        })
    }
}
