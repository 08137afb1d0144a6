//! From C's pointers to Rust's references, refusing NULL.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::path::Path;
use std::slice;

use shardhash_placement::error::quoted;
use shardhash_placement::{CHUNK, FEW};

use super::errors::{shardhash_return_t, status};
use super::handle::shardhash_st;
use crate::{Cluster, Error, Result};

#[cold]
pub(super) fn null(name: &str) -> Error {
    Error::invalid(format!("{name} is NULL; pass a valid pointer"))
}

/// # Safety
/// `handle` is NULL or a live handle that nothing changes during `'a`.
#[inline]
pub(super) unsafe fn cluster<'a>(handle: *const shardhash_st) -> Result<&'a Cluster> {
    // SAFETY: by this function's contract.
    let handle = unsafe { handle.as_ref() };
    Ok(&handle.ok_or_else(|| null("the handle"))?.0)
}

/// Runs the body of a call that changes a handle.
///
/// # Safety
/// `handle` is NULL or a live handle that nothing else uses during the call.
pub(super) unsafe fn change(
    handle: *mut shardhash_st,
    body: impl FnOnce(&mut Cluster) -> Result<()>,
) -> shardhash_return_t {
    // SAFETY: by this function's contract.
    let handle = unsafe { handle.as_mut() };
    status(|| body(&mut handle.ok_or_else(|| null("the handle"))?.0))
}

/// The entry at `index` of a list that has one for each server.
pub(super) fn server_at<T>(servers: &[T], index: u32) -> Result<&T> {
    servers.get(index as usize).ok_or_else(|| {
        let count = servers.len();
        Error::invalid(format!(
            "no server has index {index}; give one below {count}"
        ))
    })
}

/// # Safety
/// `string` is NULL or ends with a NUL, and lasts for `'a`.
pub(super) unsafe fn string_bytes<'a>(name: &str, string: *const c_char) -> Result<&'a [u8]> {
    if string.is_null() {
        return Err(null(name));
    }
    // SAFETY: not NULL, so a C string by this function's contract.
    Ok(unsafe { CStr::from_ptr(string) }.to_bytes())
}

/// # Safety
/// As [`string_bytes`].
pub(super) unsafe fn text<'a>(name: &str, string: *const c_char) -> Result<&'a str> {
    // SAFETY: the contract is the same.
    let bytes = unsafe { string_bytes(name, string) }?;
    std::str::from_utf8(bytes).map_err(|_| {
        let shown = quoted(&String::from_utf8_lossy(bytes));
        Error::invalid(format!("{name} {shown} is not UTF-8; encode it as UTF-8"))
    })
}

/// # Safety
/// As [`string_bytes`].
pub(super) unsafe fn path<'a>(string: *const c_char) -> Result<&'a Path> {
    // SAFETY: the contract is the same.
    #[cfg(unix)]
    let path: &std::ffi::OsStr =
        std::os::unix::ffi::OsStrExt::from_bytes(unsafe { string_bytes("path", string) }?);
    // SAFETY: the contract is the same.
    #[cfg(not(unix))]
    let path = unsafe { text("path", string) }?;
    Ok(Path::new(path))
}

/// # Safety
/// `start` is NULL or has `count` elements that nothing changes during `'a`.
#[inline]
pub(super) unsafe fn array<'a, T>(name: &str, start: *const T, count: usize) -> Result<&'a [T]> {
    if start.is_null() || count > isize::MAX as usize / size_of::<T>() {
        return no_array(name, start.is_null(), count).map(|()| &[][..]);
    }
    // SAFETY: not NULL and of a possible size, so an array by this function's contract.
    Ok(unsafe { slice::from_raw_parts(start, count) })
}

/// # Safety
/// `start` is NULL or has room for `count` elements that nothing else uses during `'a`.
#[inline]
pub(super) unsafe fn output<'a>(
    name: &str,
    start: *mut u32,
    count: usize,
) -> Result<&'a mut [MaybeUninit<u32>]> {
    if start.is_null() || count > isize::MAX as usize / size_of::<u32>() {
        return no_array(name, start.is_null(), count).map(|()| &mut [][..]);
    }
    // SAFETY: not NULL and of a possible size, so an array by this function's contract.
    Ok(unsafe { slice::from_raw_parts_mut(start.cast(), count) })
}

/// # Safety
/// Every element has been written.
#[inline(always)]
unsafe fn written(results: &mut [MaybeUninit<u32>]) -> &mut [u32] {
    // SAFETY: the layout is the same, and the values are there by this function's contract.
    unsafe { slice::from_raw_parts_mut(results.as_mut_ptr().cast(), results.len()) }
}

#[cold]
fn no_array(name: &str, is_null: bool, count: usize) -> Result<()> {
    match count {
        0 => Ok(()),
        _ if is_null => Err(null(name)),
        _ => Err(Error::invalid(format!(
            "{name} can't have a length of {count}; pass its real length"
        ))),
    }
}

/// Keys as C passes them, checked for NULL before any result is written.
pub(super) struct Keys<'a> {
    starts: &'a [*const c_char],
    lengths: &'a [usize],
    may_have_null: bool,
}

impl<'a> Keys<'a> {
    /// # Safety
    /// Each array is NULL or has `count` elements, and each key is NULL or has its length in
    /// bytes. Nothing changes them during `'a`.
    #[inline(always)]
    pub(super) unsafe fn new(
        starts: *const *const c_char,
        lengths: *const usize,
        count: usize,
    ) -> Result<Self> {
        // SAFETY: by this function's contract.
        let (starts, lengths) = unsafe {
            (
                array("keys", starts, count)?,
                array("lengths", lengths, count)?,
            )
        };
        // The top bit of an address less 1 is set for NULL; this form lets the pass vectorise.
        let suspect = |bits, (start, length): (&*const c_char, &usize)| {
            bits | start.addr().wrapping_sub(1) | length
        };
        let may_have_null = starts.iter().zip(lengths).fold(0, suspect) > isize::MAX as usize;
        if may_have_null {
            for (at, (&start, &length)) in starts.iter().zip(lengths).enumerate() {
                // SAFETY: by this function's contract.
                unsafe { array("it", start, length) }.map_err(|e| e.within(format!("key {at}")))?;
            }
        }
        Ok(Self {
            starts,
            lengths,
            may_have_null,
        })
    }

    /// Writes one result a key: by `one` if the keys are few, else by `many`, a chunk at a time.
    #[inline(always)]
    pub(super) fn fill<'r>(
        &self,
        results: &'r mut [MaybeUninit<u32>],
        one: impl Fn(&[u8]) -> u32,
        many: impl Fn(&[&[u8]], &mut [u32]),
    ) -> &'r [u32] {
        let results = &mut results[..self.starts.len()];
        if results.len() > FEW {
            self.fill_in_chunks(results, many);
        } else {
            for (result, key) in results.iter_mut().zip(self.starting_at(0)) {
                result.write(one(key));
            }
        }
        // SAFETY: there are as many results as keys, and either branch wrote one for each key.
        unsafe { written(results) }
    }

    #[inline(never)]
    fn fill_in_chunks(
        &self,
        results: &mut [MaybeUninit<u32>],
        many: impl Fn(&[&[u8]], &mut [u32]),
    ) {
        for (number, results) in results.chunks_mut(CHUNK).enumerate() {
            let mut keys = [MaybeUninit::<&[u8]>::uninit(); CHUNK];
            let mut count = 0;
            for (to, key) in keys.iter_mut().zip(self.starting_at(number * CHUNK)) {
                to.write(key);
                count += 1;
            }
            // A chunk at a time, so that `many` finds it in the cache.
            results.fill(MaybeUninit::new(0));
            // SAFETY: the loop wrote the first `count` keys, and the line above every result.
            let (keys, results) = unsafe {
                (
                    slice::from_raw_parts(keys.as_ptr().cast(), count),
                    written(results),
                )
            };
            many(keys, results);
        }
    }

    #[inline]
    fn starting_at(&self, first: usize) -> impl Iterator<Item = &'a [u8]> {
        // Tested once, outside the loop, which can then copy keys by the vector.
        let may_have_null = self.may_have_null;
        self.starts[first..]
            .iter()
            .zip(&self.lengths[first..])
            .map(move |(&start, &length)| {
                let start = if may_have_null && start.is_null() {
                    c"".as_ptr()
                } else {
                    start
                };
                // SAFETY: `new` was promised these bytes, and checked that a NULL key has none.
                unsafe { slice::from_raw_parts(start.cast(), length) }
            })
    }
}
