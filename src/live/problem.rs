//! Why a server could not be read.

use std::fmt;

/// The class of a [`Problem`], for programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProblemKind {
    /// No connection was made.
    Unreachable,
    /// The server answered, but not with what was asked for.
    Refused,
    /// The reply stopped, or stopped making sense, before its end.
    CutOff,
    /// The server has no keys to check, though it should, or the endpoint lists no nodes.
    Empty,
}

impl ProblemKind {
    /// The name that JSON and Python use, such as `cut_off`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unreachable => "unreachable",
            Self::Refused => "refused",
            Self::CutOff => "cut_off",
            Self::Empty => "empty",
        }
    }
}

crate::report::by_name!(ProblemKind);

/// What kept one server from being read.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Problem {
    /// Its class.
    pub kind: ProblemKind,
    /// The cause and the mend, for people.
    pub message: String,
}

impl Problem {
    pub(crate) fn new(kind: ProblemKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { kind, message }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Problem {}
