//! A server's log of requests, from `watch`.

use std::io::ErrorKind;

use super::server_stats::lost;
use crate::Problem;
use crate::connection::{Connection, Protocol, TICK};
use crate::metadump::number;

pub(crate) struct Log<'a>(Connection<'a>);

impl<'a> Log<'a> {
    /// `None` if the server shows no log, as under `-W`.
    pub(super) fn attach(connection: Connection<'a>) -> Result<Option<Self>, Problem> {
        Self::of(connection, "fetchers mutations")
    }

    /// As [`attach`](Self::attach), for these kinds of line.
    pub(crate) fn of(mut connection: Connection<'a>, kinds: &str) -> Result<Option<Self>, Problem> {
        if connection.protocol == Protocol::Binary {
            return Ok(None);
        }
        let answer = connection.exchange(format!("watch {kinds}\r\n").as_bytes());
        let has_log = answer.map_err(|cause| lost(&cause))? == b"OK";
        Ok(has_log.then_some(Self(connection)))
    }

    /// Whether lines have come that are not read yet.
    pub(crate) fn is_behind(&self) -> bool {
        self.0.has_unread()
    }

    /// `None` if no line comes within a [`TICK`], or if the next one is about no key.
    pub(crate) fn next(&mut self) -> Result<Option<Request>, Problem> {
        match self.0.within(TICK, |log| log.line().map(Request::parse)) {
            Err(cause) if cause.kind() != ErrorKind::TimedOut => Err(lost(&cause)),
            line => Ok(line.ok().flatten()),
        }
    }
}

/// A line such as `ts=1.5 gid=7 type=item_get key=user%3A1 status=found`.
pub(crate) struct Request {
    pub(crate) key: Vec<u8>,
    /// It rises with each line that the server makes. Those of two threads can come out of order.
    pub(super) serial: u64,
    pub(super) kind: RequestKind,
    /// The length of the value that it met or stored; 0 if none, and before memcached 1.6.10.
    pub(crate) bytes: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RequestKind {
    /// Every command on a key starts with a look-up, a delete or a store too.
    Hit,
    Miss,
    /// A `set` or an `add`, whatever its result.
    Store,
    /// Any other store, which builds on what the server has.
    Update,
}

impl Request {
    pub(crate) fn parse(line: &[u8]) -> Option<Self> {
        let field = |name: &[u8]| {
            let mut words = line.split(|&byte| byte == b' ');
            words.find_map(|word| word.strip_prefix(name))
        };
        let mut key = Vec::new();
        shardhash_core::dump_escapes::unescape(field(b"key=")?, &mut key)?;
        let kind = match field(b"type=")? {
            b"item_get" if field(b"status=")? == b"found" => RequestKind::Hit,
            b"item_get" => RequestKind::Miss,
            b"item_store" if matches!(field(b"cmd=")?, b"set" | b"add") => RequestKind::Store,
            b"item_store" => RequestKind::Update,
            _ => return None,
        };
        let serial = field(b"gid=").and_then(number).unwrap_or(0);
        let bytes = field(b"size=").and_then(number).unwrap_or(0);
        Some(Self {
            key,
            serial,
            kind,
            bytes,
        })
    }
}
