//! Writing results, so that keys and hosts stay text wherever they go.

use std::io::{self, IsTerminal, Write};

use super::escape::{has_unprintable, printable, push_printable};
use crate::failure::Failure;

/// A line on standard error, such as `shardhash: warning: …`.
pub(crate) fn tell(kind: &str, message: &str) {
    tell_text(&format!("shardhash: {kind}: {}\n", printable(message)));
}

/// Lines on standard error that are printable already.
pub(crate) fn tell_text(text: &str) {
    // There is nowhere left to report a failure to.
    let _ = io::stderr().write_all(text.as_bytes());
}

pub(crate) fn print(bytes: &[u8]) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    let written = stdout.write_all(bytes).and_then(|()| stdout.flush());
    written.map_err(Failure::writing)
}

/// How a key is written at the start of its result's line.
#[derive(Clone, Copy)]
pub(crate) enum KeyStyle {
    /// For a person: see [`push_printable`].
    Terminal,
    /// For a program: the key's own bytes, unless they would break the line or its columns.
    Pipe,
    /// The same for a server's key, which must not act on a terminal at the pipe's end either.
    StrangersPipe,
    /// For a program that expects a NUL after every field: the key's own bytes, always.
    Raw,
    /// The start of a JSON object. A key that is not UTF-8 gets a `key_hex` field too.
    Json,
}

impl KeyStyle {
    pub(crate) fn new(json: bool, null: bool) -> Self {
        match json {
            true => Self::Json,
            false if io::stdout().is_terminal() => Self::Terminal,
            false if null => Self::Raw,
            false => Self::Pipe,
        }
    }

    /// The style for keys that came from a server.
    pub(crate) fn for_strangers(self) -> Self {
        match self {
            Self::Pipe => Self::StrangersPipe,
            other => other,
        }
    }

    /// Fills `to` with each key and the end of its line, which for a pipe has a tab and a newline.
    pub(crate) fn set_lines<'a>(
        self,
        to: &mut Vec<u8>,
        lines: impl ExactSizeIterator<Item = (&'a [u8], &'a [u8])> + Clone,
    ) {
        if let Self::Pipe = self {
            // One search of the whole for a key that needs escapes beats one search a key.
            let lengths = lines.clone().map(|(key, end)| key.len() + end.len());
            to.resize(lengths.sum(), 0);
            let mut room = to.as_mut_slice();
            for (key, end) in lines.clone() {
                room = put(put(room, key), end);
            }
            if count_controls(to) == 2 * lines.len() {
                return;
            }
        }
        to.clear();
        for (key, end) in lines {
            self.push(to, key);
            to.extend_from_slice(end);
        }
    }

    pub(crate) fn push(self, to: &mut Vec<u8>, key: &[u8]) {
        match self {
            Self::Pipe if count_controls(key) == 0 => to.extend_from_slice(key),
            Self::StrangersPipe if !has_unprintable(key) => to.extend_from_slice(key),
            Self::Raw => to.extend_from_slice(key),
            Self::Pipe | Self::StrangersPipe | Self::Terminal => push_printable(to, key),
            Self::Json => super::json::push_line_start(to, key),
        }
    }
}

/// Copies `bytes` to the start of `room`, and returns the rest of that.
#[inline(always)]
fn put<'a>(room: &'a mut [u8], bytes: &[u8]) -> &'a mut [u8] {
    const STEP: usize = 16;
    let (to, rest) = room.split_at_mut(bytes.len());
    if (STEP..=4 * STEP).contains(&bytes.len()) {
        // Overlapping steps, since `memcpy` branches on lengths that the CPU can't predict.
        for step in 0..4 {
            let at = (step * STEP).min(bytes.len() - STEP);
            to[at..at + STEP].copy_from_slice(&bytes[at..at + STEP]);
        }
    } else {
        to.copy_from_slice(bytes);
    }
    rest
}

fn count_controls(bytes: &[u8]) -> usize {
    // Counts that fit in a byte are added a vector at a time.
    let count = |part: &[u8]| {
        let flags = part
            .iter()
            .map(|&byte| u8::from((byte < b' ') | (byte == 0x7f)));
        usize::from(flags.sum::<u8>())
    };
    let (parts, rest) = bytes.as_chunks::<128>();
    parts.iter().map(|part| count(part)).sum::<usize>() + count(rest)
}
