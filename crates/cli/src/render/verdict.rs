//! What `verify` and `detect` have in common: their notes, and a verdict that is said once.

use std::io::{self, IsTerminal};

use shardhash_core::Server;
use shardhash_live::Problem;

use super::escape::printable;
use super::{output, prose};
use crate::failure::Failure;

/// Where text is going.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Destination {
    /// To a person: lines are wrapped, and lists are cut to fit a screen.
    Terminal,
    /// To a pipe or a file: whole, with one line to each sentence.
    Pipe,
}

impl Destination {
    pub(crate) fn of(stream: &impl IsTerminal) -> Self {
        match stream.is_terminal() {
            true => Self::Terminal,
            false => Self::Pipe,
        }
    }

    /// `text` behind `head`, with any further lines lined up under its start.
    pub(crate) fn sentence(self, head: &str, text: &str) -> String {
        let text = printable(text);
        match self {
            Self::Pipe => format!("{head}{text}\n"),
            Self::Terminal => {
                let lines = prose::wrapped(&" ".repeat(head.len()), &text);
                format!("{head}{}", lines.trim_start_matches(' '))
            }
        }
    }
}

/// These come before the report, so that they don't push it off the screen.
pub(crate) fn tell_notes<'a>(
    warnings: &[String],
    servers: impl Iterator<Item = (&'a Server, &'a Option<Problem>)>,
) {
    let destination = Destination::of(&io::stderr());
    let tell = |kind: &str, message: &str| {
        output::tell_text(&destination.sentence(&format!("shardhash: {kind}: "), message));
    };
    for warning in warnings {
        tell("warning", warning);
    }
    for (server, problem) in servers {
        if let Some(problem) = problem {
            tell("error", &format!("{server}: {problem}"));
        }
    }
}

/// A reader that stops early must not turn a failed check into a pass, so that is no failure.
pub(crate) fn unless_closed(printed: Result<(), Failure>) -> Result<(), Failure> {
    match printed {
        Err(Failure::ClosedPipe) => Ok(()),
        other => other,
    }
}
