//! Leaving a dump early without harming the server.
//!
//! Hanging up is the only way to stop a dump. Before 1.6.26, memcached writes through a null
//! pointer if it first notices that as the dump ends: likely from 1.6.19, which always flushes
//! there, and before that only if its buffer is full just then. In `metadump all`, before 1.6.44,
//! it edits an LRU list without the lock.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use super::connection::Connection;
use super::metadump::Line;

/// A dump that ends this soon is left to end.
const GRACE: Duration = Duration::from_millis(200);

const CRASHING: RangeInclusive<[u32; 3]> = [1, 6, 19]..=[1, 6, 25];

/// Discards keys until it is safe to hang up. `another` connects to the same server, and is `None`
/// for `metadump all`. Returns whether a long dump had to be read to its end.
pub(super) fn wait_until_safe<'a>(
    dump: &mut Connection,
    another: Option<impl FnOnce() -> Option<Connection<'a>>>,
) -> bool {
    let mut goes_on = || matches!(dump.line().map(Line::parse), Ok(Line::Item(..)));
    let deadline = Instant::now() + GRACE;
    while Instant::now() < deadline {
        if !goes_on() {
            return false;
        }
    }
    let crashes = |version| CRASHING.contains(&version);
    let fragile = another.is_none_or(|connect| connect().and_then(version).is_some_and(crashes));
    while fragile && goes_on() {}
    fragile
}

fn version(mut connection: Connection) -> Option<[u32; 3]> {
    connection.send(b"version\r\n").ok()?;
    let text = connection.line().ok()?.strip_prefix(b"VERSION ")?;
    let mut parts = text.split(|byte| !byte.is_ascii_digit());
    let mut number = || str::from_utf8(parts.next()?).ok()?.parse().ok();
    Some([number()?, number()?, number()?])
}
