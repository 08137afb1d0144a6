//! What the commands with a verdict have in common: their notes, and the printing of their report.

use std::io::{self, IsTerminal};

use serde::Serialize;
use shardhash_core::Server;
use shardhash_live::Problem;

use super::escape::printable;
use super::{json, output, prose};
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
    servers: impl Iterator<Item = (&'a Server, Option<&'a Problem>)>,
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

/// Prints a report as JSON, or as the `text` for where standard output goes.
pub(crate) fn print(
    found: &impl Serialize,
    as_json: bool,
    text: impl FnOnce(Destination) -> String,
) -> Result<(), Failure> {
    unless_closed(output::print(&match as_json {
        true => json::line(found),
        false => text(Destination::of(&io::stdout())).into_bytes(),
    }))
}

/// A reader that stops early must not turn a failed check into a pass, so that is no failure.
pub(crate) fn unless_closed(printed: Result<(), Failure>) -> Result<(), Failure> {
    match printed {
        Err(Failure::ClosedPipe) => Ok(()),
        other => other,
    }
}
