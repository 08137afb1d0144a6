//! A server's own time, against which it dates the last access to each key, and its release.

use std::time::{Duration, Instant};

use super::connection::Connection;
use super::hang_up::{ServerVersion, parse_release};
use super::metadump::number;

/// The time is not worth a whole time-out, and a server that speaks only binary never answers.
const LONGEST_WAIT: Duration = Duration::from_secs(2);
/// memcached has about a hundred.
const MOST_STATS: usize = 2000;

#[derive(Clone, Copy)]
pub(super) struct Clock {
    time: u64,
    read_at: Instant,
    /// How many items it had then, expired ones included.
    pub(super) items: Option<u64>,
    pub(super) release: Option<ServerVersion>,
    /// Its slab mover has, which renews their times of last access.
    pub(super) has_moved_items: bool,
}

/// The reply was not one to `stats`, or not all of one, so the connection is of no more use.
pub(super) struct OutOfStep;

impl Clock {
    /// `None` if the server doesn't tell.
    pub(super) fn ask(connection: &mut Connection) -> Result<Option<Self>, OutOfStep> {
        connection.within(LONGEST_WAIT, |connection| {
            connection.send(b"stats\r\n").or(Err(OutOfStep))?;
            let (mut time, mut items, mut release) = (None, None, None);
            let mut has_moved_items = false;
            for _ in 0..MOST_STATS {
                let line = connection.line().or(Err(OutOfStep))?;
                if let Some(text) = line.strip_prefix(b"STAT time ") {
                    time = number(text);
                } else if let Some(text) = line.strip_prefix(b"STAT curr_items ") {
                    items = number(text);
                } else if let Some(text) = line.strip_prefix(b"STAT version ") {
                    release = parse_release(text);
                } else if let Some(text) = line.strip_prefix(b"STAT slab_reassign_rescues ") {
                    has_moved_items = text != b"0";
                } else if line == b"END" || line == b"ERROR" {
                    let read_at = Instant::now();
                    return Ok(time.map(|time| Self {
                        time,
                        read_at,
                        items,
                        release,
                        has_moved_items,
                    }));
                } else if !line.starts_with(b"STAT ") {
                    break;
                }
            }
            Err(OutOfStep)
        })
    }

    /// In seconds since 1970.
    pub(super) fn now(self) -> u64 {
        self.time.saturating_add(self.read_at.elapsed().as_secs())
    }
}
