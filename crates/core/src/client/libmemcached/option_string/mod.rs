//! The grammar of the option strings that `memcached()` takes: `--SERVER=host:port/?weight …`.
//!
//! It accepts what libmemcached does, and refuses the rest in libmemcached's words. The C header
//! uses it as it is, and a `Cluster` through the module `calls`.

mod apply;
mod calls;
mod keywords;
mod scanner;

use keywords::{OptionKind, Role};
use scanner::{STRAY, Scanner};

use super::behavior::{Behavior, Distribution};
use crate::Hash;
use crate::server::DEFAULT_PORT;

/// What one option says.
#[derive(Clone, Copy, Debug)]
pub enum Statement<'a> {
    /// `--SERVER=`: a host, a port that may be too large for one, and a weight.
    Server(&'a [u8], u32, u32),
    /// `--SOCKET=`: a path and a weight.
    Socket(&'a [u8], u32),
    /// `--NAMESPACE=`.
    Namespace(&'a [u8]),
    /// `--HASH=`.
    Hash(Hash),
    /// `--DISTRIBUTION=`, with the hash after its comma.
    Distribution(Distribution, Option<Hash>),
    /// An option that turns a behavior on.
    Switch(Behavior),
    /// An option that gives a behavior a number.
    Number(Behavior, i32),
    /// `--POOL-MIN=`.
    PoolMin(i32),
    /// `--POOL-MAX=`.
    PoolMax(i32),
    /// `--FETCH-VERSION`.
    FetchVersion,
    /// `--CONFIGURE-FILE=`: a file to read after the whole string.
    ConfigureFile(&'a [u8]),
    /// `INCLUDE`: a file to read now.
    Include(&'a [u8]),
    /// `RESET`: forget all that came before.
    Reset,
    /// A comment, or an option that does nothing.
    Ignored,
}

/// Yields the statements of a string, which have exactly one space between them. An error is
/// libmemcached's message, and is the last item.
pub struct Parser<'a> {
    scanner: Scanner<'a>,
    is_first: bool,
    is_done: bool,
}

type Parsed<T> = Result<T, String>;

impl<'a> Iterator for Parser<'a> {
    type Item = Parsed<Statement<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.is_done {
            return None;
        }
        let item = self.next_statement().transpose();
        self.is_done = !matches!(item, Some(Ok(_)));
        item
    }
}

impl<'a> Parser<'a> {
    /// Starts to read `text` at `offset`.
    pub fn new(text: &'a [u8], offset: usize) -> Self {
        Self {
            scanner: Scanner::new(text, offset),
            is_first: true,
            is_done: false,
        }
    }

    /// Where the last token that was read starts.
    pub fn offset(&self) -> usize {
        self.scanner.start
    }

    fn next_statement(&mut self) -> Parsed<Option<Statement<'a>>> {
        if !std::mem::take(&mut self.is_first) {
            if self.accept(Role::EndOfText) {
                return Ok(None);
            }
            self.expect(Role::Space, "end of file or ' '")?;
        }
        self.scanner.wants_host = false;
        let Role::Option(kind) = self.advance() else {
            return Err(self.syntax_error(None));
        };
        Ok(Some(match kind {
            OptionKind::End => return Ok(None),
            OptionKind::Error => return Err("ERROR called directly".to_owned()),
            OptionKind::Server => self.server()?,
            OptionKind::Socket => Statement::Socket(self.text()?, self.number_or(Role::Weight, 1)),
            OptionKind::Namespace => Statement::Namespace(self.text()?),
            OptionKind::Hash => Statement::Hash(self.hash()?),
            OptionKind::Distribution => self.distribution()?,
            OptionKind::Switch(behavior) => Statement::Switch(behavior),
            OptionKind::Number(behavior) => Statement::Number(behavior, self.number()?),
            OptionKind::PoolMin => Statement::PoolMin(self.number()?),
            OptionKind::PoolMax => Statement::PoolMax(self.number()?),
            OptionKind::FetchVersion => Statement::FetchVersion,
            OptionKind::ConfigureFile => Statement::ConfigureFile(self.text()?),
            OptionKind::Include => {
                self.expect(Role::Space, "' '")?;
                Statement::Include(self.text()?)
            }
            OptionKind::Reset => Statement::Reset,
            OptionKind::Ignored => Statement::Ignored,
        }))
    }

    fn server(&mut self) -> Parsed<Statement<'a>> {
        self.scanner.wants_host = true;
        self.expect(Role::Host, "IPADDRESS or HOSTNAME")?;
        let host = self.scanner.bytes();
        let port = self.number_or(Role::Port, DEFAULT_PORT.into());
        let weight = self.number_or(Role::Weight, 1);
        // libmemcached has read the next token by now, unless there was a weight.
        self.scanner.wants_host = self.scanner.token.role != Role::Weight;
        Ok(Statement::Server(host, port, weight))
    }

    fn distribution(&mut self) -> Parsed<Statement<'a>> {
        let Role::DistributionName(distribution) = self.advance() else {
            return Err(self.syntax_error(Some("CONSISTENT or MODULA or RANDOM")));
        };
        let hash = self.accept(Role::Comma).then(|| self.hash());
        Ok(Statement::Distribution(distribution, hash.transpose()?))
    }

    fn hash(&mut self) -> Parsed<Hash> {
        match self.advance() {
            Role::HashName(hash) => Ok(hash),
            _ => Err(self.syntax_error(None)),
        }
    }

    fn text(&mut self) -> Parsed<&'a [u8]> {
        self.expect(Role::Text, "STRING or QUOTED_STRING")?;
        Ok(self.scanner.unquoted())
    }

    fn number(&mut self) -> Parsed<i32> {
        self.expect(Role::Number, "NUMBER")?;
        Ok(self.scanner.number())
    }

    fn number_or(&mut self, role: Role, default: u32) -> u32 {
        match self.accept(role) {
            true => self.scanner.number() as u32,
            false => default,
        }
    }

    fn advance(&mut self) -> Role {
        self.scanner.advance();
        self.scanner.token.role
    }

    /// Moves on to the next token only if it has that role.
    fn accept(&mut self, role: Role) -> bool {
        let before = self.scanner;
        let has_role = self.advance() == role;
        if !has_role {
            self.scanner = before;
        }
        has_role
    }

    fn expect(&mut self, role: Role, wanted: &str) -> Parsed<()> {
        match self.advance() == role {
            true => Ok(()),
            false => Err(self.syntax_error(Some(wanted))),
        }
    }

    /// `wanted` is `None` where too many tokens would do to list them.
    fn syntax_error(&self, wanted: Option<&str>) -> String {
        let found = self.scanner.token;
        let blamed = self.scanner.last_option.filter(|_| found == STRAY);
        let last = blamed.unwrap_or(found);
        let quote = if last.role == Role::EndOfText {
            "\""
        } else {
            ""
        };
        let expecting = wanted.map_or(String::new(), |wanted| format!(", expecting {wanted}"));
        // The spelling is libmemcached's.
        format!(
            "Error occured during parsing (syntax error, unexpected {}{expecting}): \
             last_token={quote}{}{quote}({})",
            found.name, last.name, last.number
        )
    }
}
