//! The sizes past which input is refused. Later releases may raise them.
//!
//! docs/limits.md has the time and memory at each.

use crate::{Error, ErrorKind, Result};

/// The most servers in one cluster.
pub const SERVERS: usize = shardhash_placement::MOST_SERVERS;

/// The most bytes in a host name, socket path or server name. It is libmemcached's limit too.
pub const HOST_BYTES: usize = 1024;

/// The most entries in a virtual bucket map.
pub const BUCKETS: usize = 1 << 20;

/// The most bytes in Dalli's or node-memcached's namespace. libmemcached itself takes 127.
pub const NAMESPACE_BYTES: usize = 1024;

/// The most values in a cluster file, or in the servers or behaviors of one call from Python.
pub const VALUES: usize = 2 * BUCKETS;

/// The most work in a cluster file, pickle or option string. Each behavior and clone counts once
/// for every server added before it, and each mark counts once.
pub const STEPS: usize = 100 * SERVERS;

/// The most bytes in a cluster file, server list or option string, in what a YAML file's aliases
/// expand to, and in the behaviors of one call from Python.
pub const FILE_BYTES: usize = 16 << 20;

/// The most bytes in a line of a key list, with its end. The list itself may be of any length.
pub const LINE_BYTES: usize = 1 << 16;

/// The most that the counts in a table of keys may add up to.
pub const KEY_COUNT: u64 = 1_000_000_000_000_000;

/// The most bytes in a discovery endpoint's reply: room for about 10,000 nodes.
pub const DISCOVERY_BYTES: usize = 1 << 20;

/// The most bytes in a line of a server's reply, with its end.
pub const REPLY_LINE_BYTES: usize = 128 << 10;

/// The most bytes in a username, and in a password.
pub const LOGIN_BYTES: usize = 4096;

/// Refuses a `size` above `limit`; `what` is the plural of the thing counted.
pub fn check(what: &str, size: usize, limit: usize) -> Result<()> {
    if size <= limit {
        return Ok(());
    }
    let message = format!("too many {what}: {size}; give at most {limit}");
    Err(Error::new(ErrorKind::LimitExceeded, message))
}
