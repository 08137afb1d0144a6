//! A change of cluster that hosts make one by one: where to read, write and delete each key.

use std::ffi::{CString, c_char};
use std::ptr;

use shardhash_placement::NO_SERVER;

use super::arguments::{self, array, cluster, null, server_at, text};
use super::errors::{shardhash_return_t, status, value_or};
use super::handle::shardhash_st;
use crate::{Error, Place, Resize, Result, Side};

/// The cluster that was in use before a resize.
pub const SHARDHASH_SIDE_OLD: u32 = 0;
/// The cluster that replaces it.
pub const SHARDHASH_SIDE_NEW: u32 = 1;

/// One time in so many, at random, a get deletes the key on its route's `fallback` and reports a
/// miss. The application then fills the key's own server, a little at a time.
pub const SHARDHASH_HAND_OVER_ONE_IN: u32 = 16;
// cbindgen needs the number itself.
const _: () = assert!(SHARDHASH_HAND_OVER_ONE_IN == Resize::HAND_OVER_ONE_IN);

/// Two clusters, and a host's stage on the way from one to the other. Hosts at neighbouring stages
/// that follow `shardhash_resize_route` can run side by side, and none reads a stale value.
pub struct shardhash_resize_st {
    resize: Resize,
    /// For each of the resize's servers, without the brackets of an IPv6 address.
    hosts: Vec<CString>,
    /// The old side's and the new side's, each with a NUL after it.
    prefixes: [Vec<u8>; 2],
}

/// A server in a route, and how the key is spelled there.
#[repr(C)]
pub struct shardhash_place_st {
    /// Below `shardhash_resize_server_count`, or `UINT32_MAX` if the route has no such place.
    pub index: u32,
    /// What that side's client stores before each key; "" for none. It lasts until the resize is
    /// changed or freed. For a client that also escapes or shortens keys, do that as it does.
    pub prefix: *const c_char,
    /// Without the NUL at its end.
    pub prefix_length: usize,
}

/// Where a host sends the commands for one key. Never copy a value from one place to another.
#[repr(C)]
pub struct shardhash_route_st {
    /// Where to get.
    pub read: shardhash_place_st,
    /// Where to get after a miss, if anywhere; but see `SHARDHASH_HAND_OVER_ONE_IN`.
    pub fallback: shardhash_place_st,
    /// Where to set or delete first. Wait for the answer.
    pub write: shardhash_place_st,
    /// Where to delete after that, if anywhere, whatever the answer was. If this fails, the write
    /// has failed. Not finding the key is no failure. Delete there too after a miss for which no
    /// `fallback` was read, so that the key can't come back.
    pub also_delete: shardhash_place_st,
}

impl shardhash_resize_st {
    fn of(resize: Resize) -> Self {
        // No host has a NUL.
        let hosts = (resize.servers().iter())
            .map(|server| CString::new(server.address().0).unwrap_or_default())
            .collect();
        let prefixes = [Side::Old, Side::New]
            .map(|side| [resize.cluster(side).storage().whole_prefix(), vec![0]].concat());
        Self {
            resize,
            hosts,
            prefixes,
        }
    }

    fn place(&self, place: Option<Place>) -> shardhash_place_st {
        let Some(Place { index, prefix, .. }) = place else {
            return shardhash_place_st {
                index: NO_SERVER,
                prefix: c"".as_ptr(),
                prefix_length: 0,
            };
        };
        let [old, new] = &self.prefixes;
        let is_old = old[..old.len() - 1] == *prefix;
        shardhash_place_st {
            index: index as u32,
            prefix: if is_old { old } else { new }.as_ptr().cast(),
            prefix_length: prefix.len(),
        }
    }
}

fn new_handle(make: impl FnOnce() -> Result<Resize>) -> *mut shardhash_resize_st {
    value_or(ptr::null_mut(), || {
        Ok(Box::into_raw(Box::new(shardhash_resize_st::of(make()?))))
    })
}

/// # Safety
/// `resize` is NULL or a live resize that nothing changes during `'a`.
unsafe fn borrowed<'a>(resize: *const shardhash_resize_st) -> Result<&'a shardhash_resize_st> {
    // SAFETY: by this function's contract.
    unsafe { resize.as_ref() }.ok_or_else(|| null("resize"))
}

/// The change from one cluster to another, for a host at `stage`: "old", "read-old", "prefer-old",
/// "prefer-new", "read-new" or "new". Both handles stay the caller's. NULL on error, as when a
/// cluster has no server, has replicas or places keys at random.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_resize_create(
    old_cluster: *const shardhash_st,
    new_cluster: *const shardhash_st,
    stage: *const c_char,
) -> *mut shardhash_resize_st {
    new_handle(|| {
        // SAFETY: the header's rules keep both live and unchanged, and make `stage` a string.
        let (old, new, stage) = unsafe {
            (
                cluster(old_cluster).map_err(|error| error.within("old"))?,
                cluster(new_cluster).map_err(|error| error.within("new"))?,
                text("stage", stage)?,
            )
        };
        Resize::new(old, new, stage.parse()?)
    })
}

/// The resize in a resize file, which is TOML, JSON or YAML. NULL on error, and the message names
/// the file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_resize_load_file(
    path: *const c_char,
) -> *mut shardhash_resize_st {
    // SAFETY: the header's rules make `path` a string.
    new_handle(|| Resize::from_file(unsafe { arguments::path(path) }?))
}

/// Has one `SHARDHASH_SIDE_*` reach its `server` at `address`, as when new hardware is to take over
/// an old name. `server` is still what is hashed. Each is "host:port" or a socket's path, and
/// `server` may also be a server's name. This renumbers the resize's servers, so connect after it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_resize_set_address(
    resize: *mut shardhash_resize_st,
    side: u32,
    server: *const c_char,
    address: *const c_char,
) -> shardhash_return_t {
    status(|| {
        // SAFETY: the header's rules give this call the resize, and make the other two strings.
        // The resize is borrowed last, since a string may be one of its own.
        let (pair, handle) = unsafe {
            let pair = (text("server", server)?, text("address", address)?);
            ((pair.0.to_owned(), pair.1.to_owned()), resize.as_mut())
        };
        let handle = handle.ok_or_else(|| null("resize"))?;
        let changed = (handle.resize.clone()).with_addresses(numbered_side(side)?, [pair])?;
        *handle = shardhash_resize_st::of(changed);
        Ok(())
    })
}

/// Frees a resize. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_resize_free(resize: *mut shardhash_resize_st) {
    if !resize.is_null() {
        // SAFETY: `new_handle` boxed it, and by the header's rules the caller gives it up.
        drop(unsafe { Box::from_raw(resize) });
    }
}

/// The number of addresses that the two sides dial, each counted once; 0 on error. The list is the
/// same at every stage.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_resize_server_count(resize: *const shardhash_resize_st) -> u32 {
    // SAFETY: the header's rules keep the resize live and unchanged.
    value_or(0, || Ok(unsafe { borrowed(resize) }?.hosts.len() as u32))
}

/// The host or socket path to dial at `index`, until the resize is changed or freed. An IPv6
/// address has no brackets. NULL on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_resize_server_name(
    resize: *const shardhash_resize_st,
    index: u32,
) -> *const c_char {
    value_or(ptr::null(), || {
        // SAFETY: the header's rules keep the resize live and unchanged.
        Ok(server_at(&unsafe { borrowed(resize) }?.hosts, index)?.as_ptr())
    })
}

/// The port to dial at `index`; 0 for a Unix socket or on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_resize_server_port(
    resize: *const shardhash_resize_st,
    index: u32,
) -> u16 {
    value_or(0, || {
        // SAFETY: the header's rules keep the resize live and unchanged.
        let servers = unsafe { borrowed(resize) }?.resize.servers();
        Ok(server_at(servers, index)?.address().1)
    })
}

/// Writes the route of `key`, which has no prefix, to `route`. A key that doesn't move has no
/// `fallback` and no `also_delete`. Even the first look-up neither allocates nor locks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_resize_route(
    resize: *const shardhash_resize_st,
    key: *const c_char,
    length: usize,
    route: *mut shardhash_route_st,
) -> shardhash_return_t {
    status(|| {
        // SAFETY: the header's rules keep the resize live and unchanged, and give `key` its bytes.
        let (handle, key) = unsafe { (borrowed(resize)?, array("key", key.cast::<u8>(), length)?) };
        if route.is_null() {
            return Err(null("route"));
        }
        let found = handle.resize.route(key)?;
        let places = shardhash_route_st {
            read: handle.place(Some(found.read)),
            fallback: handle.place(found.fallback),
            write: handle.place(Some(found.write)),
            also_delete: handle.place(found.delete),
        };
        // SAFETY: it is not NULL, so by the header's rules it can be written.
        unsafe { route.write(places) };
        Ok(())
    })
}

fn numbered_side(number: u32) -> Result<Side> {
    match number {
        SHARDHASH_SIDE_OLD => Ok(Side::Old),
        SHARDHASH_SIDE_NEW => Ok(Side::New),
        _ => Err(Error::invalid(format!(
            "unknown side {number}; use SHARDHASH_SIDE_OLD or SHARDHASH_SIDE_NEW"
        ))),
    }
}
