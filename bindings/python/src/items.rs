//! Reading the keys of a tuple or list without taking a reference to each.

use std::ops::Range;

use pyo3::ffi::{self, PyObject};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use shardhash_placement::hash::prefetch;

use crate::keys::{self, Types};

/// How many objects are fetched into the cache together.
const AT_ONCE: usize = 32;

/// The items of a tuple, or of a list that nothing changes.
///
/// PyO3's own accessors are not inlined, and so cost a second call for each key.
#[derive(Clone, Copy)]
pub struct Items<'a, 'py> {
    holder: Borrowed<'a, 'py, PyAny>,
    len: usize,
    item: unsafe extern "C" fn(*mut PyObject, isize) -> *mut PyObject,
}

impl<'a, 'py> Items<'a, 'py> {
    #[inline(always)]
    pub fn of_tuple(keys: &'a Bound<'py, PyTuple>) -> Self {
        Self {
            holder: keys.as_any().as_borrowed(),
            len: keys.len(),
            item: ffi::PyTuple_GetItem,
        }
    }

    /// # Safety
    /// Nothing changes the list while the result is in use. Its own methods run no Python code
    /// unless they fail.
    #[inline(always)]
    pub unsafe fn of_list(keys: &'a Bound<'py, PyList>) -> Self {
        Self {
            holder: keys.as_any().as_borrowed(),
            len: keys.len(),
            item: ffi::PyList_GetItem,
        }
    }

    /// The items, if `keys` is a list or a tuple and no subclass.
    ///
    /// # Safety
    /// As [`of_list`](Self::of_list).
    #[inline(always)]
    pub unsafe fn of_either(keys: &'a Bound<'py, PyAny>) -> Option<Self> {
        match keys.cast_exact() {
            // SAFETY: by this function's contract.
            Ok(list) => Some(unsafe { Self::of_list(list) }),
            Err(_) => keys.cast_exact().ok().map(Self::of_tuple),
        }
    }

    pub fn py(self) -> Python<'py> {
        self.holder.py()
    }

    pub fn len(self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = Borrowed<'a, 'py, PyAny>> {
        (0..self.len).map(move |at| self.get(at))
    }

    /// Fills `all` with the bytes of the keys from position `start` on.
    #[inline(never)]
    pub fn read(self, start: usize, all: &mut [&'a [u8]]) -> PyResult<Types> {
        let mut types = Types::default();
        // Reading an object waits for memory, so several are asked for before the first is read.
        let mut objects = [self.holder; AT_ONCE];
        for (start, slots) in (start..).step_by(AT_ONCE).zip(all.chunks_mut(AT_ONCE)) {
            for (object, at) in objects.iter_mut().zip(start..start + slots.len()) {
                *object = prefetched(self.get(at));
            }
            for (&object, slot) in objects.iter().zip(slots) {
                types = types.and(keys::put_bytes(object, slot)?);
            }
        }
        Ok(types)
    }

    #[inline(always)]
    fn get(self, at: usize) -> Borrowed<'a, 'py, PyAny> {
        assert!(at < self.len);
        // SAFETY: the holder has an item at that position, and goes on holding it.
        unsafe { Borrowed::from_ptr(self.py(), (self.item)(self.holder.as_ptr(), at as isize)) }
    }
}

/// Asks for the two cache lines that hold a short key's header and text.
#[inline(always)]
fn prefetched<'a, 'py>(key: Borrowed<'a, 'py, PyAny>) -> Borrowed<'a, 'py, PyAny> {
    prefetch(key.as_ptr());
    prefetch(key.as_ptr().wrapping_byte_add(64));
    key
}

/// A copy of part of a list, which no other code can reach.
pub struct PrivateList<'py>(Bound<'py, PyList>);

impl<'py> PrivateList<'py> {
    pub fn of(list: &Bound<'py, PyList>, part: Range<usize>) -> Self {
        let copy = list.get_slice(part.start, part.end);
        // SAFETY: a list may be taken off the garbage collector's lists, and be freed so.
        unsafe { ffi::PyObject_GC_UnTrack(copy.as_ptr().cast()) };
        Self(copy)
    }

    pub fn items(&self) -> Items<'_, 'py> {
        // SAFETY: only the garbage collector could have led other code to the list.
        unsafe { Items::of_list(&self.0) }
    }
}
