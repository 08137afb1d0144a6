//! Reading the keys of a tuple or list without taking a reference to each.

use std::ops::Range;

use pyo3::ffi::{self, PyObject};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::keys;

/// How many keys before its turn an object is fetched into the cache.
const AHEAD: usize = 16;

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
    pub fn read(self, start: usize, all: &mut [&'a [u8]]) -> PyResult<()> {
        // Reading an object waits for memory, so each is asked for well before its turn.
        let mut coming = [self.holder; AHEAD];
        let fetch = |at: usize| prefetched(self.get(at.min(self.len - 1)));
        for (at, key) in coming.iter_mut().enumerate().take(all.len()) {
            *key = fetch(start + at);
        }
        for (at, slot) in all.iter_mut().enumerate() {
            let key = std::mem::replace(&mut coming[at % AHEAD], fetch(start + at + AHEAD));
            keys::put_bytes(key, slot)?;
        }
        Ok(())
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
    #[cfg(target_arch = "x86_64")]
    for offset in [0, 64] {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 CPU has the instruction, which takes any address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(key.as_ptr().wrapping_byte_add(offset).cast()) }
    }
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
