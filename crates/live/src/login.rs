//! Finding out which protocol and login a server wants, and logging in.
//!
//! The password goes only to a server that has just asked for one on the same connection. The text
//! login is a `set`, which any other server would store.

use std::time::Duration;
use std::{fmt, io};

use shardhash_core::{Error, Result, limits};

use super::binary::{self, Opcode, Response};
use super::connection::{Connection, Protocol};
use super::{Problem, ProblemKind};
use crate::problem::refused;

/// A server that speaks only binary hangs up on text, but not before it has a header's worth.
const PROBE: &[u8; binary::HEADER_BYTES] = b"version               \r\n";

/// As a request's opaque, it makes a server that speaks only text answer at once.
const LINE_END: u32 = u32::from_be_bytes(*b"  \r\n");

/// For an answer from what is probably no binary server at all.
const LONGEST_WAIT: Duration = Duration::from_secs(5);

pub(super) const WANTED: &str = "it wants a password, so give --username, with SHARDHASH_PASSWORD \
                                 or --password-file (in code, a username and password)";

#[derive(Clone)]
pub(super) struct Login {
    username: String,
    password: Vec<u8>,
}

/// People paste `name:password` as a name, so that is not shown either.
impl fmt::Debug for Login {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Login").finish_non_exhaustive()
    }
}

impl Login {
    pub(super) fn new(username: &str, password: &[u8]) -> Result<Self> {
        for (what, text) in [("username", username.as_bytes()), ("password", password)] {
            limits::check(
                &format!("bytes in the {what}"),
                text.len(),
                limits::LOGIN_BYTES,
            )?;
            let fault = match memchr::memchr3(b'\r', b'\n', 0, text) {
                Some(_) => "has a line end or a NUL, which no login can carry; give it alone",
                None if text.is_empty() => "is empty; give the one that the servers know",
                None => continue,
            };
            return Err(Error::invalid(format!("the {what} {fault}")));
        }
        Ok(Self {
            username: username.to_owned(),
            password: password.to_vec(),
        })
    }

    fn by_text(&self, connection: &mut Connection) -> Result<(), Problem> {
        if self.username.contains(' ') {
            return Err(refused(
                "the username has a space, which memcached's text login (-Y) can't carry",
            ));
        }
        let token = [self.username.as_bytes(), b" ", &self.password].concat();
        // The expiry is ignored. Should anything on the way store the item, it is dead at once.
        let command = format!("set login 0 -1 {}\r\n", token.len());
        let request = [command.as_bytes(), &token, b"\r\n"].concat();
        connection.send(&request).map_err(broken_off)?;
        // The reply is never shown: it could repeat the password.
        match connection.line().map_err(broken_off)? {
            b"STORED" => Ok(()),
            _ if self.password.contains(&b' ') => Err(self
                .wrong("; the password has a space, at which memcached 1.6.18 and others cut it")),
            _ => Err(self.wrong("")),
        }
    }

    fn by_sasl(&self, connection: &mut Connection) -> Result<(), Problem> {
        let token = [b"\0", self.username.as_bytes(), b"\0", &self.password].concat();
        let mut request = Vec::new();
        binary::request(&mut request, Opcode::Authenticate, 0, b"PLAIN", &token);
        connection.send(&request).map_err(broken_off)?;
        let response = Response::read(connection).map_err(broken_off)?;
        match response.status {
            binary::SUCCESS => connection.skip(response.body_bytes).map_err(broken_off),
            _ if self.password.trim_ascii() != self.password => {
                Err(self.wrong("; the password starts or ends with a space"))
            }
            _ => Err(self.wrong("; SASL may know the user as name@realm")),
        }
    }

    fn wrong(&self, hint: &str) -> Problem {
        let hint = str::from_utf8(&self.password).map_or("; the password is not UTF-8", |_| hint);
        refused(format!(
            "the server refused the login: wrong username or password{hint}"
        ))
    }
}

/// Whether `line` is what a server started with `-Y` says to anything but a login.
pub(super) fn is_demand(line: &[u8]) -> bool {
    line.starts_with(b"CLIENT_ERROR unauthenticated")
}

/// A connection from `connect` in the server's protocol, logged in if the server wants that.
pub(super) fn enter<'a>(
    connect: impl Fn() -> Result<Connection<'a>, Problem>,
    login: Option<&Login>,
) -> Result<Connection<'a>, Problem> {
    let mut connection = connect()?;
    match connection.exchange(PROBE) {
        Ok(line) if line.starts_with(b"VERSION") => return Ok(connection),
        Ok(line) if is_demand(line) => {
            let login = login.ok_or_else(|| refused(format!("the server is locked: {WANTED}")))?;
            return login.by_text(&mut connection).map(|()| connection);
        }
        Err(cause) if cause.kind() == io::ErrorKind::TimedOut => {
            let message = format!("{cause}; check that this is memcached, or raise the time-out");
            return Err(Problem::new(ProblemKind::CutOff, message));
        }
        _ => drop(connection),
    }
    let mut connection = connect()?;
    match connection.within(LONGEST_WAIT, sasl_offer) {
        Ok(LoginOffer::NoLogin) => {}
        Ok(LoginOffer::Plain) => {
            let keys = "the server uses SASL, and so lists no keys";
            let login = login.ok_or_else(|| refused(format!("{keys}; {WANTED}")))?;
            login.by_sasl(&mut connection)?;
        }
        Ok(LoginOffer::Others) => {
            return Err(refused(
                "the server's SASL doesn't offer PLAIN, the one mechanism that shardhash has; add \
                 `plain` to its mech_list, and install its module (libsasl2-modules)",
            ));
        }
        // It is a proxy, say, or wants TLS. What the caller asks next will show that.
        Err(_) => {
            drop(connection);
            return connect();
        }
    }
    connection.protocol = Protocol::Binary;
    Ok(connection)
}

enum LoginOffer {
    NoLogin,
    Plain,
    Others,
}

fn sasl_offer(connection: &mut Connection) -> io::Result<LoginOffer> {
    let mut request = Vec::new();
    binary::request(&mut request, Opcode::ListMechanisms, LINE_END, b"", b"");
    connection.send(&request)?;
    let response = Response::read(connection)?;
    let mut mechanisms = connection.bytes(response.body_bytes)?.split(|&b| b == b' ');
    Ok(match response.status {
        binary::UNKNOWN_COMMAND => LoginOffer::NoLogin,
        binary::SUCCESS if mechanisms.any(|name| name == b"PLAIN") => LoginOffer::Plain,
        _ => LoginOffer::Others,
    })
}

fn broken_off(cause: io::Error) -> Problem {
    let message = format!("the login got no answer: {cause}; try again");
    Problem::new(ProblemKind::CutOff, message)
}
