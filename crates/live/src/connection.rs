//! A connection to one server, on which every wait and every line is bounded.

use std::io::{self, ErrorKind, Read, Write};
use std::net::IpAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use shardhash_core::Server;

use super::dial::{Dialled, Stream, dial};
use super::{Access, Problem, ProblemKind, login};

/// How soon a wait notices that it has been cancelled.
pub(super) const TICK: Duration = Duration::from_millis(50);

/// The longest line unless more is allowed, and the most that is read at a time.
const BUFFER_BYTES: usize = shardhash_core::limits::REPLY_LINE_BYTES;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Protocol {
    Text,
    /// The server speaks nothing else, as with SASL.
    Binary,
}

pub(crate) struct Connection<'a> {
    pub(super) protocol: Protocol,
    stream: Box<dyn Stream + 'a>,
    timed_io: TimedIo<'a>,
    buffer: Box<[u8]>,
    /// The part of `buffer` that has been received and not yet handed out.
    start: usize,
    end: usize,
    /// The server's IP address, unless a tunnel or a Unix socket leads to it.
    pub(super) reached: Option<IpAddr>,
}

impl<'a> Connection<'a> {
    /// Logs in if `access` has a login and the server wants one. With none, nothing is sent, and
    /// the server is taken to speak text. Once `cancelled` is set, every wait fails.
    pub(crate) fn open(
        access: &Access,
        server: &Server,
        cancelled: &'a AtomicBool,
    ) -> Result<Self, Problem> {
        match access.login {
            Some(_) => Self::negotiate(access, server, cancelled),
            None => Self::connect(access, server, cancelled),
        }
    }

    /// As [`open`](Self::open), but it always finds out the server's protocol, and fails if that
    /// wants a login that `access` lacks.
    pub(super) fn negotiate(
        access: &Access,
        server: &Server,
        cancelled: &'a AtomicBool,
    ) -> Result<Self, Problem> {
        let connect = || Self::connect(access, server, cancelled);
        login::enter(connect, access.login.as_ref())
    }

    /// Nothing is sent.
    pub(super) fn connect(
        access: &Access,
        server: &Server,
        cancelled: &'a AtomicBool,
    ) -> Result<Self, Problem> {
        let timeout = access.timeout;
        let timed_io = TimedIo { timeout, cancelled };
        let address = access.route(server);
        let unreachable = |message| Problem::new(ProblemKind::Unreachable, message);
        let (mut stream, peer): (Box<dyn Stream + 'a>, _) = dial_with_timeout(address, timed_io)
            .map_err(|cause| {
                unreachable(format!(
                    "can't connect to {address}: {cause}; check that memcached listens there, \
                 or connect through a tunnel"
                ))
            })?;
        if let Some(tls) = access.tls.as_ref().filter(|_| !server.is_socket()) {
            let session = tls.session(access.certified_name(server));
            let mut session = session.map_err(|error| unreachable(error.to_string()))?;
            stream = Box::new(Cancellable { stream, timed_io });
            let deadline = timed_io.deadline();
            while session.is_handshaking() {
                let step = timed_io.retry(deadline, || session.complete_io(&mut stream));
                step.map_err(|cause| {
                    unreachable(format!(
                        "no TLS session with {address}: {cause}; check that the server speaks \
                         TLS, and the CA file and server name"
                    ))
                })?;
            }
            stream = Box::new(rustls::StreamOwned::new(session, stream));
        }
        Ok(Self {
            reached: peer.filter(|_| access.tunnel(server).is_none()),
            ..Self::over(stream, timeout, cancelled)
        })
    }

    /// `stream` must give up a read or a write after a [`TICK`].
    pub(super) fn over(
        stream: Box<dyn Stream + 'a>,
        timeout: Duration,
        cancelled: &'a AtomicBool,
    ) -> Self {
        Self {
            protocol: Protocol::Text,
            stream,
            timed_io: TimedIo { timeout, cancelled },
            buffer: vec![0; BUFFER_BYTES].into(),
            start: 0,
            end: 0,
            reached: None,
        }
    }

    /// Runs `exchange` with no wait longer than `timeout`.
    pub(super) fn within<T>(
        &mut self,
        timeout: Duration,
        exchange: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let usual = self.timed_io.timeout;
        self.timed_io.timeout = usual.min(timeout);
        let outcome = exchange(self);
        self.timed_io.timeout = usual;
        outcome
    }

    /// Call it while no reply is due.
    pub(super) fn allow_lines_of(&mut self, bytes: usize) {
        (self.buffer, self.start, self.end) = (vec![0; bytes].into(), 0, 0);
    }

    pub(crate) fn send(&mut self, mut request: &[u8]) -> io::Result<()> {
        let deadline = self.timed_io.deadline();
        while !request.is_empty() {
            match self
                .timed_io
                .retry(deadline, || self.stream.write(request))?
            {
                0 => return Err(closed()),
                sent => request = &request[sent..],
            }
        }
        self.timed_io.retry(deadline, || self.stream.flush())
    }

    /// The next line, without its LF or CRLF. The end of the stream is an error.
    pub(crate) fn line(&mut self) -> io::Result<&[u8]> {
        let length = match self.line_length() {
            Some(length) => length,
            None => self.receive_until("line", Self::line_length)?,
        };
        let line = &self.buffer[self.start..self.start + length];
        self.start += length + 1;
        Ok(line.strip_suffix(b"\r").unwrap_or(line))
    }

    pub(super) fn has_unread(&self) -> bool {
        self.start < self.end
    }

    fn line_length(&self) -> Option<usize> {
        memchr::memchr(b'\n', &self.buffer[self.start..self.end])
    }

    /// Sends `request`, and reads a line.
    pub(super) fn exchange(&mut self, request: &[u8]) -> io::Result<&[u8]> {
        self.send(request)?;
        self.line()
    }

    /// The next `count` bytes, which are left to be read again. They must fit where a line does.
    pub(super) fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        let enough = |this: &Self| (this.end - this.start >= count).then_some(count);
        if enough(self).is_none() {
            self.receive_until("reply", enough)?;
        }
        Ok(&self.buffer[self.start..self.start + count])
    }

    /// As [`peek`](Self::peek), but they are taken.
    pub(super) fn bytes(&mut self, count: usize) -> io::Result<&[u8]> {
        self.peek(count)?;
        self.start += count;
        Ok(&self.buffer[self.start - count..self.start])
    }

    /// Discards any number of bytes.
    pub(super) fn skip(&mut self, mut count: usize) -> io::Result<()> {
        while count > 0 {
            count -= self.bytes(count.min(self.buffer.len()))?.len();
        }
        Ok(())
    }

    /// Receives until `length` finds the end of a `what`.
    fn receive_until(
        &mut self,
        what: &str,
        length: impl Fn(&Self) -> Option<usize>,
    ) -> io::Result<usize> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        let deadline = self.timed_io.deadline();
        while self.end < self.buffer.len() {
            let room = &mut self.buffer[self.end..];
            match self.timed_io.retry(deadline, || self.stream.read(room)) {
                Ok(0) => return Err(closed()),
                Ok(received) => self.end += received,
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Err(closed()),
                Err(error) => return Err(error),
            }
            if let Some(length) = length(self) {
                return Ok(length);
            }
        }
        let message = format!("a {what} is longer than {} bytes", self.buffer.len());
        Err(io::Error::new(ErrorKind::InvalidData, message))
    }
}

fn closed() -> io::Error {
    io::Error::new(ErrorKind::UnexpectedEof, "the server closed the connection")
}

#[derive(Clone, Copy)]
struct TimedIo<'a> {
    timeout: Duration,
    cancelled: &'a AtomicBool,
}

impl TimedIo<'_> {
    fn deadline(self) -> Instant {
        Instant::now() + self.timeout
    }

    fn check(self) -> io::Result<()> {
        if self.cancelled.load(Ordering::Relaxed) {
            return Err(io::Error::other("cancelled"));
        }
        Ok(())
    }

    /// Repeats `attempt`, which gives up after a [`TICK`], until it has an answer.
    fn retry<T>(
        self,
        deadline: Instant,
        mut attempt: impl FnMut() -> io::Result<T>,
    ) -> io::Result<T> {
        use ErrorKind::{Interrupted, TimedOut, WouldBlock};
        while Instant::now() < deadline {
            self.check()?;
            match attempt() {
                Err(error) if matches!(error.kind(), WouldBlock | TimedOut | Interrupted) => {}
                answer => return answer,
            }
        }
        let message = format!("no answer within {:?}", self.timeout);
        Err(io::Error::new(TimedOut, message))
    }
}

/// TLS reads on until it has a whole record, however slowly that comes, unless a read fails.
struct Cancellable<'a> {
    stream: Box<dyn Stream + 'a>,
    timed_io: TimedIo<'a>,
}

impl Read for Cancellable<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.timed_io.check()?;
        self.stream.read(buffer)
    }
}

impl Write for Cancellable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}

/// The resolver takes no time-out, so the dialling is left to a thread that can be abandoned.
fn dial_with_timeout(address: &Server, timed_io: TimedIo) -> io::Result<Dialled> {
    timed_io.check()?;
    let (sender, receiver) = mpsc::channel();
    let (address, timeout) = (address.clone(), timed_io.timeout);
    thread::Builder::new().spawn(move || drop(sender.send(dial(&address, timeout))))?;
    timed_io.retry(timed_io.deadline(), || match receiver.recv_timeout(TICK) {
        Ok(dialled) => Ok(dialled),
        Err(RecvTimeoutError::Timeout) => Err(ErrorKind::WouldBlock.into()),
        Err(lost) => Err(io::Error::other(lost)),
    })?
}
