//! Adding servers and reading them back.

use std::ffi::c_char;
use std::ptr;

use shardhash_core::client::AddMode;
use shardhash_core::client::libmemcached::c_calls;
use shardhash_core::limits;
use shardhash_placement::error::quoted;

use super::arguments::{array, change, cluster, server_at, text};
use super::errors::{shardhash_return_t, value_or};
use super::handle::shardhash_st;
use crate::{Error, Result, Server};

/// `shardhash_server_add_with_weight` with weight 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_server_add(
    handle: *mut shardhash_st,
    host: *const c_char,
    port: u16,
) -> shardhash_return_t {
    // SAFETY: the same rules bind this call's arguments.
    unsafe { shardhash_server_add_with_weight(handle, host, port, 1) }
}

/// Appends a server. The host is hashed as given and never resolved. For libmemcached, "" means
/// localhost, port 0 means 11211 and weight 0 means 1, and a weight above 1 turns weighting on if
/// the distribution is a consistent one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_server_add_with_weight(
    handle: *mut shardhash_st,
    host: *const c_char,
    port: u16,
    weight: u32,
) -> shardhash_return_t {
    // Even for a path, which libmemcached then labels without the ":0" of a socket added as such.
    let port = if port == 0 {
        shardhash_core::server::DEFAULT_PORT
    } else {
        port
    };
    // SAFETY: the header's rules give this call the handle, and make `host` a string.
    unsafe {
        change(handle, |cluster| {
            let server = Server::new(text("host", host)?, port, weight)?;
            cluster.append_servers([server], AddMode::OneByOne)
        })
    }
}

/// `shardhash_server_add_unix_socket_with_weight` with weight 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_server_add_unix_socket(
    handle: *mut shardhash_st,
    path: *const c_char,
) -> shardhash_return_t {
    // SAFETY: the same rules bind this call's arguments.
    unsafe { shardhash_server_add_unix_socket_with_weight(handle, path, 1) }
}

/// Appends the server at a Unix socket. Its port is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_server_add_unix_socket_with_weight(
    handle: *mut shardhash_st,
    path: *const c_char,
    weight: u32,
) -> shardhash_return_t {
    // SAFETY: the header's rules give this call the handle, and make `path` a string.
    unsafe {
        change(handle, |cluster| {
            let server = Server::socket(text("path", path)?, weight)?;
            cluster.append_servers([server], AddMode::OneByOne)
        })
    }
}

/// Appends servers written in the client's own syntax. For libmemcached this is
/// `memcached_servers_parse` and `memcached_server_push`: "host[:port[:weight]],…", where a weight
/// above 1 turns weighting on. For other clients it is one entry of their server list.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_server_push(
    handle: *mut shardhash_st,
    servers: *const c_char,
) -> shardhash_return_t {
    // SAFETY: the header's rules give this call the handle, and make `servers` a string.
    unsafe {
        change(handle, |cluster| {
            cluster.push_servers([text("servers", servers)?])
        })
    }
}

/// Appends `count` servers as `memcached_server_push` does a list, for a client built on
/// libmemcached. Each host and port is hashed just as given, even one that could not be dialled.
/// A socket has port 0, and weight 0 means 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_server_push_list(
    handle: *mut shardhash_st,
    hosts: *const *const c_char,
    ports: *const u16,
    weights: *const u32,
    count: usize,
) -> shardhash_return_t {
    // SAFETY: the header's rules give this call the handle, and each array its `count` elements,
    // of which the hosts are strings.
    unsafe {
        change(handle, |cluster| {
            limits::check("servers", count, limits::SERVERS)?;
            let hosts = array("hosts", hosts, count)?;
            let ports = array("ports", ports, count)?;
            let weights = array("weights", weights, count)?;
            let server = |at: usize| as_given(text("a host", hosts[at])?, ports[at], weights[at]);
            c_calls::server_push(cluster, (0..count).map(server).collect::<Result<_>>()?)
        })
    }
}

fn as_given(host: &str, port: u16, weight: u32) -> Result<Server> {
    let server = Server::new(host, port, weight.max(1))?;
    match server.host() {
        "" => Err(Error::invalid("a host is empty; write localhost")),
        kept if kept != host => Err(Error::invalid(format!(
            "host {} has a login in front; leave the login out",
            quoted(kept)
        ))),
        _ => Ok(server),
    }
}

/// Empties the server list as `memcached_servers_reset` does, for a client built on libmemcached.
/// The behaviors stay, and so does weighting that a weight turned on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_servers_reset(handle: *mut shardhash_st) -> shardhash_return_t {
    // SAFETY: the header's rules give this call the handle.
    unsafe { change(handle, c_calls::servers_reset) }
}

/// Removes every server at the address of `server`, which is in the client's own syntax. The result
/// is that of making the handle's calls again without them. The last server can't be removed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_remove_server(
    handle: *mut shardhash_st,
    server: *const c_char,
) -> shardhash_return_t {
    // SAFETY: the header's rules give this call the handle, and make `server` a string.
    unsafe {
        change(handle, |cluster| {
            cluster.remove_server(text("server", server)?)
        })
    }
}

/// Replaces the server list with `count` entries in the client's own syntax. The result is that of
/// making the handle's calls again, with these servers added where the first was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_set_servers(
    handle: *mut shardhash_st,
    servers: *const *const c_char,
    count: usize,
) -> shardhash_return_t {
    // SAFETY: the header's rules give this call the handle, and `servers` its `count` strings.
    unsafe {
        change(handle, |cluster| {
            limits::check("servers", count, limits::SERVERS)?;
            let specs = array("servers", servers, count)?
                .iter()
                .map(|&spec| text("a server", spec));
            cluster.set_servers(specs.collect::<Result<Vec<_>>>()?)
        })
    }
}

/// Places keys as the client does once it has given up on `server`, which is in the client's own
/// syntax and keeps its index. libmemcached takes it off a ring only under
/// `SHARDHASH_BEHAVIOR_REMOVE_FAILED_SERVERS` or `SHARDHASH_BEHAVIOR_AUTO_EJECT_HOSTS`; otherwise
/// its keys stay on it. With every server down, look-ups fail.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_mark_down(
    handle: *mut shardhash_st,
    server: *const c_char,
) -> shardhash_return_t {
    // SAFETY: the header's rules give this call the handle, and make `server` a string.
    unsafe { change(handle, |cluster| cluster.mark_down(text("server", server)?)) }
}

/// Places keys as the client does once `server` is back.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_mark_up(
    handle: *mut shardhash_st,
    server: *const c_char,
) -> shardhash_return_t {
    // SAFETY: the header's rules give this call the handle, and make `server` a string.
    unsafe { change(handle, |cluster| cluster.mark_up(text("server", server)?)) }
}

/// The number of servers; 0 on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_server_count(handle: *const shardhash_st) -> u32 {
    // SAFETY: the header's rules keep the handle live and unchanged.
    value_or(0, || Ok(unsafe { cluster(handle) }?.servers().len() as u32))
}

/// The host or socket path of the server at `index`, until the handle is changed or freed.
/// NULL on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_server_name(
    handle: *const shardhash_st,
    index: u32,
) -> *const c_char {
    value_or(ptr::null(), || {
        // SAFETY: the header's rules keep the handle live and unchanged.
        Ok(unsafe { server(handle, index) }?
            .host_with_nul()
            .as_ptr()
            .cast())
    })
}

/// The port of the server at `index`; 0 for a Unix socket or on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_server_port(handle: *const shardhash_st, index: u32) -> u16 {
    // SAFETY: the header's rules keep the handle live and unchanged.
    value_or(0, || Ok(unsafe { server(handle, index) }?.port()))
}

/// The weight of the server at `index`; 0 on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_server_weight(handle: *const shardhash_st, index: u32) -> u32 {
    // SAFETY: the header's rules keep the handle live and unchanged.
    value_or(0, || Ok(unsafe { server(handle, index) }?.weight()))
}

/// # Safety
/// As [`cluster`].
unsafe fn server<'a>(handle: *const shardhash_st, index: u32) -> Result<&'a Server> {
    // SAFETY: the contract is the same.
    server_at(unsafe { cluster(handle) }?.servers(), index)
}
