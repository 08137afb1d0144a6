//! Cuts an option string into tokens.
//!
//! At each place the longest token that fits is taken, whatever is wanted there. So `md5` and
//! `1234` can't be a host, and `localhost.` is a host and a stray dot.

use super::keywords::{KEYWORDS, OptionKind, Role, Token, token};

const END_OF_TEXT: Token = token(Role::EndOfText, "end of file", 0);
const COMMENT: Token = token(Role::Option(OptionKind::Ignored), "COMMENT", 258);
pub(super) const STRAY: Token = token(Role::Misplaced, "UNKNOWN", 271);

#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    text: &'a [u8],
    /// Bare text is then a host name.
    pub(super) wants_host: bool,
    /// The token at hand, and where it stands.
    pub(super) token: Token,
    pub(super) start: usize,
    pub(super) end: usize,
    /// The last keyword that began a statement, which an error blames for a stray character.
    pub(super) last_option: Option<Token>,
}

impl<'a> Scanner<'a> {
    /// The first [`advance`](Self::advance) reads the token at `offset`.
    pub(super) fn new(text: &'a [u8], offset: usize) -> Self {
        Self {
            text,
            wants_host: false,
            token: END_OF_TEXT,
            start: offset,
            end: offset,
            last_option: None,
        }
    }

    /// Moves on to the next token. Tabs and line ends are skipped, but don't part statements.
    pub(super) fn advance(&mut self) {
        self.start = self.end + run_of(&self.text[self.end..], |byte| b"\t\r\n".contains(&byte));
        let rest = &self.text[self.start..];
        let starts_line = self.start == 0 || self.text[self.start - 1] == b'\n';
        let bare = bare_text(rest);
        #[rustfmt::skip]
        let patterns = [
            (run_of(rest, |byte| byte.is_ascii_digit()), token(Role::Number, "NUMBER", 320)),
            (marked_number(rest, ":"), token(Role::Port, "PORT", 321)),
            (marked_number(rest, "/?"), token(Role::Weight, "WEIGHT_START", 322)),
            (if starts_line { comment(rest) } else { 0 }, COMMENT),
            (unknown_option(rest), token(Role::Misplaced, "UNKNOWN_OPTION", 270)),
            (ip_address(rest).unwrap_or(0), token(Role::Host, "IPADDRESS", 323)),
            (if self.wants_host { bare } else { 0 }, token(Role::Host, "HOSTNAME", 324)),
            (bare, token(Role::Text, "STRING", 325)),
            (quoted_text(rest), token(Role::Text, "QUOTED_STRING", 326)),
            (rest.len().min(1), STRAY),
        ];
        let keywords = KEYWORDS
            .iter()
            .map(|&(spelling, token)| (spelled(rest, spelling), token));
        // Of equally long ones, the first wins.
        let longer = |best: (usize, Token), next: (usize, Token)| match next.0 > best.0 {
            true => next,
            false => best,
        };
        let (length, token) = keywords.chain(patterns).fold((0, END_OF_TEXT), longer);
        (self.token, self.end) = (token, self.start + length);
        if matches!(token.role, Role::Option(_)) && token != COMMENT {
            self.last_option = Some(token);
        }
    }

    /// The bytes of the token at hand.
    pub(super) fn bytes(&self) -> &'a [u8] {
        &self.text[self.start..self.end]
    }

    /// Its digits, as `atoi` reads them where `long` has 64 bits.
    pub(super) fn number(&self) -> i32 {
        let digits = self.bytes().iter().filter(|byte| byte.is_ascii_digit());
        let append = |number: i64, &digit: &u8| {
            number
                .saturating_mul(10)
                .saturating_add((digit - b'0').into())
        };
        digits.fold(0, append) as i32
    }

    /// Its bytes without their quotes. Of `L"…"`, libmemcached drops the `L` and keeps a quote.
    pub(super) fn unquoted(&self) -> &'a [u8] {
        match self.bytes() {
            [_, inner @ .., b'"'] => inner,
            bare => bare,
        }
    }
}

// Each function below gives the length of one kind of token at the start of `text`, or 0.

fn run_of(text: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    text.iter().take_while(|&&byte| belongs(byte)).count()
}

fn spelled(text: &[u8], spelling: &str) -> usize {
    match text.get(..spelling.len()) {
        Some(start) if start.eq_ignore_ascii_case(spelling.as_bytes()) => start.len(),
        _ => 0,
    }
}

/// `mark`, and then from one to `most` digits.
fn digits_after(text: &[u8], mark: &str, most: usize) -> Option<usize> {
    let rest = text.strip_prefix(mark.as_bytes())?;
    let digits = run_of(&rest[..rest.len().min(most)], |byte| byte.is_ascii_digit());
    (digits > 0).then_some(mark.len() + digits)
}

fn marked_number(text: &[u8], mark: &str) -> usize {
    digits_after(text, mark, 5).unwrap_or(0)
}

fn ip_address(text: &[u8]) -> Option<usize> {
    let part = |length: usize, mark| Some(length + digits_after(&text[length..], mark, 3)?);
    ["", ".", ".", "."].into_iter().try_fold(0, part)
}

/// Three bytes or more, with a letter or digit at each end.
fn bare_text(text: &[u8]) -> usize {
    if !text.first().is_some_and(u8::is_ascii_alphanumeric) {
        return 0;
    }
    let run = run_of(text, |byte| {
        byte.is_ascii_alphanumeric() || b"._-\"".contains(&byte)
    });
    match text[..run].iter().rposition(u8::is_ascii_alphanumeric) {
        Some(last @ 2..) => last + 1,
        _ => 0,
    }
}

/// A backslash hides the next byte from this search, but stays in the text.
fn quoted_text(text: &[u8]) -> usize {
    let mut at = spelled(text, "\"") + spelled(text, "L\"");
    while at > 0 {
        match text.get(at..) {
            Some([b'"', ..]) => return at + 1,
            Some([b'\\', b'\n', ..] | []) | None => break,
            Some([b'\\', ..]) => at += 2,
            Some(_) => at += 1,
        }
    }
    0
}

/// The rest of a line that has an end.
fn comment(text: &[u8]) -> usize {
    match text {
        [b'#', ..] => memchr::memchr(b'\n', text).unwrap_or(0),
        _ => 0,
    }
}

fn unknown_option(text: &[u8]) -> usize {
    match text.strip_prefix(b"--") {
        Some(name) => 2 + run_of(name, |byte| byte.is_ascii_alphanumeric()),
        None => 0,
    }
}
