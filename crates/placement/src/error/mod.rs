//! The one error type.

mod nearest;
pub mod passwords;

use std::fmt;

use nearest::nearest;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for programs. The error's message is for people and may change.
///
/// ```
/// # use shardhash_placement as shardhash;
/// use shardhash::{ErrorKind, Hash};
///
/// assert_eq!("sha1".parse::<Hash>().unwrap_err().kind(), ErrorKind::InvalidValue);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A name, value or text that is unknown, malformed or out of range.
    InvalidValue,
    /// A value of the wrong type, such as text where a number belongs.
    WrongType,
    /// Input that is past one of the sizes in `shardhash::limits`.
    LimitExceeded,
    /// No server can take the key.
    NoServer,
    /// The caller stopped the work before it was done.
    Cancelled,
    /// The system refused to read or write a file: see [`Error::raw_os_error`].
    Io,
}

/// A refusal that names the value at fault and how to fix it.
///
/// Its message is fit to show to whoever wrote the configuration:
///
/// ```
/// # use shardhash_placement as shardhash;
/// let message = "jenkis".parse::<shardhash::Hash>().unwrap_err().to_string();
/// assert!(message.contains("jenkis") && message.contains("jenkins"));
/// ```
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
    #[doc(hidden)]
    pub fn io(error: &std::io::Error) -> Self {
        let number = error.raw_os_error();
        let kind = number.map_or(ErrorKind::InvalidValue, |_| ErrorKind::Io);
        let mut error = Self::new(kind, error.to_string());
        error.0.2 = number;
        error
    }

    #[cold]
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new((kind, message.into(), None)))
    }

    #[cold]
    #[inline(never)]
    #[doc(hidden)]
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidValue, message)
    }

    /// Refuses `name` as a `what`. It offers a `known` name that is near, or else lists them.
    #[doc(hidden)]
    pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        Self::unknown_among(what, name, &Vec::from_iter(known))
    }

    // Not generic, so that it is compiled once.
    fn unknown_among(what: &str, name: &str, known: &[&str]) -> Self {
        const MOST_LISTED: usize = 40;
        Self::unknown_or(what, name, known, &|| {
            let (listed, rest) = known.split_at(known.len().min(MOST_LISTED));
            match rest.len() {
                0 => format!("use one of {}", listed.join(", ")),
                more => format!("use one of {} and {more} more", listed.join(", ")),
            }
        })
    }

    /// As [`unknown`](Self::unknown), but `choices` says what there is if the list is long.
    #[doc(hidden)]
    pub fn unknown_or(
        what: &str,
        name: &str,
        known: &[&str],
        choices: &dyn Fn() -> String,
    ) -> Self {
        const SHORT_LIST: usize = 20;
        let fix = match (nearest(name, known), known.len()) {
            (_, 0) => "leave it out, as there are none".to_owned(),
            (Some(near), ..=SHORT_LIST) => {
                format!("did you mean {near:?}? (known: {})", known.join(", "))
            }
            (Some(near), _) => format!("did you mean {near:?}?"),
            (None, ..=SHORT_LIST) => format!("use one of {}", known.join(", ")),
            (None, _) => choices(),
        };
        Self::invalid(format!("unknown {what} {}; {fix}", quoted(name)))
    }

    /// Says where the error arose, in front of its message.
    #[doc(hidden)]
    pub fn within(self, place: impl fmt::Display) -> Self {
        self.placed(&place)
    }

    #[cold]
    #[inline(never)]
    fn placed(self, place: &dyn fmt::Display) -> Self {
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
pub fn quoted(text: &str) -> String {
    let text = passwords::masked(text);
    match text.char_indices().nth(QUOTED_CHARS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// [`quoted`] for a key or a prefix, which need not be UTF-8.
pub fn quoted_bytes(bytes: &[u8]) -> String {
    quoted(&String::from_utf8_lossy(bytes))
}
