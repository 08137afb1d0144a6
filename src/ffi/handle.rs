//! Making and freeing handles.

use std::ffi::c_char;
use std::ptr;

use shardhash_core::config::{load, wording};

use super::arguments::{self, cluster, text};
use super::errors::value_or;
use crate::{Char, Cluster, Result};

/// A client's servers and behaviors: what `memcached_st` is to libmemcached.
pub struct shardhash_st(pub(super) Cluster);

pub(super) fn new_handle(make: impl FnOnce() -> Result<Cluster>) -> *mut shardhash_st {
    value_or(ptr::null_mut(), || {
        Ok(Box::into_raw(Box::new(shardhash_st(make()?))))
    })
}

/// A handle with no servers that places keys as libmemcached 1.1.4 does on this machine.
#[unsafe(no_mangle)]
pub extern "C" fn shardhash_create() -> *mut shardhash_st {
    new_handle(|| Cluster::empty("libmemcached", Char::NATIVE))
}

/// A handle with no servers that places keys as `client` does: a name such as "pylibmc", with an
/// optional version, as in "libmemcached@1.0.18". NULL on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_create_for_client(client: *const c_char) -> *mut shardhash_st {
    // SAFETY: the header's rules make `client` a string.
    new_handle(|| Cluster::empty(unsafe { text("client", client) }?, Char::NATIVE))
}

/// A handle with the cluster in any file that the command's `--config` reads: a cluster file, or a
/// client's own configuration. `pool` chooses among the pools of one that has several, and may
/// otherwise be NULL. NULL on error, and the message names the file and the line.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_load_file(
    path: *const c_char,
    pool: *const c_char,
) -> *mut shardhash_st {
    new_handle(|| {
        // SAFETY: the header's rules make `path` a string, and `pool` one unless it is NULL.
        let (path, pool) = unsafe {
            let pool = (!pool.is_null()).then(|| text("pool", pool));
            (arguments::path(path)?, pool.transpose()?)
        };
        load::from_file(path, pool, &wording::C)
    })
}

/// A new handle as `memcached_clone` makes it, which can place keys differently: it forgets the
/// bucket map, and the weighting unless a weight is above 1. NULL on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_clone(handle: *const shardhash_st) -> *mut shardhash_st {
    // SAFETY: the header's rules keep the handle live and unchanged.
    new_handle(|| Ok(unsafe { cluster(handle) }?.client_clone()))
}

/// A new handle that places every key exactly as `handle` does. NULL on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_copy(handle: *const shardhash_st) -> *mut shardhash_st {
    // SAFETY: the header's rules keep the handle live and unchanged.
    new_handle(|| unsafe { cluster(handle) }.cloned())
}

/// Frees a handle. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_free(handle: *mut shardhash_st) {
    if !handle.is_null() {
        // SAFETY: `new_handle` boxed it, and by the header's rules the caller gives it up.
        drop(unsafe { Box::from_raw(handle) });
    }
}

/// This library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn shardhash_lib_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
