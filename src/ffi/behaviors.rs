//! The settings that decide placement, and those that are only read back.

use std::ffi::{c_char, c_void};

use shardhash_core::client::libmemcached::{Behavior, c_calls};
use shardhash_core::limits;

use super::arguments::{array, change, cluster, null, string_bytes, text};
use super::constants::{SHARDHASH_CHAR_SIGNED, SHARDHASH_CHAR_UNSIGNED};
use super::errors::{shardhash_return_t, value_or};
use super::handle::shardhash_st;
use crate::{Char, CustomHash, Error, Value};

/// Sets a `SHARDHASH_BEHAVIOR_*`. As in libmemcached, the order of calls matters. Behaviors with
/// no say in placement are kept, and read back.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_behavior_set(
    handle: *mut shardhash_st,
    behavior: u32,
    value: u64,
) -> shardhash_return_t {
    // SAFETY: the header's rules give this call the handle.
    unsafe {
        change(handle, |cluster| {
            c_calls::set(
                cluster,
                Behavior::from_number(behavior)?,
                (value as i64).into(),
            )
        })
    }
}

/// Sets a behavior by the name that the handle's client has for it. Numbers and flags are written
/// as text: "3", "true".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_behavior_set_by_name(
    handle: *mut shardhash_st,
    name: *const c_char,
    value: *const c_char,
) -> shardhash_return_t {
    // SAFETY: the header's rules give this call the handle, and make the others strings.
    unsafe {
        change(handle, |cluster| {
            cluster.set_behavior(text("name", name)?, text("value", value)?)
        })
    }
}

/// The value of a `SHARDHASH_BEHAVIOR_*`; `UINT64_MAX` on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_behavior_get(handle: *const shardhash_st, behavior: u32) -> u64 {
    value_or(u64::MAX, || {
        // SAFETY: the header's rules keep the handle live and unchanged.
        let cluster = unsafe { cluster(handle) }?;
        Ok(c_calls::behavior_get(cluster, behavior)? as u64)
    })
}

/// Applies an option string as `memcached()` does, from left to right:
/// "--SERVER=host:port/?weight --HASH=MD5 --DISTRIBUTION=CONSISTENT". Options that read a file
/// are refused. RESET forgets all that the handle held, from earlier calls too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_parse_options(
    handle: *mut shardhash_st,
    options: *const c_char,
) -> shardhash_return_t {
    // SAFETY: the header's rules give this call the handle, and make `options` a string.
    unsafe {
        change(handle, |cluster| {
            cluster.apply_options(text("options", options)?)
        })
    }
}

/// Sets the namespace; "" clears it. libmemcached takes at most 127 bytes, and hashes them only under
/// `SHARDHASH_BEHAVIOR_HASH_WITH_PREFIX_KEY`. For a client that isn't built on libmemcached, this sets
/// its own `namespace` or `key_prefix`, and fails if it has neither.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_set_namespace(
    handle: *mut shardhash_st,
    prefix: *const c_char,
) -> shardhash_return_t {
    // SAFETY: the header's rules give this call the handle, and make `prefix` a string.
    unsafe {
        change(handle, |cluster| {
            c_calls::set(
                cluster,
                Behavior::Namespace,
                string_bytes("prefix", prefix)?.into(),
            )
        })
    }
}

/// Selects the virtual bucket distribution: a key goes to the server whose index is
/// `host_map[hash & (buckets - 1)]`, or to none if there is no such server. As in libmemcached,
/// `forward_map` (which may be NULL) and `replicas` have no say in placement.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_bucket_set(
    handle: *mut shardhash_st,
    host_map: *const u32,
    forward_map: *const u32,
    buckets: u32,
    replicas: u32,
) -> shardhash_return_t {
    let _ = (forward_map, replicas);
    // SAFETY: the header's rules give this call the handle, and `host_map` its `buckets` entries.
    unsafe {
        change(handle, |cluster| {
            limits::check("buckets", buckets as usize, limits::BUCKETS)?;
            let map = array("host_map", host_map, buckets as usize)?;
            let map: Vec<Value> = map.iter().map(|&index| index.into()).collect();
            c_calls::set(cluster, Behavior::BucketMap, map.into())
        })
    }
}

/// A hash function of your own, with the signature of `hashkit_hash_fn`.
pub type shardhash_hash_fn =
    Option<unsafe extern "C" fn(key: *const c_char, length: usize, context: *mut c_void) -> u32>;

/// A C function's context, which only that function reads.
struct Context(*mut c_void);

// SAFETY: `shardhash_set_custom_hash` requires a function and context that any thread may use.
unsafe impl Send for Context {}
// SAFETY: as above.
unsafe impl Sync for Context {}

impl Context {
    fn pointer(&self) -> *mut c_void {
        self.0
    }
}

/// Makes `function` the key hash. Like `SHARDHASH_BEHAVIOR_HASH`, this leaves the ring as it was
/// built. The function must give the same value for the same key, on any thread that looks keys
/// up; it and `context` must outlast the handle, its clones and its copies.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_set_custom_hash(
    handle: *mut shardhash_st,
    function: shardhash_hash_fn,
    context: *mut c_void,
) -> shardhash_return_t {
    let context = Context(context);
    let hash = function.map(|function| {
        // SAFETY: the caller keeps both usable for as long as a handle holds this closure.
        CustomHash::new(move |key| unsafe {
            function(key.as_ptr().cast(), key.len(), context.pointer())
        })
    });
    // SAFETY: the header's rules give this call the handle.
    unsafe {
        change(handle, |cluster| {
            let hash = hash.ok_or_else(|| null("function"))?;
            c_calls::set(cluster, Behavior::Hash, hash.into())
        })
    }
}

/// Places keys as a client does on a machine whose plain `char` is `kind`, a `SHARDHASH_CHAR_*`.
/// It matters for bytes above 127. The default is this machine's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_set_char(
    handle: *mut shardhash_st,
    kind: u32,
) -> shardhash_return_t {
    let char = match kind {
        SHARDHASH_CHAR_SIGNED => Ok(Char::Signed),
        SHARDHASH_CHAR_UNSIGNED => Ok(Char::Unsigned),
        _ => Err(Error::invalid(format!(
            "unknown char {kind}; use SHARDHASH_CHAR_SIGNED or SHARDHASH_CHAR_UNSIGNED"
        ))),
    };
    // SAFETY: the header's rules give this call the handle.
    unsafe {
        change(handle, |cluster| {
            char.map(|char| *cluster = cluster.with_char(char))
        })
    }
}
