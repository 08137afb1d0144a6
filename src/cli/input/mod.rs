//! Input files as people have them.

pub(super) mod decode;
mod json;
mod node;
mod size;
mod text;
mod toml;
mod yaml;

pub(super) use node::{Content, Node};
pub(super) use text::{Syntax, TextFile};

use std::fmt::Display;
use std::io;

use super::failure::Failure;

/// What is wrong with a file, and on which line.
type Fault = (usize, String);

pub(super) fn at_line(name: &str, line: usize, cause: impl Display) -> Failure {
    Failure::BadInput(format!("{name}:{line}: {cause}"))
}

pub(super) fn unreadable(name: &str, error: &io::Error) -> Failure {
    match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(broken @ decode::Undecodable { line, .. }) => at_line(name, *line, broken),
        None => Failure::BadInput(format!("can't read {name}: {error}")),
    }
}

/// The position of the entry to blame for an error, if any is: the last of the shortest run of
/// first entries that `fails_alike`. Finding it afterwards keeps lines out of the library.
pub(super) fn culprit(entries: usize, fails_alike: impl Fn(usize) -> bool) -> Option<usize> {
    let lengths: Vec<usize> = (0..entries).collect();
    let shortest = lengths.partition_point(|&length| !fails_alike(length));
    shortest.checked_sub(1)
}
