//! The one reader of key files: plain lists, memcached's listings and logs, and tables.

mod columns;
mod guess;
mod lines;
mod listing;
mod table;

use std::io::Read;

use self::lines::{LineCounter, Pieces};
use self::listing::Listing;
use self::table::Table;
use super::decode::decode;
use super::{at_line, unreadable};
use crate::cluster::KeyBatch;
use crate::{Error, Result, dump_escapes};

/// What a key file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyFormat {
    /// A key on each line.
    Lines,
    /// A key before each NUL.
    Null,
    /// A stored key on each line, with the escapes of a dump.
    Escaped,
    /// The output of `metadump`, `mgdump`, `cachedump` or `watch`.
    Listing,
    /// CSV or TSV.
    Table,
}

/// What the user has said of a key file. The reader works out the rest.
#[derive(Clone, Debug, Default)]
pub struct KeyFileOptions {
    /// `None` leaves it to the first lines.
    pub format: Option<KeyFormat>,
    /// A table's column, by its name or its number from 1.
    pub key_column: Option<String>,
    /// The column that says how many times each key counts.
    pub count_column: Option<String>,
}

/// How the lines of a file become keys.
enum Layout {
    Lines,
    Null,
    Escaped,
    Listing(Listing),
    Table(Box<Table>),
}

/// A stream of keys, read in bounded memory.
pub struct KeyReader<'a> {
    pieces: Pieces<'a>,
    layout: Layout,
    lines: LineCounter,
    options: KeyFileOptions,
    /// The first lines, while more of them could still show that this is no plain list.
    head: Option<Vec<u8>>,
    notes: Notes<'a>,
    last_count: usize,
}

/// Where the warnings on a file go.
struct Notes<'a> {
    name: String,
    tell: &'a dyn Fn(&str),
    /// One warning on the lines is enough.
    has_warned: bool,
}

impl Notes<'_> {
    #[cold]
    fn warn_once(&mut self, line: usize, warning: &str) {
        if !std::mem::replace(&mut self.has_warned, true) {
            (self.tell)(&format!("{}:{line}: {warning}", self.name));
        }
    }

    fn error(&self, line: usize, cause: impl Into<String>) -> Error {
        at_line(&self.name, line, Error::invalid(cause.into()))
    }
}

/// The keys of a batch that are not in the file as they are.
#[derive(Default)]
struct Decoded {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    counts: Vec<u64>,
}

impl Decoded {
    fn keys(&self) -> Vec<&[u8]> {
        let starts = [0].iter().chain(&self.ends);
        let key = |(&start, &end): (&usize, &usize)| &self.bytes[start..end];
        starts.zip(&self.ends).map(key).collect()
    }
}

/// A batch that can go to another thread. It has no counts.
pub struct OwnedBatch(Owned);

enum Owned {
    Lines(Vec<u8>),
    Keys(Decoded, bool),
}

impl OwnedBatch {
    /// A copy of the batch's keys.
    pub fn of(batch: KeyBatch) -> Self {
        let mut decoded = Decoded::default();
        for key in batch.keys {
            decoded.bytes.extend_from_slice(key);
            decoded.ends.push(decoded.bytes.len());
        }
        Self(Owned::Keys(decoded, batch.is_stored))
    }

    /// Calls `take` with the keys.
    pub fn with<T>(&self, take: impl FnOnce(KeyBatch) -> T) -> T {
        /// Room for this many bytes' keys saves most lists from growing.
        const SHORT_LINE: usize = 16;
        let (keys, is_stored) = match &self.0 {
            Owned::Keys(decoded, is_stored) => (decoded.keys(), *is_stored),
            Owned::Lines(piece) => {
                let mut keys = Vec::with_capacity(piece.len() / SHORT_LINE);
                lines::split_keys(piece, &mut keys);
                (keys, false)
            }
        };
        take(KeyBatch {
            is_stored,
            ..KeyBatch::of(&keys)
        })
    }
}

impl<'a> KeyReader<'a> {
    /// Reads enough of `input` to tell its format. `warn` gets the warnings.
    pub fn open(
        name: String,
        input: impl Read + 'a,
        options: KeyFileOptions,
        warn: &'a dyn Fn(&str),
    ) -> Result<Self> {
        let is_null = options.format == Some(KeyFormat::Null);
        let (input, was_utf16) = match is_null {
            true => (Box::new(input) as Box<dyn Read>, false),
            false => decode(input).map_err(|error| unreadable(&name, &error))?,
        };
        if was_utf16 {
            warn(&format!(
                "{name} is in UTF-16; its keys are hashed as UTF-8"
            ));
        }
        let mut reader = Self {
            pieces: Pieces::new(input, is_null),
            layout: Layout::Lines,
            lines: LineCounter::default(),
            options,
            head: None,
            notes: Notes {
                name,
                tell: warn,
                has_warned: false,
            },
            last_count: 0,
        };
        reader.layout = match reader.options.format {
            Some(KeyFormat::Lines) => Layout::Lines,
            Some(KeyFormat::Null) => Layout::Null,
            Some(KeyFormat::Escaped) => Layout::Escaped,
            Some(KeyFormat::Listing | KeyFormat::Table) | None => reader.guessed_layout()?,
        };
        Ok(reader)
    }

    /// The file's name, as messages give it.
    pub fn name(&self) -> &str {
        &self.notes.name
    }

    /// The format that was given, or found. A table of a listing's fields is a listing.
    pub fn format(&self) -> KeyFormat {
        match &self.layout {
            Layout::Lines => KeyFormat::Lines,
            Layout::Null => KeyFormat::Null,
            Layout::Escaped => KeyFormat::Escaped,
            Layout::Listing(_) => KeyFormat::Listing,
            Layout::Table(table) if table.is_listed => KeyFormat::Listing,
            Layout::Table(_) => KeyFormat::Table,
        }
    }

    /// What to give as the count column, if a table seems to have one that isn't used.
    pub fn unused_counts(&self) -> Option<&str> {
        match &self.layout {
            Layout::Table(table) => table.unused_counts.as_deref(),
            _ => None,
        }
    }

    fn guessed_layout(&mut self) -> Result<Layout> {
        // A program may wait for the answer to one key before it sends the next.
        while self.pieces.has_room()
            && guess::wants_more(
                self.pieces.whole(),
                self.pieces.is_mid_line(),
                &self.options,
            )
        {
            self.read_more()?;
        }
        let layout = guess::layout(self.pieces.whole(), &self.options, &mut self.notes)?;
        if let Layout::Lines = layout {
            self.head = Some(Vec::new());
        }
        Ok(layout)
    }

    fn read_more(&mut self) -> Result<()> {
        let failed = |error| unreadable(&self.notes.name, &error);
        self.pieces.read_more().map_err(failed)
    }

    /// Calls `take` with the keys of one read, which may be none, and returns whether more may follow.
    pub fn next_batch<E: From<Error>>(
        &mut self,
        take: impl FnOnce(KeyBatch) -> Result<(), E>,
    ) -> Result<bool, E> {
        self.read_piece()?;
        let (piece, mut decoded) = (self.pieces.whole(), Decoded::default());
        let (lines, notes) = (&mut self.lines, &mut self.notes);
        let mut keys = Vec::with_capacity(self.last_count);
        match &mut self.layout {
            Layout::Null => lines.split_at_nul(piece, &mut keys, notes)?,
            Layout::Lines => lines::split_keys(piece, &mut keys),
            layout => {
                let mut outcome = Ok(());
                lines.for_each(piece, |number, line| {
                    if outcome.is_ok() {
                        outcome = layout.decode(number, line, &mut decoded, notes);
                    }
                });
                outcome?;
                if let (Layout::Table(table), true) = (layout, self.pieces.has_ended()) {
                    table.finish(notes)?;
                }
                keys = decoded.keys();
            }
        }
        self.last_count = keys.len();
        let has_counts = matches!(&self.layout, Layout::Table(t) if t.count_column.is_some());
        take(KeyBatch {
            keys: &keys,
            counts: has_counts.then_some(&decoded.counts),
            is_stored: matches!(self.format(), KeyFormat::Escaped | KeyFormat::Listing),
        })?;
        self.pieces.drop_whole();
        Ok(!self.pieces.has_ended())
    }

    /// [`next_batch`](Self::next_batch) for a plain list, whose lines another thread can then split.
    pub fn next_lines(&mut self) -> Result<(OwnedBatch, bool)> {
        assert!(matches!(self.layout, Layout::Lines));
        self.read_piece()?;
        let lines = OwnedBatch(Owned::Lines(self.pieces.whole().to_vec()));
        self.pieces.drop_whole();
        Ok((lines, !self.pieces.has_ended()))
    }

    /// Reads whole lines. Those of a plain list it also counts, and warns of.
    fn read_piece(&mut self) -> Result<()> {
        if self.pieces.whole().is_empty() && self.pieces.has_room() {
            self.read_more()?;
        }
        if let Some(cause) = self.pieces.overflow() {
            return Err(self.notes.error(self.lines.number(), cause));
        }
        self.check_head()?;
        let (piece, is_guess) = (self.pieces.whole(), self.options.format.is_none());
        let is_past_head = self.head.is_none();
        let oddity = |lines| guess::oddity(lines, is_guess, is_past_head);
        match self.layout {
            Layout::Lines if self.notes.has_warned || oddity(piece).is_none() => {
                self.lines.skip(piece);
            }
            Layout::Lines => self.lines.for_each(piece, |number, line| {
                if let Some(oddity) = oddity(line.trim_ascii()) {
                    self.notes.warn_once(number, oddity);
                }
            }),
            _ => {}
        }
        Ok(())
    }

    /// A pipe can bring a title long before the table under it.
    fn check_head(&mut self) -> Result<()> {
        let Some(head) = &mut self.head else {
            return Ok(());
        };
        let is_first = head.is_empty();
        head.extend_from_slice(self.pieces.whole());
        let format = match is_first {
            true => None,
            false => match guess::layout(head, &self.options, &mut self.notes)? {
                Layout::Listing(_) => Some("listing"),
                Layout::Table(_) => Some("table"),
                _ => None,
            },
        };
        if let Some(format) = format {
            let cause = format!(
                "this is a {format}, but its first lines came alone and were taken for keys; add \
                 --key-format {format}"
            );
            return Err(self.notes.error(self.lines.number(), cause));
        }
        self.head.take_if(|head| guess::is_past_titles(head));
        Ok(())
    }
}

impl Layout {
    /// Adds the line's key to `to`, if it has one.
    fn decode(
        &mut self,
        number: usize,
        line: &[u8],
        to: &mut Decoded,
        notes: &mut Notes,
    ) -> Result<()> {
        let start = to.bytes.len();
        match self {
            Self::Table(table) => table.decode(number, line, to, notes)?,
            Self::Listing(listing) => listing.decode(number, line, &mut to.bytes, notes)?,
            _ => dump_escapes::unescape(line.trim_ascii(), &mut to.bytes)
                .ok_or_else(|| notes.error(number, listing::bad_escape(line)))?,
        }
        if to.bytes.len() > start {
            to.ends.push(to.bytes.len());
        }
        Ok(())
    }
}

fn shown(text: &[u8]) -> String {
    shardhash_placement::error::quoted_bytes(text.trim_ascii())
}
