//! A server's own time, against which it dates the last access to each key.

use std::time::{Duration, Instant};

use super::connection::Connection;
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
}

/// The reply was not one to `stats`, or not all of one, so the connection is of no more use.
pub(super) struct OutOfStep;

impl Clock {
    /// `None` if the server doesn't tell.
    pub(super) fn ask(connection: &mut Connection) -> Result<Option<Self>, OutOfStep> {
        connection.within(LONGEST_WAIT, |connection| {
            connection.send(b"stats\r\n").or(Err(OutOfStep))?;
            let (mut clock, mut items) = (None, None);
            for _ in 0..MOST_STATS {
                let line = connection.line().or(Err(OutOfStep))?;
                if let Some(time) = line.strip_prefix(b"STAT time ").and_then(number) {
                    clock = Some((time, Instant::now()));
                } else if let Some(count) = line.strip_prefix(b"STAT curr_items ") {
                    items = number(count);
                } else if line == b"END" || line == b"ERROR" {
                    return Ok(clock.map(|(time, read_at)| Self {
                        time,
                        read_at,
                        items,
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
