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

pub(super) type ServerVersion = [u32; 3];

const CRASHING: RangeInclusive<ServerVersion> = [1, 6, 19]..=[1, 6, 25];

/// Discards keys until it is safe to hang up. `release` gives the server's, and is `None`
/// for `metadump all`. Returns whether a long dump had to be read to its end.
pub(super) fn wait_until_safe(
    dump: &mut Connection,
    release: Option<impl FnOnce() -> Option<ServerVersion>>,
) -> bool {
    let mut goes_on = || matches!(dump.line().map(Line::parse), Ok(Line::Item(..)));
    let deadline = Instant::now() + GRACE;
    while Instant::now() < deadline {
        if !goes_on() {
            return false;
        }
    }
    let crashes = |version| CRASHING.contains(&version);
    let fragile = release.is_none_or(|release| release().is_some_and(crashes));
    while fragile && goes_on() {}
    fragile
}

/// For a server whose `stats` didn't tell. The dump stalls meanwhile, which is a risk in itself.
pub(super) fn ask_release(mut another: Connection) -> Option<ServerVersion> {
    let line = another.exchange(b"version\r\n").ok()?;
    parse_release(line.strip_prefix(b"VERSION ")?)
}

pub(super) fn parse_release(text: &[u8]) -> Option<ServerVersion> {
    let mut parts = text.split(|byte| !byte.is_ascii_digit());
    let mut number = || str::from_utf8(parts.next()?).ok()?.parse().ok();
    Some([number()?, number()?, number()?])
}
