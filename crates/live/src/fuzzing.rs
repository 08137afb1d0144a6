//! The parsers of servers' replies and of the journal, for the targets in fuzz/. Nothing here opens a connection.

use std::io::{self, Read, Write};
use std::sync::atomic::AtomicBool;

use super::binary::Response;
use super::clock::Clock;
use super::connection::{Connection, Protocol};
use super::login::{self, Login};
use super::lookup::{Answer, Lookup};
use super::metadump::{self, Line};
use super::moving::fuzzing::{meta_commands, plain_commands, server_stats};
use super::moving::journal::{self, History, Record};
use super::moving::log::Log;
use super::moving::plain_connection::PlainConnection;
use super::moving::reply::{Item, Reply};
use super::moving::resize::journal::Standing;
use super::{Access, Problem, discovery, hang_up};

/// A server that sends these bytes a few at a time, whatever it is asked, and then hangs up.
struct Recording<'a>(&'a [u8]);

impl Read for Recording<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(61).read(buffer)
    }
}

impl Write for Recording<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Has the exchange that `pick` stands for with a server that sends `replies`.
///
/// # Errors
/// What the user is told of that server.
pub fn exchange(pick: u8, replies: &[u8]) -> Result<(), Problem> {
    let cancelled = AtomicBool::new(false);
    let over = |replies| {
        let stream = Box::new(Recording(replies));
        Connection::over(stream, Access::DEFAULT_TIMEOUT, &cancelled)
    };
    let open = || {
        let mut connection = over(replies);
        if Response::parse(replies.get(..24).unwrap_or_default()).is_some() {
            connection.protocol = Protocol::Binary;
        }
        connection
    };
    match pick % 10 {
        0 => drop(Clock::ask(&mut open()).map(|clock| clock.map(Clock::now))),
        1 => drop(hang_up::ask_release(open())),
        2 => drop(PlainConnection::new(open()).counters()?),
        3 => server_stats(open())?,
        4 => plain_commands(open())?,
        5 => meta_commands(open(), over(&replies[replies.len().saturating_sub(24)..]))?,
        6 => {
            let login = Login::new("name", b"secret").expect("it is a sound login");
            login::enter(|| Ok(over(replies)), Some(&login))?;
        }
        7 => {
            let mut held = Vec::new();
            let _ = Lookup::start(|| Ok(open()))?.ask(&[b"k", b"l"], &mut held);
            assert!(held.iter().all(|key| key.0 < 2) && held.is_sorted_by(|a, b| a.0 < b.0));
        }
        8 => {
            let mut log = Log::of(open(), "fetchers")?;
            while let Some(log) = &mut log {
                log.next()?;
            }
        }
        _ => drop(discovery::endpoint::ask_nodes(open())?),
    }
    Ok(())
}

/// The key on a line of a dump.
///
/// # Errors
/// What the user is told of any other line.
pub fn dump_line(line: &[u8]) -> Result<Vec<u8>, String> {
    let Line::Item(encoded, fields) = Line::parse(line) else {
        return Err(metadump::explain_refusal(line, "").message);
    };
    metadump::usage(fields);
    let mut key = Vec::new();
    shardhash_core::dump_escapes::unescape(encoded, &mut key)
        .ok_or_else(|| metadump::shown(line))?;
    Ok(key)
}

/// The CAS value of `key`, if `line` says that a server has it.
pub fn lookup_cas(line: &[u8], key: &[u8]) -> Option<u64> {
    match Answer::parse(line, key)? {
        Answer::Held(used, _) => Some(used.cas),
        Answer::Absent => None,
    }
}

/// The length of the body that follows a binary response's `header`.
pub fn binary_body_bytes(header: &[u8]) -> Option<usize> {
    Response::parse(header).map(|response| response.body_bytes)
}

/// The CAS value in a reply to `mg` or `ms`, or in the fields of one to `me`.
pub fn meta_cas(line: &[u8]) -> Option<u64> {
    match Reply::parse(line) {
        Some(Reply::Done(item) | Reply::Value(item)) => Some(item.cas),
        _ => Item::described(line).map(|item| item.cas),
    }
}

/// The key on a line of a server's log.
pub fn log_line(line: &[u8]) -> Option<Vec<u8>> {
    super::moving::log::Request::parse(line).map(|request| request.key)
}

const FINGERPRINT: &[u8] = b"fuzz";
const SERVERS: usize = 2;

/// A journal of these records, with the beginning and the checksums that a fuzzer won't find.
pub fn journal_of<'a>(records: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut file = journal::FIRST_LINE.to_vec();
    file.extend(journal::framed(&Record::Change(FINGERPRINT).encode()));
    for bytes in records {
        if let Some(record) = Record::decode(bytes) {
            assert_eq!(Record::decode(&record.encode()), Some(record));
        }
        file.extend(journal::framed(bytes));
    }
    file
}

/// How many events a journal has, unless it is refused.
pub fn journal_events(file: &[u8]) -> Option<usize> {
    let mut runs = Vec::new();
    let history = History::read(file, FINGERPRINT, SERVERS, |event| {
        assert!(event.pair.0.max(event.pair.1) < SERVERS && event.key.len() <= 250);
        runs.push(event.run);
    });
    let history = history.ok()?;
    assert!(runs.iter().all(|&run| history.runs[run].len() == SERVERS));
    Some(runs.len())
}

/// A resize's journal as it would be written again.
///
/// # Errors
/// What the user is told of one that is refused.
pub fn resize_journal(file: &[u8]) -> Result<Vec<u8>, String> {
    let standing = Standing::decode(file, "fuzz").map_err(|error| error.to_string())?;
    Ok(standing.encode("fuzz"))
}

/// Whether a server may show this certificate for `localhost`, if it is one of those trusted.
pub fn is_for_localhost(certificate: &[u8], seconds: u64) -> bool {
    use rustls::pki_types::{ServerName, UnixTime};
    let now = UnixTime::since_unix_epoch(std::time::Duration::from_secs(seconds));
    ServerName::try_from("localhost")
        .is_ok_and(|name| super::pinned::check_trusted(&certificate.into(), &name, now).is_ok())
}
