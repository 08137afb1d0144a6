//! Reports as lines of JSON.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

use super::escape::is_unprintable;

/// A report about one key, which goes in front of its fields.
#[derive(Serialize)]
pub(crate) struct Keyed<'a, T> {
    #[serde(flatten, serialize_with = "shardhash_core::report::key")]
    pub(crate) key: &'a [u8],
    #[serde(flatten)]
    pub(crate) report: T,
}

pub(crate) fn line(report: &impl Serialize) -> Vec<u8> {
    let mut line = Vec::new();
    push_line(&mut line, report);
    line
}

pub(crate) fn push_line(to: &mut Vec<u8>, report: &impl Serialize) {
    let written = report.serialize(&mut Serializer::with_formatter(&mut *to, Printable));
    written.expect("a Vec takes any text, and the command makes no custom hash");
    to.push(b'\n');
}

/// The start of a [`Keyed`] line, for a report that many keys share. [`line_end`] has the rest.
pub(crate) fn push_line_start(to: &mut Vec<u8>, key: &[u8]) {
    push_line(to, &Keyed { key, report: () });
    to.truncate(to.len() - "}\n".len());
}

pub(crate) fn line_end(report: &impl Serialize) -> Vec<u8> {
    let mut end = line(report);
    end[0] = b',';
    end
}

/// A line of JSON that something else has written, with the same escapes as [`line`].
pub(crate) fn printable_line(json: &str) -> String {
    let mut line = Vec::new();
    let written = Printable.write_string_fragment(&mut line, json);
    written.expect("a Vec takes any text");
    String::from_utf8_lossy(&line).into_owned()
}

/// JSON lets DEL, the C1 controls and the marks of direction stand, but a terminal acts on them.
struct Printable;

impl Formatter for Printable {
    #[inline]
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        to: &mut W,
        text: &str,
    ) -> io::Result<()> {
        if text.bytes().fold(true, |all, byte| all & (byte < 0x7f)) {
            return to.write_all(text.as_bytes());
        }
        text.chars().try_for_each(|c| match is_unprintable(c) {
            true => write!(to, "\\u{:04x}", u32::from(c)),
            false => to.write_all(c.encode_utf8(&mut [0; 4]).as_bytes()),
        })
    }
}
