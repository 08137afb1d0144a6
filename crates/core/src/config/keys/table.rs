//! Keys in a column of a table.

use csv_core::{ReadRecordResult, ReaderBuilder};

use super::{Decoded, Notes, listing, shown};
use crate::limits::{KEY_COUNT, LINE_BYTES};
use crate::{Result, dump_escapes};

/// A row's cells, without the space around each.
pub(super) type Row = Vec<Vec<u8>>;

/// Puts lines together into rows. A quoted cell can have line ends in it.
pub(super) struct Rows {
    parser: csv_core::Reader,
    separator: u8,
    cells: Vec<u8>,
    ends: Vec<usize>,
    /// How much of `cells` and of `ends` the row so far fills.
    filled: (usize, usize),
    /// The line on which it started, if it has.
    start: Option<usize>,
}

impl Rows {
    pub(super) fn new(separator: u8) -> Self {
        Self {
            parser: ReaderBuilder::new().delimiter(separator).build(),
            separator,
            cells: vec![0; LINE_BYTES],
            ends: vec![0; LINE_BYTES],
            filled: (0, 0),
            start: None,
        }
    }

    /// The row that this line ends, with its first line's number, unless it is blank or a rule.
    /// An error is the number of a line whose quote isn't closed within the limit.
    pub(super) fn push(
        &mut self,
        number: usize,
        line: &[u8],
    ) -> Result<Option<(usize, Row)>, usize> {
        if line.is_empty() || is_decoration(line) {
            return Ok(None);
        }
        let start = *self.start.get_or_insert(number);
        for input in [line, b"\n"] {
            let (cells, ends) = (
                &mut self.cells[self.filled.0..],
                &mut self.ends[self.filled.1..],
            );
            let (outcome, _, bytes, count) = self.parser.read_record(input, cells, ends);
            self.filled = (self.filled.0 + bytes, self.filled.1 + count);
            match outcome {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::Record => return Ok(self.take().map(|row| (start, row))),
                _ => return Err(start),
            }
        }
        Ok(None)
    }

    fn take(&mut self) -> Option<Row> {
        let ends = &self.ends[..std::mem::take(&mut self.filled).1];
        self.start = None;
        let cells = [0].iter().chain(ends).zip(ends);
        let cells = cells.map(|(&start, &end)| trimmed(&self.cells[start..end], self.separator));
        // Spaces line columns up, so a run of them is one separator.
        let is_cell = |cell: &&[u8]| self.separator != b' ' || !cell.is_empty();
        let row: Row = cells.filter(is_cell).map(<[u8]>::to_vec).collect();
        let is_rule = row.iter().flatten().all(|byte| b"-+=:".contains(byte));
        (!is_rule).then_some(row)
    }
}

/// What Markdown has around a pasted block, or a database's count of its rows.
pub(super) fn is_decoration(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    let count = line.strip_prefix(b"(").unwrap_or(line);
    let digits = count
        .iter()
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    let footers: [&[u8]; 4] = [b" row)", b" rows)", b" row in set", b" rows in set"];
    line.starts_with(b"```")
        || (digits > 0 && footers.iter().any(|end| count[digits..].starts_with(end)))
}

/// The parser leaves the quotes on a cell that has a space before them. Backticks are Markdown's
/// only in its own tables.
fn trimmed(cell: &[u8], separator: u8) -> &[u8] {
    match cell.trim_ascii() {
        [b'"', inside @ .., b'"'] if cell[0] != b'"' => inside,
        [b'`', inside @ .., b'`'] if separator == b'|' => inside,
        text => text,
    }
}

/// Where in a table its keys are.
pub(super) struct Table {
    pub(super) rows: Rows,
    /// The line of its first row of keys.
    pub(super) first_line: usize,
    /// Empty if it has none.
    pub(super) header: Row,
    pub(super) width: usize,
    pub(super) key_column: usize,
    pub(super) count_column: Option<usize>,
    /// Its keys are the `key=` fields of a dump or a log.
    pub(super) is_listed: bool,
    /// The name or number of a column that looks like counts, if none is used.
    pub(super) unused_counts: Option<String>,
    /// The sum of the counts so far.
    pub(super) total: u64,
}

impl Table {
    /// Appends the key and count of the row that this line ends, if it ends one.
    pub(super) fn decode(
        &mut self,
        number: usize,
        line: &[u8],
        to: &mut Decoded,
        notes: &mut Notes,
    ) -> Result<()> {
        let row = self.rows.push(number, line);
        let Some((number, row)) = row.map_err(|start| notes.error(start, OPEN_QUOTE))? else {
            return Ok(());
        };
        // Files that were joined have a header each.
        if number < self.first_line || row == self.header {
            return Ok(());
        }
        if row.iter().skip(self.width).any(|cell| !cell.is_empty()) {
            let cause = format!(
                "the row has {} cells, and the table {}; put a cell in quotes if it holds {:?}",
                row.len(),
                self.width,
                char::from(self.rows.separator)
            );
            return Err(notes.error(number, cause));
        }
        let cell = |column: usize| row.get(column).map_or(&[][..], Vec::as_slice);
        let key = cell(self.key_column);
        if key.contains(&b'\n') {
            return Err(notes.error(number, OPEN_QUOTE));
        }
        let key = match self.is_listed {
            true => listing::lone_field(key).unwrap_or_default(),
            false => key,
        };
        if key.is_empty() || self.is_remark(&row) {
            let first = row.iter().find(|cell| !cell.is_empty());
            let first = shown(first.map_or(&[], Vec::as_slice));
            let warning = format!("the row of {first} has no key; it and any like it are left out");
            notes.warn_once(number, &warning);
            return Ok(());
        }
        if let Some(cause) = super::guess::bad_encoding(key) {
            notes.warn_once(number, cause);
        }
        if let Some(text) = self.count_column.map(cell) {
            let Some(count) = count(text) else {
                let text = shown(text);
                let cause =
                    format!("the count {text} is no whole number; write it in digits alone");
                return Err(notes.error(number, cause));
            };
            self.total = self.total.saturating_add(count);
            if self.total > KEY_COUNT {
                let cause = format!("the counts add up to more than {KEY_COUNT}; scale them down");
                return Err(notes.error(number, cause));
            }
            to.counts.push(count);
        }
        if self.is_listed {
            return dump_escapes::unescape(key, &mut to.bytes)
                .ok_or_else(|| notes.error(number, listing::bad_escape(key)));
        }
        to.bytes.extend_from_slice(key);
        Ok(())
    }

    /// Whether it is a total or a footnote.
    fn is_remark(&self, row: &Row) -> bool {
        let mut filled = row.iter().filter(|cell| !cell.is_empty());
        let Some(first) = filled.next() else {
            return true;
        };
        let is_sentence = filled.next().is_none() && first.contains(&b' ');
        self.width > 1 && (is_sentence || [&b"Total"[..], b"TOTAL"].contains(&first.as_slice()))
    }

    pub(super) fn finish(&self, notes: &Notes) -> Result<()> {
        (self.rows.start).map_or(Ok(()), |start| Err(notes.error(start, OPEN_QUOTE)))
    }
}

const OPEN_QUOTE: &str = "a quote opens here and isn't closed; close it, or if the lines are keys \
    as they stand, add --key-format lines";

/// A whole number, as a spreadsheet may write it. `1.234` is refused, since it has two meanings.
fn count(text: &[u8]) -> Option<u64> {
    let text = str::from_utf8(text).ok()?;
    if text.contains("E+") || text.contains("e+") {
        let number = text
            .parse::<f64>()
            .ok()
            .filter(|n| *n >= 0.0 && n.fract() == 0.0);
        return number.map(|number| number as u64);
    }
    let zeros = [".0", ".00", ",0", ",00"];
    let whole = zeros.iter().find_map(|zeros| text.strip_suffix(zeros));
    let groups = whole.unwrap_or(text);
    let groups = Vec::from_iter(groups.split([',', '\'', '_', ' ', '\u{a0}', '\u{202f}']));
    let is_grouped = groups[1..].iter().all(|group| group.len() == 3);
    groups.concat().parse().ok().filter(|_| is_grouped)
}
