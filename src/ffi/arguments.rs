//! From C's pointers to Rust's references, refusing NULL.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::path::Path;
use std::slice;

use shardhash_placement::error::quoted_bytes;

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
        let shown = quoted_bytes(bytes);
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
