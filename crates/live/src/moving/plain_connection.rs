//! The few commands that every memcached has, in whichever protocol it speaks.

use std::collections::HashMap;
use std::io;

use super::server_stats::{MOST_STATS, Process, lost, not_memcached, read_stats};
use crate::Problem;
use crate::binary::{self, Opcode, Response};
use crate::connection::{Connection, Protocol};
use crate::metadump::{number, shown};
use crate::problem::refused;

/// What `stats` says on every release.
#[derive(Clone, Copy)]
pub(crate) struct Counters {
    pub(super) process: Process,
    /// It rises with every request.
    pub(super) bytes_read: u64,
    /// Expired and flushed items count until their memory is needed.
    pub(super) is_empty: bool,
    pub(super) deletes_and_touches: u64,
    /// Lines that the log has left out, since they came too fast.
    pub(super) dropped_lines: u64,
    /// Its items and their bytes, expired ones included.
    pub(crate) holdings: Option<[u64; 2]>,
    pub(crate) gets: Option<u64>,
    /// The commands that name a key.
    pub(crate) requests: u64,
    pub(crate) uptime: u64,
}

/// Keys must be plain words.
pub(crate) struct PlainConnection<'a>(Connection<'a>);

impl<'a> PlainConnection<'a> {
    pub(crate) fn new(connection: Connection<'a>) -> Self {
        Self(connection)
    }

    pub(crate) fn counters(&mut self) -> Result<Counters, Problem> {
        let mut stats = HashMap::new();
        match self.0.protocol {
            Protocol::Text => read_stats(&mut self.0, b"stats\r\n", &mut stats)?,
            Protocol::Binary => self.binary_stats(&mut stats).map_err(|e| lost(&e))?,
        }
        let optional = |name: &str| stats.get(name.as_bytes()).and_then(|text| number(text));
        let stat = |name| optional(name).ok_or_else(|| not_memcached(&format!("has no {name}")));
        let sum = |names: &[&str]| {
            let counts = names.iter().filter_map(|name| optional(name));
            counts.fold(0, u64::saturating_add)
        };
        let deletes_and_touches = sum(&["delete_hits", "delete_misses", "cmd_touch"]);
        let others = sum(&[
            "cmd_get",
            "cmd_set",
            "incr_hits",
            "incr_misses",
            "decr_hits",
            "decr_misses",
        ]);
        Ok(Counters {
            holdings: optional("curr_items")
                .zip(optional("bytes"))
                .map(<[_; 2]>::from),
            gets: optional("cmd_get"),
            requests: others.saturating_add(deletes_and_touches),
            uptime: stat("uptime")?,
            process: Process {
                id: stat("pid")?,
                started: stat("time")?.saturating_sub(stat("uptime")?),
            },
            bytes_read: stat("bytes_read")?,
            is_empty: optional("curr_items") == Some(0),
            deletes_and_touches,
            dropped_lines: sum(&["log_worker_dropped", "log_watcher_skipped"]),
        })
    }

    fn binary_stats(&mut self, stats: &mut HashMap<Vec<u8>, Vec<u8>>) -> io::Result<()> {
        self.send_binary(Opcode::Stats, b"")?;
        for _ in 0..MOST_STATS {
            let response = Response::read(&mut self.0)?;
            let body = self.0.bytes(response.body_bytes)?;
            match body.split_at_checked(response.key_bytes) {
                Some((name @ [_, ..], value)) => stats.insert(name.to_vec(), value.to_vec()),
                _ => return Ok(()),
            };
        }
        Err(io::Error::other("the statistics have no end"))
    }

    /// Drops every item, of every application.
    pub(super) fn flush(&mut self) -> Result<(), Problem> {
        let fix = "if it was started with -F (--disable-flush-all), restart it";
        self.order(Opcode::Flush, b"", ["flush_all", ""], &[b"OK"], fix)
    }

    /// Stores an empty value that never expires.
    pub(super) fn set(&mut self, key: &[u8]) -> Result<(), Problem> {
        let (words, fix) = (["set ", " 0 0 0\r\n"], "give it more memory");
        self.order(Opcode::Set, key, words, &[b"STORED"], fix)
    }

    pub(super) fn delete(&mut self, key: &[u8]) -> Result<(), Problem> {
        let replies: [&[u8]; 2] = [b"DELETED", b"NOT_FOUND"];
        let fix = "check that it is memcached";
        self.order(Opcode::Delete, key, ["delete ", ""], &replies, fix)
    }

    pub(super) fn has(&mut self, key: &[u8]) -> Result<bool, Problem> {
        let found = match self.0.protocol {
            Protocol::Text => self.has_in_text(key),
            Protocol::Binary => self
                .status(Opcode::Get, key)
                .and_then(|status| match status {
                    binary::SUCCESS => Ok(true),
                    binary::NOT_FOUND => Ok(false),
                    _ => Err(io::Error::other(format!("it answered {status:#04x}"))),
                }),
        };
        found.map_err(|cause| lost(&cause))
    }

    fn has_in_text(&mut self, key: &[u8]) -> io::Result<bool> {
        let line = self.0.exchange(&[b"get ", key, b"\r\n"].concat())?;
        if line == b"END" {
            return Ok(false);
        }
        let words = line.strip_prefix(b"VALUE ");
        let bytes = words.and_then(|words| number(words.rsplit(|&byte| byte == b' ').next()?));
        let bytes = bytes.and_then(|bytes| u32::try_from(bytes).ok());
        let bytes =
            bytes.ok_or_else(|| io::Error::other(format!("it answered {}", shown(line))))?;
        self.0.skip(bytes as usize + b"\r\nEND\r\n".len())?;
        Ok(true)
    }

    /// In text, the key goes between the two words, and one of the `replies` is due.
    fn order(
        &mut self,
        opcode: Opcode,
        key: &[u8],
        [verb, rest]: [&str; 2],
        replies: &[&[u8]],
        fix: &str,
    ) -> Result<(), Problem> {
        let answer = match self.0.protocol {
            Protocol::Text => {
                let request = [verb.as_bytes(), key, rest.as_bytes(), b"\r\n"].concat();
                match self.0.exchange(&request).map_err(|cause| lost(&cause))? {
                    line if replies.contains(&line) => return Ok(()),
                    line => shown(line),
                }
            }
            Protocol::Binary => match self.status(opcode, key).map_err(|cause| lost(&cause))? {
                binary::SUCCESS | binary::NOT_FOUND => return Ok(()),
                status => format!("{status:#04x}"),
            },
        };
        Err(refused(format!(
            "the server answered {answer} to {}; {fix}, and run again",
            verb.trim_end()
        )))
    }

    fn status(&mut self, opcode: Opcode, key: &[u8]) -> io::Result<u16> {
        self.send_binary(opcode, key)?;
        let response = Response::read(&mut self.0)?;
        self.0.skip(response.body_bytes)?;
        Ok(response.status)
    }

    fn send_binary(&mut self, opcode: Opcode, key: &[u8]) -> io::Result<()> {
        let mut request = Vec::new();
        binary::request(&mut request, opcode, 0, key, b"");
        self.0.send(&request)
    }
}
