//! What puts a handle's answers in doubt.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::ptr;

use super::arguments::cluster;
use super::errors::value_or;
use super::handle::shardhash_st;

thread_local! {
    static LAST_WARNINGS: RefCell<CString> = RefCell::default();
}

/// What puts the handle's answers in doubt, such as a release that is not known or a random
/// distribution; "" if nothing does. Each warning is a line that ends with its code in brackets and
/// a newline. The string lasts until this thread's next call of this function. NULL on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_warnings(handle: *const shardhash_st) -> *const c_char {
    value_or(ptr::null(), || {
        // SAFETY: the header's rules keep the handle live and unchanged.
        let warnings = unsafe { cluster(handle) }?.warnings();
        let lines = warnings.iter().map(|w| format!("{w} [{}]\n", w.code));
        let text = lines.collect::<String>().replace('\0', "\\0");
        Ok(LAST_WARNINGS.with_borrow_mut(|last| {
            *last = CString::new(text).unwrap_or_default();
            last.as_ptr()
        }))
    })
}
