//! Why a command stopped, and the exit status for it.

use std::io;
use std::path::Path;

use super::render::output;

pub(super) const MISMATCH: u8 = 1;
const BAD_INPUT: u8 = 2;
pub(super) const UNCHECKED: u8 = 3;

pub(super) enum Failure {
    /// Keys are misplaced, a server is not listed, or no configuration explains them.
    Mismatch(String),
    BadInput(String),
    /// The servers gave too little to judge by.
    Unchecked(String),
    /// The status of a verdict that has been printed.
    Verdict(u8),
    /// Whoever read the output has stopped, as `head` does.
    ClosedPipe,
}

impl Failure {
    /// The same status with no message, since a report ends with its verdict, unless it is JSON.
    pub(super) fn told_unless(self, is_json: bool) -> Self {
        match self {
            _ if is_json => self,
            Self::Mismatch(_) => Self::Verdict(MISMATCH),
            Self::Unchecked(_) => Self::Verdict(UNCHECKED),
            other => other,
        }
    }

    /// Tells the user, and returns the exit status.
    pub(super) fn report(self) -> u8 {
        match self {
            Self::ClosedPipe => 0,
            Self::Verdict(status) => status,
            Self::Mismatch(message) => {
                output::tell("mismatch", &message);
                MISMATCH
            }
            Self::Unchecked(message) => {
                output::tell("could not check", &message);
                UNCHECKED
            }
            Self::BadInput(message) => {
                output::tell("error", &message);
                BAD_INPUT
            }
        }
    }

    pub(super) fn unwritable(path: &Path) -> impl Fn(io::Error) -> Self {
        move |error| Self::BadInput(format!("can't write {}: {error}", path.display()))
    }

    pub(super) fn writing(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::BadInput(format!("can't write the output: {error}")),
        }
    }
}

impl From<shardhash_core::Error> for Failure {
    fn from(error: shardhash_core::Error) -> Self {
        Self::BadInput(error.to_string())
    }
}

impl From<shardhash_live::Problem> for Failure {
    fn from(problem: shardhash_live::Problem) -> Self {
        Self::Unchecked(problem.message)
    }
}
