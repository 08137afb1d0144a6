//! Asks one server which of some keys it holds, in the way that disturbs it least.

use std::io::{self, ErrorKind};

use super::Problem;
use super::binary::{self, Opcode, Response};
use super::connection::{Connection, Protocol};
use super::dump::KeyUsage;
use super::metadump::{number, shown};

/// The requests sent before any reply is read. They must fit in the sockets' buffers, since a
/// server stops reading while its replies wait.
const WINDOW_BYTES: usize = 32 * 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
enum LookupCommand {
    /// `me`, which leaves no trace.
    MetaDebug,
    /// `mg` with `u`. It counts as a hit or miss, and takes the right to renew a stale item.
    MetaGet,
    Gets,
    Binary,
}

pub(super) struct Lookup<'a> {
    pub(super) connection: Connection<'a>,
    lookup_command: LookupCommand,
}

impl<'a> Lookup<'a> {
    pub(super) fn start(
        open: impl Fn() -> Result<Connection<'a>, Problem>,
    ) -> Result<Self, Problem> {
        let mut connection = open()?;
        let is_binary = connection.protocol == Protocol::Binary;
        let mut says = |request: &[u8], wanted: &[u8]| match connection.exchange(request) {
            Ok(line) => Ok(line == wanted),
            // A proxy hangs up on a command that it doesn't know.
            Err(_) => open().map(|another| connection = another).map(|()| false),
        };
        let lookup_command = if is_binary {
            LookupCommand::Binary
        // 1.5.19 to 1.5.22 have an earlier form of the meta commands, and answer EN.
        } else if !says(b"mn\r\n", b"MN")? {
            LookupCommand::Gets
        } else if says(b"me shardhash:no-such-key\r\n", b"EN")? {
            LookupCommand::MetaDebug
        } else {
            LookupCommand::MetaGet
        };
        Ok(Self {
            connection,
            lookup_command,
        })
    }

    /// Whether the server has `me`.
    pub(super) fn describes(&self) -> bool {
        self.lookup_command == LookupCommand::MetaDebug
    }

    /// Whether the server sends the values, and counts each key as used.
    pub(super) fn fetches(&self) -> bool {
        matches!(
            self.lookup_command,
            LookupCommand::Gets | LookupCommand::Binary
        )
    }

    /// Asks about the first few `keys` at once, and returns how many. `held` gets the position and
    /// use of each that the server has, in order. The keys must be [fit to send](is_sendable).
    pub(super) fn ask(
        &mut self,
        keys: &[&[u8]],
        held: &mut Vec<(usize, KeyUsage)>,
    ) -> io::Result<usize> {
        let (mut request, mut asked) = (Vec::new(), 0);
        while asked < keys.len() && request.len() < WINDOW_BYTES {
            let key = keys[asked];
            let mut write = |parts: [&[u8]; 3]| {
                for part in parts {
                    request.extend_from_slice(part);
                }
            };
            match self.lookup_command {
                LookupCommand::MetaDebug => write([b"me ", key, b"\r\n"]),
                LookupCommand::MetaGet => write([b"mg ", key, b" u l c h\r\n"]),
                LookupCommand::Gets => write([b"gets ", key, b"\r\n"]),
                LookupCommand::Binary => {
                    binary::request(&mut request, Opcode::GetQuietly, asked as u32, key, b"");
                }
            }
            asked += 1;
        }
        if self.lookup_command == LookupCommand::Binary {
            binary::request(&mut request, Opcode::NoOp, 0, b"", b"");
        }
        self.connection.send(&request)?;
        match self.lookup_command {
            LookupCommand::Binary => self.read_packets(asked, held)?,
            _ => self.read_lines(&keys[..asked], held)?,
        }
        Ok(asked)
    }

    fn read_lines(&mut self, keys: &[&[u8]], held: &mut Vec<(usize, KeyUsage)>) -> io::Result<()> {
        for (position, key) in keys.iter().enumerate() {
            let line = self.connection.line()?;
            let (used, value_bytes) = match Answer::parse(line, key) {
                Some(Answer::Absent) => continue,
                Some(Answer::Held(used, value_bytes)) => (used, value_bytes),
                None => return Err(unexpected(&shown(line))),
            };
            if let Some(bytes) = value_bytes {
                self.connection.skip(bytes)?;
                if !self.connection.line()?.is_empty() || self.connection.line()? != b"END" {
                    return Err(unexpected("a value of another length than it gave"));
                }
            }
            held.push((position, used));
        }
        Ok(())
    }

    fn read_packets(&mut self, asked: usize, held: &mut Vec<(usize, KeyUsage)>) -> io::Result<()> {
        let mut unanswered = 0..asked;
        loop {
            let response = Response::read(&mut self.connection)?;
            let position = response.opaque as usize;
            let is_due = response.answers(Opcode::GetQuietly) && unanswered.contains(&position);
            self.connection.skip(response.body_bytes)?;
            match response.status {
                binary::SUCCESS if response.answers(Opcode::NoOp) => return Ok(()),
                binary::SUCCESS if is_due => {
                    let (idle, cas) = (None, response.cas);
                    held.push((
                        position,
                        KeyUsage {
                            idle,
                            cas,
                            ..KeyUsage::default()
                        },
                    ));
                }
                binary::NOT_FOUND if is_due => {}
                binary::SUCCESS => return Err(unexpected("a request that was not made")),
                status => return Err(unexpected(&format!("with status {status:#04x}"))),
            }
            unanswered.start = position + 1;
        }
    }
}

/// Whether `key` is one word of a command, and no more.
pub(super) fn is_sendable(key: &[u8]) -> bool {
    let is_plain = |byte: &u8| *byte != b' ' && !byte.is_ascii_control();
    (1..=250).contains(&key.len()) && key.iter().all(is_plain)
}

/// The first line of a reply to `me`, `mg` or `gets`.
pub(super) enum Answer {
    Absent,
    /// With the length of the value, if that follows.
    Held(KeyUsage, Option<usize>),
}

impl Answer {
    /// `None` if `line` is no answer about `key`.
    pub(super) fn parse(line: &[u8], key: &[u8]) -> Option<Self> {
        let mut words = line.split(|&byte| byte == b' ');
        let names: [&[u8]; 2] = match words.next()? {
            b"EN" | b"END" => return Some(Self::Absent),
            // `OK` until 1.6.9.
            b"HD" | b"OK" => [b"l", b"c"],
            // A key that was stored in base64 comes back so.
            b"ME" if words.next().is_some() => [b"la=", b"cas="],
            b"VALUE" if words.next()? == key => {
                let bytes = number(words.nth(1)?)?.try_into().ok()?;
                let (idle, cas) = (None, words.next().and_then(number).unwrap_or(0));
                return Some(Self::Held(
                    KeyUsage {
                        idle,
                        cas,
                        ..KeyUsage::default()
                    },
                    Some(bytes),
                ));
            }
            _ => return None,
        };
        let field = |name| {
            words
                .clone()
                .find_map(|word| number(word.strip_prefix(name)?))
        };
        let [idle, cas] = names.map(field);
        let (idle, cas) = (idle.and_then(|idle| idle.try_into().ok()), cas.unwrap_or(0));
        let was_read = words.any(|word| matches!(word, b"fetch=yes" | b"h1"));
        Some(Self::Held(
            KeyUsage {
                idle,
                cas,
                was_read,
                ..KeyUsage::default()
            },
            None,
        ))
    }
}

fn unexpected(what: &str) -> io::Error {
    io::Error::new(
        ErrorKind::InvalidData,
        format!("the server answered {what}"),
    )
}
