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
use crate::{Error, Result};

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
    if options.format == Some(KeyFormat::Listing) {
        return listed_layout(piece, &head, options, notes);
    }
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
    if lines.iter().any(|line| !line.contains(&b' '))
        && let Some(at) = lines.iter().position(|line| line.contains(&b' '))
        && let Some(oddity) = oddity(lines[at], true, true)
    {
        notes.warn_once(head[at].0, oddity);
    }
    Ok(Layout::Lines)
}

/// What was called a listing may have only its `key=` fields, in a column of a table.
fn listed_layout(
    piece: &[u8],
    head: &Head,
    options: &KeyFileOptions,
    notes: &Notes,
) -> Result<Layout> {
    let has_whole_lines = head
        .iter()
        .any(|line| Listed::of(line.1.trim_ascii()).is_some());
    let shape = Shape::of(piece, head, options, options.is_table());
    let shape = shape.filter(|_| options.is_table() || !has_whole_lines);
    match shape.map(|shape| shape.choose(options)) {
        Some(Choice::Table(table)) if table.is_listed => Ok(Layout::Table(table)),
        _ if !options.is_table() => Ok(Layout::Listing(Listing::default())),
        Some(Choice::Refuse(line, cause)) => Err(notes.error(line, cause)),
        _ => Err(notes.error(
            1,
            "no column of key= fields starts here; leave out --key-format",
        )),
    }
}

fn is_listing(lines: &[&[u8]]) -> bool {
    let is_listed = |line: &&[u8]| Listed::of(line).is_some() || listing::is_log(line);
    let rest = lines.iter().copied().filter(|l| !listing::is_framing(l));
    let rest = Vec::from_iter(rest);
    let Some(titles) = rest.iter().position(is_listed) else {
        let are_fields = rest.iter().all(|line| listing::lone_field(line).is_some());
        // An empty server lists only its END.
        return (rest.is_empty() && lines.contains(&&b"END"[..]))
            || (are_fields && listing::escapes_of_fields(&rest) == Some(true));
    };
    let listed = rest.iter().filter(|line| is_listed(line)).count();
    // A line that could be a key is no title, and must not be dropped as one.
    let is_title = |line: &&[u8]| line.contains(&b' ') || line.starts_with(b"#");
    titles <= TITLE_LINES
        && rest[..titles].iter().all(is_title)
        && 2 * listed >= rest.len() - titles
}

fn holds_more_than_keys(lines: &[&[u8]]) -> Option<String> {
    let start = Vec::from_iter(lines.iter().take(3).copied().flatten().copied());
    let mut start = start.into_iter().filter(|byte| *byte != b' ');
    if let [b'{' | b'[', b'"', _] | [b'[', b'{', b'"'] = [(); 3].map(|()| start.next().unwrap_or(0))
    {
        return Some("JSON; take the keys out of it first, as with `jq -r`".to_owned());
    }
    let is_answer = |line: &&[u8]| listing::is_refusal(line) || matches!(*line, b"OK" | b"EN");
    let what = if lines.iter().all(|l| is_answer(l) || listing::is_framing(l)) {
        let answer = shown(lines.iter().copied().rfind(is_answer)?);
        format!("a server's answer, {answer}, in place of its keys")
    } else {
        // A banner, or the command that was typed, may come first.
        let is_lead = |l: &&&[u8]| l.contains(&b' ') || listing::is_framing(l) || **l == b"stats";
        let mut leads = lines.iter().take(TITLE_LINES + 1).take_while(is_lead);
        leads.find_map(|line| reply(line))?.to_owned()
    };
    Some(format!(
        "{what}; list the keys with `lru_crawler metadump all`"
    ))
}

/// What a file is that has this line of memcached's protocol.
fn reply(line: &[u8]) -> Option<&'static str> {
    let words = Vec::from_iter(line.split(|&byte| byte == b' '));
    let are_numbers = |words: &[&[u8]]| words.concat().iter().all(u8::is_ascii_digit);
    match words[..] {
        [b"add" | b"set", _, .., flags, time, size] if are_numbers(&[flags, time, size]) => {
            Some("a dump with the values in it")
        }
        [b"VALUE", _, .., flags, size] if are_numbers(&[flags, size]) => {
            Some("a server's answer to `get`, with the values in it")
        }
        [b"STAT", _, figure] if are_numbers(&[figure]) => Some("a server's answer to `stats`"),
        _ => None,
    }
}

pub(super) fn doubt_of_field(field: &[u8]) -> String {
    let field = shown(field);
    format!("{field} is hashed whole; if it is a field of a dump, add --key-format listing")
}

/// Why lines that make no table may still be more than keys.
fn doubt(lines: &[&[u8]]) -> Option<String> {
    let first = shown(lines[0]);
    let is_field = |line: &&&[u8]| line.starts_with(b"key=");
    let fields = Vec::from_iter(lines.iter().filter(is_field));
    if 2 * fields.len() > lines.len() {
        return Some(doubt_of_field(fields[0]));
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

/// Why `lines` may not be the application's keys. `is_guess` says that nobody called them a list,
/// and `doubts_spaces` that other lines have been seen, beside which a space would stand out.
pub(super) fn oddity(lines: &[u8], is_guess: bool, doubts_spaces: bool) -> Option<&'static str> {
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
        if is_guess && doubts_spaces && has_inner_space(lines) {
            return Some(
                "this line has a space, as a title does, and is hashed as a key; take any titles \
                 out, or if it is a key, add --key-format lines",
            );
        }
    }
    bad_encoding(lines)
}

/// Spaces around a line are no part of its key.
fn has_inner_space(lines: &[u8]) -> bool {
    let is_text = |byte: &u8| !byte.is_ascii_whitespace();
    memchr::memchr_iter(b' ', lines).any(|at| {
        let next = || lines[at..].iter().find(|&&byte| byte != b' ');
        lines[..at].last().is_some_and(is_text) && next().is_some_and(is_text)
    })
}

pub(super) fn bad_encoding(keys: &[u8]) -> Option<&'static str> {
    (str::from_utf8(keys).is_err())
        .then_some("the file is not UTF-8; its keys are hashed as the bytes that they are")
}
