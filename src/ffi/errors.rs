//! Return codes, the last error's message, and the guard that keeps panics out of C.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::{Error, ErrorKind, Result};

/// The outcome of a call. Later releases may add codes: test for `SHARDHASH_SUCCESS`.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum shardhash_return_t {
    SHARDHASH_SUCCESS = 0,
    /// A fault in shardhash itself, or a panic in a custom hash.
    SHARDHASH_FAILURE = 1,
    /// No server can take the key.
    SHARDHASH_NO_SERVERS = 20,
    /// The input is past one of the documented limits.
    SHARDHASH_E2BIG = 37,
    /// An argument is NULL, unknown, malformed or out of range.
    SHARDHASH_INVALID_ARGUMENTS = 38,
}

use shardhash_return_t::*;

thread_local! {
    static LAST_MESSAGE: RefCell<CString> = RefCell::default();
}

/// A short, static description of a return code.
#[unsafe(no_mangle)]
pub extern "C" fn shardhash_strerror(code: u32) -> *const c_char {
    let descriptions = [
        (SHARDHASH_SUCCESS, c"success"),
        (SHARDHASH_FAILURE, c"internal failure"),
        (SHARDHASH_NO_SERVERS, c"no server can take the key"),
        (SHARDHASH_E2BIG, c"limit exceeded"),
        (SHARDHASH_INVALID_ARGUMENTS, c"invalid arguments"),
    ];
    let known = descriptions.iter().find(|row| row.0 as u32 == code);
    known.map_or(c"unknown return code", |row| row.1).as_ptr()
}

/// Why this thread's last failed call failed, and how to fix it; "" if none has.
/// The string lasts until another call fails on this thread.
#[unsafe(no_mangle)]
pub extern "C" fn shardhash_last_error_message() -> *const c_char {
    let message = LAST_MESSAGE.try_with(|message| message.borrow().as_ptr());
    message.unwrap_or(c"".as_ptr())
}

/// Runs the body of a call that returns a code.
#[inline]
pub(super) fn status(call: impl FnOnce() -> Result<()>) -> shardhash_return_t {
    guard(call).err().unwrap_or(SHARDHASH_SUCCESS)
}

/// Runs the body of a call that returns a value, or `on_error`.
#[inline]
pub(super) fn value_or<T>(on_error: T, call: impl FnOnce() -> Result<T>) -> T {
    guard(call).unwrap_or(on_error)
}

#[inline]
fn guard<T>(call: impl FnOnce() -> Result<T>) -> Result<T, shardhash_return_t> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) => Err(record(error)),
        Err(_) => {
            remember("a bug in shardhash stopped the call; please report it");
            Err(SHARDHASH_FAILURE)
        }
    }
}

#[cold]
fn record(error: Error) -> shardhash_return_t {
    remember(&error.to_string());
    match error.kind() {
        ErrorKind::NoServer => SHARDHASH_NO_SERVERS,
        ErrorKind::LimitExceeded => SHARDHASH_E2BIG,
        _ => SHARDHASH_INVALID_ARGUMENTS,
    }
}

#[cold]
fn remember(message: &str) {
    let message = CString::new(message.replace('\0', "\\0")).unwrap_or_default();
    // A thread that is exiting has nowhere to keep it, and still gets the code.
    let _ = LAST_MESSAGE.try_with(|last| last.replace(message));
}
