//! Telling the kind of a key file from its first lines.
//!
//! Nearly any line can be a key. So a file is read as something else only if it can hardly be a
//! plain list, and one that could be either stays a list, with a warning.

use memchr::memmem;

use super::columns::{Choice, Shape};
use super::lines::LineCounter;
use super::listing::{self, Listed, Listing};
use super::table::is_decoration;
use super::{KeyFileOptions, KeyFormat, Layout, Notes, shown};
use crate::{Error, Result, dump_escapes};

/// How many lines decide.
const HEAD_LINES: usize = 40;

/// How many lines of titles and comments may come before a table or a listing.
pub(super) const TITLE_LINES: usize = 12;

/// The lines that aren't blank, with their numbers.
pub(super) type Head<'a> = [(usize, &'a [u8])];

/// How files start that hold keys, but not as lines, and the way to lines.
const OTHER_FILES: [(&[u8], &str); 8] = [
    (b"\x1f\x8b", "compressed with gzip; pipe it through zcat"),
    (b"\x28\xb5\x2f\xfd", "compressed; pipe it through zstdcat"),
    (b"\xfd7zXZ\0", "compressed; pipe it through xzcat"),
    (b"PK\x03\x04", "a workbook or a zip; save the table as CSV"),
    (b"\xd0\xcf\x11\xe0", "a workbook; save the table as CSV"),
    (b"PAR1\x15", "Parquet; save the column as CSV"),
    (b"ARROW1\0", "an Arrow file; save the column as CSV"),
    (b"SQLite format 3\0", "a database; save the column as CSV"),
];

const AS_LINES: &str = "if each line is a key, add --key-format lines";

const NO_TABLE: &str = "no table starts here, since the first rows have no header and no even \
    number of columns; take out what is above the table, or give the keys alone, one a line";

fn head(piece: &[u8]) -> Vec<(usize, &[u8])> {
    let mut head = Vec::new();
    LineCounter::default().for_each(piece, |number, line| {
        if head.len() < HEAD_LINES && !line.trim_ascii().is_empty() && !is_decoration(line) {
            head.push((number, line));
        }
    });
    head
}

/// Whether to wait for more lines than those of `piece`. A program may want the answer for one key
/// before it sends the next, so there must be a sign that more is coming.
pub(super) fn wants_more(piece: &[u8], is_mid_line: bool, options: &KeyFileOptions) -> bool {
    let head = head(piece);
    let is_framing = |line: &(_, &[u8])| listing::is_framing(line.1.trim_ascii());
    head.len() < HEAD_LINES && (is_mid_line || options.is_table() || head.iter().all(is_framing))
}

/// Whether more lines could no longer show that those of `piece` were titles.
pub(super) fn is_past_titles(piece: &[u8]) -> bool {
    head(piece).len() > TITLE_LINES + 1 || piece.len() >= crate::limits::LINE_BYTES
}

impl KeyFileOptions {
    pub(super) fn is_table(&self) -> bool {
        self.format == Some(KeyFormat::Table)
            || self.key_column.is_some()
            || self.count_column.is_some()
    }
}

/// The layout of the file that starts with `piece`.
pub(super) fn layout(piece: &[u8], options: &KeyFileOptions, notes: &mut Notes) -> Result<Layout> {
    if let Some((_, what)) = OTHER_FILES.iter().find(|row| piece.starts_with(row.0)) {
        return Err(Error::invalid(format!("the file is {what}")).within(&notes.name));
    }
    let head = head(piece);
    let lines = Vec::from_iter(head.iter().map(|line| line.1.trim_ascii()));
    let Some(&(first_line, _)) = head.first() else {
        return match options.is_table() && !piece.trim_ascii().is_empty() {
            true => Err(notes.error(1, NO_TABLE)),
            false => Ok(Layout::Lines),
        };
    };
    if !options.is_table() {
        if is_listing(&lines) {
            return Ok(Layout::Listing(Listing::default()));
        }
        if let Some(what) = holds_more_than_keys(&lines) {
            return Err(notes.error(first_line, format!("this looks like {what}; {AS_LINES}")));
        }
    }
    let name = notes.name.to_ascii_lowercase();
    let is_named_so = name.ends_with(".csv") || name.ends_with(".tsv");
    let shape = Shape::of(piece, &head, options, is_named_so || options.is_table());
    if let Some((line, warning)) = shape
        .as_ref()
        .and_then(|shape| shape.doubt_of_column(options))
    {
        notes.warn_once(line, &warning);
    }
    match shape.map(|shape| shape.choose(options)) {
        Some(Choice::Table(table)) => return Ok(Layout::Table(table)),
        Some(Choice::Refuse(line, cause)) if options.is_table() => {
            return Err(notes.error(line, cause));
        }
        Some(Choice::Refuse(line, cause)) => {
            return Err(notes.error(line, format!("{cause}; {AS_LINES}")));
        }
        _ if options.is_table() => return Err(notes.error(first_line, NO_TABLE)),
        Some(Choice::Doubt(line, cause)) => notes.warn_once(line, &format!("{cause}; {AS_LINES}")),
        None => {
            if let Some(cause) = doubt(&lines) {
                notes.warn_once(first_line, &format!("{cause}; {AS_LINES}"));
            }
        }
    }
    Ok(Layout::Lines)
}

fn is_listing(lines: &[&[u8]]) -> bool {
    let is_listed = |line: &&[u8]| Listed::of(line).is_some() || listing::is_log(line);
    let rest = lines.iter().copied().filter(|l| !listing::is_framing(l));
    let rest = Vec::from_iter(rest);
    let Some(titles) = rest.iter().position(is_listed) else {
        let is_escaped = |key| dump_escapes::unescaped(key).is_some();
        let fields: Option<Vec<_>> = rest.iter().map(|line| listing::lone_field(line)).collect();
        // An empty server lists only its END, and a busy one says so.
        return (rest.is_empty() && lines.contains(&&b"END"[..]))
            || (rest.len() == 1 && rest[0].contains(&b' ') && listing::is_refusal(rest[0]))
            || fields.is_some_and(|keys| keys.into_iter().any(is_escaped));
    };
    let listed = rest.iter().filter(|line| is_listed(line)).count();
    // A line that could be a key is no title, and must not be dropped as one.
    let is_title = |line: &&[u8]| line.contains(&b' ') || line.starts_with(b"#");
    titles <= TITLE_LINES
        && rest[..titles].iter().all(is_title)
        && 2 * listed >= rest.len() - titles
}

fn holds_more_than_keys(lines: &[&[u8]]) -> Option<&'static str> {
    let start = Vec::from_iter(lines.iter().take(3).copied().flatten().copied());
    let mut start = start.into_iter().filter(|byte| *byte != b' ');
    let words = Vec::from_iter(lines[0].split(|&byte| byte == b' '));
    let are_numbers = |words: &[&[u8]]| words.concat().iter().all(u8::is_ascii_digit);
    match (&[(); 3].map(|()| start.next().unwrap_or(0)), &words[..]) {
        ([b'{' | b'[', b'"', _] | [b'[', b'{', b'"'], _) => {
            Some("JSON; take the keys out of it first, as with `jq -r`")
        }
        (_, [b"add" | b"set", _, numbers @ ..]) if numbers.len() == 3 && are_numbers(numbers) => {
            Some("a dump with the values in it; list the keys with `lru_crawler metadump all`")
        }
        _ => None,
    }
}

/// Why lines that make no table may still be more than keys.
fn doubt(lines: &[&[u8]]) -> Option<String> {
    let first = shown(lines[0]);
    if lines.iter().all(|line| line.starts_with(b"key=")) {
        return Some(format!(
            "{first} is hashed whole; if it is a field of a dump, add --key-format listing"
        ));
    }
    let is_quoted = |line: &&[u8]| {
        let line = line.strip_suffix(b",").unwrap_or(line);
        let line = line.strip_prefix(b"b").unwrap_or(line);
        matches!(
            line,
            [b'\'', .., b'\''] | [b'`', .., b'`'] | [b'"', .., b'"']
        )
    };
    if 2 * lines.iter().copied().filter(is_quoted).count() > lines.len() {
        return Some(format!(
            "{first} is hashed with its quotes; if they are no part of it, take them off"
        ));
    }
    let spaces = lines
        .iter()
        .map(|line| line.iter().filter(|&&byte| byte == b' ').count());
    (spaces.clone().all(|count| count > 0) && spaces.sum::<usize>() > 1).then(|| {
        format!(
            "every line has a space, which few clients take in a key, yet {first} is hashed whole; \
             if this is a log or a row of keys, give the keys alone, one a line"
        )
    })
}

/// Why `lines` may not be the application's keys. `is_guess` says that nobody called them a list.
pub(super) fn oddity(lines: &[u8], is_guess: bool) -> Option<&'static str> {
    // A list has none of these as a rule, and one search for all three is cheap.
    if memchr::memchr3(0, b'\t', b' ', lines).is_some() {
        let has = |text: &str| memmem::find(lines, text.as_bytes()).is_some();
        if has("\0") {
            let nul = "a key holds a NUL; if NULs separate the keys, add --null";
            return bad_encoding(lines).or(Some(nul));
        }
        if is_guess && ((has("key=") && (has(" exp=") || has(" gid="))) || has(" s]")) {
            return Some(
                "this line is hashed whole, but looks like one of a listing; give a listing in a \
                 file of its own, or if it is a key, add --key-format lines",
            );
        }
        if is_guess && has("\t") {
            return Some(
                "this line is hashed whole, with its tab; if the file is a table, add --key-column \
                 with a column's number, and if the line is a key, --key-format lines",
            );
        }
    }
    bad_encoding(lines)
}

pub(super) fn bad_encoding(keys: &[u8]) -> Option<&'static str> {
    (str::from_utf8(keys).is_err())
        .then_some("the file is not UTF-8; its keys are hashed as the bytes that they are")
}
