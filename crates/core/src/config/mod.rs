//! Files as people have them: decoding, parsing into a tree with line numbers, and saving.

pub mod decode;
mod foreign;
mod ini;
mod json;
pub mod keys;
pub mod load;
pub mod save;
pub mod server_list;
mod size;
pub mod text;
mod toml;
pub mod wording;
mod yaml;

use std::io;

pub use text::TextFile;

use crate::Error;

/// What is wrong with a file, and on which line.
type LineError = (usize, String);

/// Puts the file's name and the line in front of `error`.
pub fn at_line(name: &str, line: usize, error: Error) -> Error {
    error.within(format_args!("{name}:{line}"))
}

/// The error for a file that could not be read or decoded.
pub fn unreadable(name: &str, error: &io::Error) -> Error {
    match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(broken @ decode::Undecodable { line, .. }) => {
            at_line(name, *line, Error::invalid(broken.to_string()))
        }
        None => Error::io(error).within(format_args!("can't read {name}")),
    }
}

/// The position of the entry to blame for an error, if any is: the last of the shortest run of
/// first entries that `fails_alike`. Finding it afterwards keeps lines out of the clients.
pub fn culprit(entries: usize, fails_alike: impl Fn(usize) -> bool) -> Option<usize> {
    let lengths: Vec<usize> = (0..entries).collect();
    let shortest = lengths.partition_point(|&length| !fails_alike(length));
    shortest.checked_sub(1)
}
