//! The one error type.

use std::fmt;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for programs. The error's message is for people and may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A name, value or text that is unknown, malformed or out of range.
    InvalidValue,
    /// A value of the wrong type, such as text where a number belongs.
    WrongType,
    /// Input that is past one of the [`limits`](crate::limits).
    LimitExceeded,
    /// No server can take the key.
    NoServer,
    /// The caller stopped the work before it was done.
    Cancelled,
    /// The system refused to read or write a file: see [`Error::raw_os_error`].
    Io,
}

/// A refusal that names the value at fault and how to mend it.
#[derive(Clone, Debug, PartialEq, Eq)]
// Boxed so that a look-up's `Result` stays in registers.
pub struct Error(Box<(ErrorKind, String, Option<i32>)>);

impl Error {
    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.0.0
    }

    /// The system's error number, for an [`ErrorKind::Io`].
    pub fn raw_os_error(&self) -> Option<i32> {
        self.0.2
    }

    /// One with no number never reached the system, as when a path holds a NUL.
    #[cfg(feature = "config")]
    pub(crate) fn io(error: &std::io::Error) -> Self {
        let number = error.raw_os_error();
        let kind = number.map_or(ErrorKind::InvalidValue, |_| ErrorKind::Io);
        let mut error = Self::new(kind, error.to_string());
        error.0.2 = number;
        error
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new((kind, message.into(), None)))
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidValue, message)
    }

    /// Refuses `name` as a `what`, and offers the nearest of the `known` names.
    pub(crate) fn unknown<'a>(
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        const LONGEST_LIST: usize = 14;
        Self::unknown_among(what, name, &Vec::from_iter(known), LONGEST_LIST)
    }

    /// As [`unknown`](Self::unknown), but lists the `known` names however many there are.
    pub(crate) fn unknown_listing_all<'a>(
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self::unknown_among(what, name, &Vec::from_iter(known), usize::MAX)
    }

    fn unknown_among(what: &str, name: &str, known: &[&str], longest_list: usize) -> Self {
        let start = |text: &str| String::from_iter(text.chars().take(QUOTED_CHARS)).to_lowercase();
        let typed = start(name);
        // Among addresses, the same host on another port beats any likeness, which is at most 1.
        let host = name.rsplit_once(':').map(|(host, _)| host);
        let same_host = |to: &str| to.rsplit_once(':').is_some_and(|to| Some(to.0) == host);
        let likeness = |to| strsim::jaro_winkler(&typed, &start(to)) + f64::from(same_host(to));
        let scored = known.iter().rev().map(|&to| (likeness(to), to));
        let nearest = scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1);
        let mend = match nearest {
            None => "leave it out, as there are none".to_owned(),
            Some(nearest) if known.len() > longest_list => format!("did you mean {nearest:?}?"),
            Some(nearest) => format!("did you mean {nearest:?}? (known: {})", known.join(", ")),
        };
        Self::invalid(format!("unknown {what} {}; {mend}", quoted(name)))
    }

    /// Says where the error arose, in front of its message.
    pub(crate) fn within(self, place: impl fmt::Display) -> Self {
        let mut placed = Self::new(self.kind(), format!("{place}: {self}"));
        placed.0.2 = self.0.2;
        placed
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.1)
    }
}

impl std::error::Error for Error {}

const QUOTED_CHARS: usize = 80;

/// A user's text as a message shows it: quoted, escaped, and cut if it is long.
pub(crate) fn quoted(text: &str) -> String {
    let text = crate::secret::masked(text);
    match text.char_indices().nth(QUOTED_CHARS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
