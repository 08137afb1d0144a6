//! For callers that work with hash values of their own.

use std::ffi::c_char;

use shardhash_placement::NO_SERVER;
use shardhash_placement::hash::md5_words;

use super::arguments::{array, cluster, null};
use super::errors::{shardhash_return_t, status, value_or};
use super::handle::shardhash_st;
use crate::{Cluster, Error};

/// The index of the server that holds the keys whose hash is `value`. `UINT32_MAX` if there is
/// none, if the client needs more of a key than one hash value, or on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_index_of_hash(handle: *const shardhash_st, value: u32) -> u32 {
    value_or(NO_SERVER, || {
        // SAFETY: the header's rules keep the handle live and unchanged.
        let cluster = unsafe { cluster(handle) }?;
        let table = cluster.placement().table();
        match table.ok_or_else(|| needs_key(cluster))?.index(value) {
            NO_SERVER => Err(cluster.no_server()),
            index => Ok(index),
        }
    })
}

#[cold]
fn needs_key(cluster: &Cluster) -> Error {
    Error::invalid(format!(
        "here {} needs the key itself; call shardhash_generate_hash",
        cluster.client()
    ))
}

/// Writes all 16 bytes of the MD5 of `key` to `digest`. `SHARDHASH_HASH_MD5` is the first four.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_md5(
    key: *const c_char,
    length: usize,
    digest: *mut u8,
) -> shardhash_return_t {
    status(|| {
        if digest.is_null() {
            return Err(null("digest"));
        }
        // SAFETY: the header's rules give `key` its bytes.
        let key = unsafe { array("key", key.cast::<u8>(), length) }?;
        let bytes = md5_words(key).map(u32::to_le_bytes);
        // SAFETY: not NULL, so the caller has room for 16 bytes, which need no alignment.
        unsafe { digest.cast::<[[u8; 4]; 4]>().write(bytes) };
        Ok(())
    })
}
