//! Finding a table in the first lines of a file, and choosing its columns.

use super::guess::{Head, TITLE_LINES, doubt_of_field};
use super::lines::LineCounter;
use super::table::{Row, Rows, Table};
use super::{KeyFileOptions, KeyFormat, listing, shown};

/// Those that a cell is least likely to hold come first.
const SEPARATORS: &[u8] = b"\t;,| ";

/// The names of a column of keys, in small letters and with nothing between their words.
const KEY_NAMES: &str = "key keys cachekey memcachedkey memcachekey keyname itemkey storedkey";

const COUNT_NAMES: &str = "count counts hits requests gets reads frequency";

const COMMANDS: &str = "get gets gat gats set add replace append prepend cas delete incr decr \
    touch mg ms md ma";

/// The first rows of what may be a table.
pub(super) struct Shape {
    separator: u8,
    width: usize,
    /// The line of the header, or else of the first row.
    line: usize,
    header: Option<Row>,
    body: Vec<Row>,
    /// Whether its lines can hardly be keys.
    is_certain: bool,
}

/// What to make of a [`Shape`]. A cause comes with its line.
pub(super) enum Choice {
    Table(Box<Table>),
    Refuse(usize, String),
    /// Read it as a plain list, with this warning.
    Doubt(usize, String),
}

impl Shape {
    /// `is_said` is whether the file's name or the user has called it a table.
    pub(super) fn of(
        piece: &[u8],
        head: &Head,
        options: &KeyFileOptions,
        is_said: bool,
    ) -> Option<Self> {
        let is_in_head = |separator: &&u8| head.iter().any(|line| line.1.contains(separator));
        let split = |&separator: &u8| (separator, rows(piece, head, separator));
        let splits = Vec::from_iter(SEPARATORS.iter().filter(is_in_head).map(split));
        let headed = |(separator, rows): &(u8, Vec<_>)| Self::headed(*separator, rows, options);
        if let Some(shape) = splits.iter().find_map(headed) {
            return Some(shape);
        }
        let alone = Self::of_one_column(head, rows(piece, head, b','), options, is_said);
        let even = |(separator, rows)| match separator {
            // A file's name speaks only for the usual separators.
            b' ' | b'|' => Self::even(separator, head, rows, options.is_table()),
            _ => Self::even(separator, head, rows, is_said),
        };
        let shapes = alone.into_iter().chain(splits.into_iter().filter_map(even));
        // The first of the best.
        shapes.min_by_key(|shape| (!shape.is_certain, shape.header.is_none(), shape.width == 1))
    }

    /// A table whose header names the column of keys.
    fn headed(separator: u8, rows: &[(usize, Row)], options: &KeyFileOptions) -> Option<Self> {
        let is_header = |&at: &usize| {
            let (row, next) = (&rows[at].1, rows.get(at + 1));
            let is_boxed = separator == b'|' && row.len() == 3 && row[0].is_empty();
            (filled(row) > 1 || is_boxed)
                && row.iter().any(|cell| names_keys(cell, options))
                && row.iter().all(|cell| !is_number(cell))
                // `lock;key` above `lock;a` is a key.
                && next.is_none_or(|next| row == &next.1 || row.iter().zip(&next.1).all(|(a, b)| a.is_empty() || a != b))
                && are_titles(&rows[..at])
                && match separator {
                    // Many a title has the word "keys" in it, and a key may be "key a".
                    b' ' => {
                        let mut body = rows[at + 1..].iter();
                        next.is_some_and(|next| next.1.iter().all(|c| !names_keys(c, options)))
                            && body.all(|other| other.1.len() == row.len())
                    }
                    _ => next.map_or(at == 0, |next| next.1.len() > 1),
                }
        };
        let at = (0..rows.len().min(TITLE_LINES + 1)).find(is_header)?;
        Some(Self::new(separator, &rows[at..], true, true))
    }

    /// Rows that are all of one width, under any titles.
    fn even(separator: u8, head: &Head, rows: Vec<(usize, Row)>, is_said: bool) -> Option<Self> {
        let middle = &rows.get(rows.len() / 2).filter(|row| filled(&row.1) > 1)?.1;
        let width = middle.len();
        let is_whole =
            |(_, row): &(_, Row)| row.len() == width && (filled(row) > 1 || !is_title(row));
        let start = rows.iter().take(TITLE_LINES + 1).position(is_whole)?;
        let (titles, rows) = rows.split_at(start);
        if !rows.iter().all(|row| row.1.len() == width) {
            return None;
        }
        let mut lines = head.iter().filter(|line| line.0 >= rows[0].0);
        let is_certain = is_said
            || match separator {
                b'\t' => true,
                // As `uniq -c` writes them.
                b' ' => lines.all(|line| line.1.starts_with(b" ")) && is_number(&rows[0].1[0]),
                _ => lines.any(|line| line.1.starts_with(b"\"")),
            };
        let is_figures = |at: usize| rows[1..].iter().all(|row| is_number(&row.1[at]));
        let has_header = rows.len() > 1
            && (is_certain || separator != b' ')
            && rows[0].1.iter().all(|cell| is_words(cell))
            && (0..width).any(is_figures);
        let is_certain = is_certain || has_header;
        // Keys have these in them too often for a warning to be worth much.
        let is_usual = separator == b'|' || (separator == b' ' && rows.len() < 2);
        let has_titles =
            (has_header && are_titles(titles)) || titles.iter().all(|row| is_title(&row.1));
        (has_titles && (is_certain || !is_usual))
            .then(|| Self::new(separator, rows, has_header, is_certain))
    }

    /// One column, with a header or in quotes.
    fn of_one_column(
        head: &Head,
        rows: Vec<(usize, Row)>,
        options: &KeyFileOptions,
        is_said: bool,
    ) -> Option<Self> {
        let is_alone = |row: &Row| filled(row) == 1 && !row[0].is_empty();
        let is_header = |(_, row): &(usize, Row)| is_alone(row) && names_keys(&row[0], options);
        let header = rows.iter().take(TITLE_LINES + 1).position(is_header);
        // A list may have the key "key", and a list of requests may have it many times.
        let heads_a_list = |at: usize| {
            let (titles, body) = (&rows[..at], &rows[at + 1..]);
            titles.iter().all(|row| is_title(&row.1))
                && !body.is_empty()
                && !body.iter().any(is_header)
        };
        let header = header.filter(|&at| (is_said && are_titles(&rows[..at])) || heads_a_list(at));
        let rows = &rows[header.unwrap_or(0)..];
        let is_quoted = |line: &(usize, &[u8])| {
            matches!(
                line.1.trim_ascii(),
                [b'"', .., b'"'] | [b'"', .., b'"', b',']
            )
        };
        let mut lines = head
            .iter()
            .filter(|line| rows.first().is_some_and(|row| line.0 >= row.0));
        let is_quoted = match header {
            Some(_) => lines.any(is_quoted),
            None => lines.all(is_quoted),
        };
        let is_certain = is_said || is_quoted;
        let is_one_column = !rows.is_empty() && rows.iter().all(|row| is_alone(&row.1));
        ((is_certain && is_one_column) || (header.is_some() && !is_said))
            .then(|| Self::new(b',', rows, header.is_some(), is_certain && is_one_column))
    }

    fn new(separator: u8, rows: &[(usize, Row)], has_header: bool, is_certain: bool) -> Self {
        let body = rows[usize::from(has_header)..].iter();
        Self {
            separator,
            width: rows[0].1.len(),
            line: rows[0].0,
            header: has_header.then(|| rows[0].1.clone()),
            body: body.map(|row| row.1.clone()).collect(),
            is_certain,
        }
    }

    pub(super) fn choose(self, options: &KeyFileOptions) -> Choice {
        let (line, separator) = (self.line, char::from(self.separator));
        match &self.header {
            Some(header) if !self.is_certain => Choice::Doubt(
                line,
                format!(
                    "{} is taken for a key; if it is a header, add --key-format table",
                    shown(&header[0])
                ),
            ),
            None if !self.is_certain => Choice::Doubt(
                line,
                format!(
                    "each line is hashed whole, though {separator:?} parts it into {} columns; if \
                     one of those has the keys, add --key-column with its number",
                    self.width
                ),
            ),
            _ => (self.table(options)).map_or_else(
                |cause| Choice::Refuse(line, cause),
                |table| Choice::Table(Box::new(table)),
            ),
        }
    }

    /// The columns of the keys and of their counts.
    fn columns(&self, options: &KeyFileOptions) -> Result<(usize, Option<usize>), String> {
        let column = |given: &Option<String>| given.as_ref().map(|g| self.column(g)).transpose();
        let (key, count_column) = (column(&options.key_column)?, column(&options.count_column)?);
        let key_column = key.or_else(|| self.likely_keys(count_column));
        let key_column = key_column.ok_or_else(|| {
            let columns = self.listed_columns();
            format!("this is a table, with {columns}; name the one with the keys in --key-column")
        })?;
        if Some(key_column) == count_column {
            return Err("one column can't have both the keys and their counts".to_owned());
        }
        Ok((key_column, count_column))
    }

    fn cells(&self, column: usize) -> Vec<&[u8]> {
        let cells = self.body.iter().filter_map(|row| row.get(column));
        cells.map(Vec::as_slice).filter(|c| !c.is_empty()).collect()
    }

    /// `None` unless the column has `key=` fields, and then whether they are read as a listing's.
    fn is_listed(&self, column: usize, options: &KeyFileOptions) -> Option<bool> {
        let has_escapes = listing::escapes_of_fields(&self.cells(column))?;
        Some(has_escapes || options.format == Some(KeyFormat::Listing))
    }

    fn table(self, options: &KeyFileOptions) -> Result<Table, String> {
        let (key_column, count_column) = self.columns(options)?;
        let is_counts = |&at: &usize| match &self.header {
            Some(header) => is_among(&header[at], COUNT_NAMES),
            None => self.width == 2 && at != key_column && self.is_figures(at),
        };
        let counts = (0..self.width).find(is_counts);
        Ok(Table {
            rows: Rows::new(self.separator),
            first_line: self.line + usize::from(self.header.is_some()),
            width: self.width,
            key_column,
            count_column,
            is_listed: self.is_listed(key_column, options) == Some(true),
            total: 0,
            unused_counts: (counts.filter(|_| count_column.is_none()))
                .map(|at| (at + 1).to_string()),
            header: self.header.unwrap_or_default(),
        })
    }

    /// A warning if the column that is read may hold something else than keys.
    pub(super) fn doubt_of_column(&self, options: &KeyFileOptions) -> Option<(usize, String)> {
        let (column, counts) = self.columns(options).ok().filter(|_| self.is_certain)?;
        let cells = self.cells(column);
        if let Some(is_listed) = self.is_listed(column, options) {
            return (!is_listed).then(|| (self.line, doubt_of_field(cells[0])));
        }
        if self.header.is_some() || options.key_column.is_some() {
            return None;
        }
        let are = |is: fn(&[u8]) -> bool| 2 * cells.iter().filter(|c| is(c)).count() > cells.len();
        let doubt = if are(|cell| is_among(cell, COMMANDS)) {
            "though it seems to hold commands"
        } else if are(is_timestamp) {
            "though it seems to hold timestamps"
        } else if column > 0 && counts.is_none() && self.separator != b' ' {
            // `uniq -c` leaves no doubt.
            "since the others have numbers"
        } else {
            return None;
        };
        let warning = format!(
            "the keys are taken from column {}, {doubt}; --key-column names one for certain",
            column + 1
        );
        Some((self.line, warning))
    }

    /// The one column that has a name for keys or, with no header, anything but numbers.
    fn likely_keys(&self, counts: Option<usize>) -> Option<usize> {
        let others = Vec::from_iter((0..self.width).filter(|&at| Some(at) != counts));
        let is_likely = |&&at: &&usize| match &self.header {
            _ if others.len() == 1 => true,
            Some(header) => is_among(&header[at], KEY_NAMES),
            None => !self.is_figures(at),
        };
        match Vec::from_iter(others.iter().filter(is_likely))[..] {
            [&only] => Some(only),
            _ => None,
        }
    }

    fn is_figures(&self, column: usize) -> bool {
        let mut cells = self.body.iter().filter_map(|row| row.get(column));
        cells.all(|cell| cell.is_empty() || is_number(cell))
    }

    /// The column that a name, or a number from 1, stands for.
    fn column(&self, given: &str) -> Result<usize, String> {
        let mut names = self.header.iter().flatten();
        let by_name = names.position(|name| squeezed(name) == squeezed(given.as_bytes()));
        let by_number = given.parse::<usize>().ok().and_then(|n| n.checked_sub(1));
        (by_name.or(by_number).filter(|&at| at < self.width)).ok_or_else(|| {
            let (given, columns) = (shown(given.as_bytes()), self.listed_columns());
            format!("there is no column {given}; the table has {columns}")
        })
    }

    fn listed_columns(&self) -> String {
        const SHOWN: usize = 12;
        let first = self.header.iter().chain(&self.body).take(1).flatten();
        let cells = (1..).zip(first).take(SHOWN);
        let cells = Vec::from_iter(cells.map(|(at, cell)| format!("{at} ({})", shown(cell))));
        let more = if self.width > SHOWN { " and more" } else { "" };
        format!("the columns {}{more}", cells.join(", "))
    }
}

/// The rows that start among the `head` of `piece`.
fn rows(piece: &[u8], head: &Head, separator: u8) -> Vec<(usize, Row)> {
    let (mut parser, mut rows) = (Rows::new(separator), Vec::new());
    let last = head.last().map_or(0, |line| line.0);
    LineCounter::default().for_each(piece, |number, line| {
        if number <= last {
            rows.extend(parser.push(number, line).ok().flatten());
        }
    });
    rows
}

/// A line that could be a key is no title, and must not be dropped as one.
fn is_title(row: &Row) -> bool {
    row[0].starts_with(b"#")
        || row[0].starts_with(b"sep=")
        || row.iter().any(|cell| cell.contains(&b' '))
}

/// Above a header, a word alone is a title too.
fn are_titles(rows: &[(usize, Row)]) -> bool {
    let is_heading =
        |row: &Row| is_title(row) || row.iter().any(|cell| !cell.is_empty() && is_words(cell));
    rows.iter().all(|row| is_heading(&row.1))
}

fn filled(row: &Row) -> usize {
    row.iter().filter(|cell| !cell.is_empty()).count()
}

fn names_keys(cell: &[u8], options: &KeyFileOptions) -> bool {
    let given = [&options.key_column, &options.count_column];
    let is_given = |name: &String| !is_number(cell) && squeezed(name.as_bytes()) == squeezed(cell);
    is_among(cell, KEY_NAMES) || given.into_iter().flatten().any(is_given)
}

fn is_among(cell: &[u8], names: &str) -> bool {
    let cell = squeezed(cell);
    names.split(' ').any(|name| name.as_bytes() == cell)
}

/// A column's name, whichever way its words are joined.
fn squeezed(name: &[u8]) -> Vec<u8> {
    let letters = name.iter().filter(|byte| !b" _-\xc2\xa0".contains(byte));
    letters.map(u8::to_ascii_lowercase).collect()
}

fn is_words(cell: &[u8]) -> bool {
    cell.iter()
        .all(|&b| b.is_ascii_alphabetic() || !b.is_ascii() || b" _-()".contains(&b))
}

fn is_number(cell: &[u8]) -> bool {
    let is_part = |byte: &u8| byte.is_ascii_digit() || b"+-.,' \xc2\xa0".contains(byte);
    let has_exponent = || {
        cell.contains(&b'+') && str::from_utf8(cell).is_ok_and(|text| text.parse::<f64>().is_ok())
    };
    cell.iter().any(u8::is_ascii_digit) && (cell.iter().all(is_part) || has_exponent())
}

/// It starts with a figure, as few keys do, and has a date or a time of day.
fn is_timestamp(cell: &[u8]) -> bool {
    let cell = cell.strip_prefix(b"[").unwrap_or(cell);
    let form = |&byte: &u8| {
        if byte.is_ascii_digit() {
            '0'
        } else {
            char::from(byte)
        }
    };
    let form = String::from_iter(cell.iter().map(form));
    let marks = ["00:00:00", "0000-00-00", "0000/00/00", "00/00/0000"];
    form.starts_with('0') && marks.iter().any(|mark| form.contains(mark))
}
