//! The sizes past which input is refused. Later releases may raise them.

use crate::{Error, ErrorKind, Result};

/// The most servers in one cluster.
pub const SERVERS: usize = 100_000;

/// The most bytes in a host name, socket path or server name. It is libmemcached's limit too.
pub const HOST_BYTES: usize = 1024;

/// The most entries in a virtual bucket map.
pub const BUCKETS: usize = 1 << 20;

/// The most bytes in a cluster file or server list, and in what a YAML file's aliases expand to.
pub const FILE_BYTES: usize = 16 << 20;

/// The most bytes in a line of a key list, with its end. The list itself may be of any length.
pub const LINE_BYTES: usize = 1 << 16;

/// The most bytes in a discovery endpoint's reply: room for about 10,000 nodes.
pub const DISCOVERY_BYTES: usize = 1 << 20;

/// Refuses a `size` above `limit`; `what` is the plural of the thing counted.
pub(crate) fn check(what: &str, size: usize, limit: usize) -> Result<()> {
    if size <= limit {
        return Ok(());
    }
    let message = format!("too many {what}: {size}; give at most {limit}");
    Err(Error::new(ErrorKind::LimitExceeded, message))
}
