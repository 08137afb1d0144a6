//! Meta commands to one server, a batch at a time.

use std::io;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::job::Stop;
use super::reply::{Item, Reply};
use super::server_stats::{ServerStats, lost};
use crate::Problem;
use crate::binary::{self, Opcode, Response};
use crate::connection::Connection;
use crate::lookup::is_sendable;
use crate::metadump::shown;
use crate::problem::refused;

/// Its base64 must be no longer than a key may be.
const LONGEST_BINARY_KEY: usize = 186;
/// A value is read, and its digest chained, in pieces of this size. Stored journals depend on it.
pub(super) const PIECE_BYTES: usize = 64 << 10;

/// Whether a meta command can name `key`.
pub(super) fn can_name(key: &[u8]) -> bool {
    (1..=LONGEST_BINARY_KEY).contains(&key.len()) || is_sendable(key)
}

/// Appends a command's line. `numbers` are its words that have one, such as `C` and a CAS value.
/// The key goes in base64 if it must, or if it is `to_encode`.
pub(super) fn command(
    to: &mut Vec<u8>,
    [verb, flags]: [&str; 2],
    key: &[u8],
    to_encode: bool,
    numbers: &[(&str, u64)],
) {
    let is_plain = is_sendable(key) && !(to_encode && key.len() <= LONGEST_BINARY_KEY);
    to.extend_from_slice(verb.as_bytes());
    to.push(b' ');
    match is_plain {
        true => to.extend_from_slice(key),
        false => to.extend_from_slice(in_base64(key, &mut [0; 400])),
    }
    for (name, number) in numbers {
        to.push(b' ');
        to.extend_from_slice(name.as_bytes());
        to.extend_from_slice(itoa::Buffer::new().format(*number).as_bytes());
    }
    to.extend_from_slice(flags.as_bytes());
    to.extend_from_slice(match (is_plain, verb) {
        (true, _) => b"\r\n",
        // From 1.6.40 on, `me` overlooks a `b` that ends its line.
        (false, "me") => b" b b\r\n",
        (false, _) => b" b\r\n",
    });
}

fn in_base64<'a>(key: &[u8], room: &'a mut [u8]) -> &'a [u8] {
    let length = STANDARD.encode_slice(key, room);
    &room[..length.expect("only keys that can be named get here")]
}

/// `Stats` is what was learnt of the server on connecting.
pub(super) struct MetaConnection<'a, Stats = ServerStats> {
    /// The server's position among the routes.
    pub(super) at: usize,
    pub(super) server_stats: Stats,
    connection: Connection<'a>,
    /// The key and CAS value of each stale item whose token a read has taken.
    tokens: Vec<(Vec<u8>, u64)>,
}

impl MetaConnection<'_> {
    pub(super) fn refresh_server_stats(&mut self) -> Result<(), Stop> {
        let asked = ServerStats::ask(&mut self.connection);
        self.server_stats = asked.map_err(|problem| Stop::Server(self.at, problem))?;
        Ok(())
    }
}

impl<'a, Stats> MetaConnection<'a, Stats> {
    pub(super) fn new(at: usize, connection: Connection<'a>, server_stats: Stats) -> Self {
        let tokens = Vec::new();
        Self {
            at,
            server_stats,
            connection,
            tokens,
        }
    }

    pub(super) fn send(&mut self, request: &[u8]) -> Result<(), Stop> {
        self.connection.send(request).map_err(broken(self.at))
    }

    /// The next reply, which `pick` must make something of. It gets the line too.
    pub(super) fn reply<T>(&mut self, pick: impl Fn(Reply, &[u8]) -> Option<T>) -> Result<T, Stop> {
        let line = self.connection.line().map_err(broken(self.at))?;
        let picked = Reply::parse(line).and_then(|reply| pick(reply, line));
        picked.ok_or_else(|| unexpected(self.at, line))
    }

    /// The CAS value and lifetime of each key, by `me`, which leaves no trace.
    pub(super) fn probe(&mut self, keys: &[&[u8]]) -> Result<Vec<Option<Item>>, Stop> {
        self.ask_each(["me", ""], keys)?;
        keys.iter().map(|key| self.description(key)).collect()
    }

    fn description(&mut self, key: &[u8]) -> Result<Option<Item>, Stop> {
        let (at, connection) = (self.at, &mut self.connection);
        // The key comes back as it was stored: in base64, or raw, with any spaces and newlines.
        if connection.peek(3).map_err(broken(at))? == b"ME " {
            let start = connection.peek(3 + key.len()).map_err(broken(at))?;
            if &start[3..] == key {
                connection.skip(3 + key.len()).map_err(broken(at))?;
            }
            let line = connection.line().map_err(broken(at))?;
            let item = Item::described(line).ok_or_else(|| unexpected(at, line))?;
            return Ok(Some(item));
        }
        self.reply(|reply, _| (reply == Reply::Absent).then_some(None))
    }

    /// As [`probe`](Self::probe), with a digest of each value.
    pub(super) fn read(&mut self, keys: &[&[u8]]) -> Result<Vec<Option<Item>>, Stop> {
        self.ask_each(["mg", " v f t c u"], keys)?;
        let mut items = Vec::with_capacity(keys.len());
        for key in keys {
            let mut head = self.head(key)?;
            if let Some(item) = &mut head {
                item.digest = Some(self.value(item, |_| Ok(()))?);
            }
            items.push(head);
        }
        self.return_tokens()?;
        Ok(items)
    }

    /// Asks for values to copy, without bumping the LRU. Read each with [`head`](Self::head) and
    /// [`value`](Self::value), and then [`return_tokens`](Self::return_tokens).
    pub(super) fn ask_values(&mut self, keys: &[&[u8]]) -> Result<(), Stop> {
        let mut request = Vec::new();
        for key in keys {
            // `k` shows how the key was stored. One that is not a plain word would break the line.
            let flags = match is_sendable(key) {
                true => " v f t c u k",
                false => " v f t c u",
            };
            command(&mut request, ["mg", flags], key, false, &[]);
        }
        self.send(&request)
    }

    pub(super) fn head(&mut self, key: &[u8]) -> Result<Option<Item>, Stop> {
        let item = self.reply(|reply, _| match reply {
            Reply::Value(item) => Some(Some(item)),
            Reply::Absent => Some(None),
            _ => None,
        })?;
        let taken = item.filter(|item| item.took_token);
        self.tokens
            .extend(taken.map(|item| (key.to_vec(), item.cas)));
        Ok(item)
    }

    /// Hands over the value of `item` in pieces, and returns a digest of it and its flags.
    pub(super) fn value(
        &mut self,
        item: &Item,
        mut take: impl FnMut(&[u8]) -> Result<(), Stop>,
    ) -> Result<u64, Stop> {
        let (mut left, mut digest) = (item.bytes, item.flags);
        while left > 0 {
            let piece = self.connection.bytes(left.min(PIECE_BYTES));
            let piece = piece.map_err(broken(self.at))?;
            digest = xxh3_64_with_seed(piece, digest);
            left -= piece.len();
            take(piece)?;
        }
        match self.connection.bytes(2).map_err(broken(self.at))? {
            b"\r\n" => Ok(digest),
            other => Err(unexpected(self.at, other)),
        }
    }

    /// Invalidates again the stale items that were read, so that a client gets to renew them.
    pub(super) fn return_tokens(&mut self) -> Result<(), Stop> {
        let tokens = std::mem::take(&mut self.tokens);
        let tokens = Vec::from_iter(tokens.iter().map(|(key, cas)| (key.as_slice(), *cas)));
        self.guarded(["md", " I"], &tokens).map(drop)
    }

    /// Deletes each key that still has that CAS value.
    pub(super) fn delete_unchanged(&mut self, items: &[(&[u8], u64)]) -> Result<Vec<Reply>, Stop> {
        self.guarded(["md", ""], items)
    }

    /// Deletes each key, whatever it holds, and returns how many there were.
    pub(super) fn delete(&mut self, keys: &[&[u8]]) -> Result<u64, Stop> {
        self.ask_each(["md", ""], keys)?;
        let replies = self.outcomes(keys.len())?;
        Ok(replies.iter().filter(|r| r.is_done()).count() as u64)
    }

    /// As [`delete`](Self::delete), for keys of any spelling. `connect` gives another connection to
    /// the server, on which nothing has been sent.
    pub(super) fn delete_any<'c>(
        &mut self,
        keys: &[&[u8]],
        connect: impl FnOnce() -> Result<Connection<'c>, Problem>,
    ) -> Result<u64, Stop> {
        let (named, unnamed): (Vec<_>, Vec<_>) = keys.iter().partition(|key| can_name(key));
        let deleted = self.delete(&named)?;
        let Some(first) = unnamed.first() else {
            return Ok(deleted);
        };
        let more = connect().and_then(|binary| {
            delete_in_binary(binary, &unnamed).map_err(|cause| {
                refused(format!(
                    "only the binary protocol can name the key {}, and {cause}; delete such keys \
                     with the client that wrote them, and run again",
                    shown(first)
                ))
            })
        });
        Ok(deleted + more.map_err(|problem| Stop::Server(self.at, problem))?)
    }

    fn guarded(&mut self, words: [&str; 2], items: &[(&[u8], u64)]) -> Result<Vec<Reply>, Stop> {
        let mut request = Vec::new();
        for &(key, cas) in items {
            command(&mut request, words, key, false, &[("C", cas)]);
        }
        self.send(&request)?;
        self.outcomes(items.len())
    }

    fn outcomes(&mut self, count: usize) -> Result<Vec<Reply>, Stop> {
        let is_due = |reply: &Reply| !matches!(reply, Reply::Value(_) | Reply::Failed);
        let read = |_| self.reply(|reply, _| Some(reply).filter(is_due));
        (0..count).map(read).collect()
    }

    fn ask_each(&mut self, words: [&str; 2], keys: &[&[u8]]) -> Result<(), Stop> {
        let mut request = Vec::new();
        for key in keys {
            command(&mut request, words, key, false, &[]);
        }
        self.send(&request)
    }
}

/// Deletes keys that no meta command can name, and returns how many there were. It needs a
/// connection of its own, since the first request decides which protocol that speaks.
fn delete_in_binary(mut connection: Connection, keys: &[&[u8]]) -> io::Result<u64> {
    let mut request = Vec::new();
    for key in keys {
        binary::request(&mut request, Opcode::Delete, 0, key, b"");
    }
    connection.send(&request)?;
    let mut deleted = 0;
    for _ in keys {
        let response = Response::read(&mut connection)?;
        connection.skip(response.body_bytes)?;
        match response.status {
            binary::SUCCESS => deleted += 1,
            binary::NOT_FOUND => {}
            status => return Err(io::Error::other(format!("it answered {status:#04x}"))),
        }
    }
    Ok(deleted)
}

fn broken(at: usize) -> impl Fn(io::Error) -> Stop {
    move |cause| Stop::Server(at, lost(&cause))
}

fn unexpected(at: usize, line: &[u8]) -> Stop {
    broken(at)(io::Error::other(format!(
        "the server answered {}",
        shown(line)
    )))
}
