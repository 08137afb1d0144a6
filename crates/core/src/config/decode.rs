//! The one place where a file's encoding is told and undone.

use std::fmt;
use std::io::{self, BufRead, BufReader, Cursor, Read};

const SNIFFED_BYTES: usize = 4096;
const UTF8_MARK: &[u8] = "\u{feff}".as_bytes();

type ReadUnit = fn([u8; 2]) -> u16;

/// The stream without its byte-order mark, and whether it was in UTF-16, which becomes UTF-8.
/// Bytes in any other encoding pass unchanged.
pub fn decode<'a>(mut input: impl Read + 'a) -> io::Result<(Box<dyn Read + 'a>, bool)> {
    let (mut start, ended) = read_start(&mut input)?;
    let (mark, unit): (usize, Option<ReadUnit>) = match start.as_slice() {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(undecodable(1, "the file is in UTF-32"));
        }
        [0xff, 0xfe, ..] => (2, Some(u16::from_le_bytes)),
        [0xfe, 0xff, ..] => (2, Some(u16::from_be_bytes)),
        start if start.starts_with(UTF8_MARK) => (UTF8_MARK.len(), None),
        start => (0, unmarked_utf16(start)),
    };
    start.drain(..mark);
    // A terminal would wait for a second end of input.
    let bytes = Cursor::new(start).chain(input.take(if ended { 0 } else { u64::MAX }));
    let decoded: Box<dyn Read> = match unit {
        None => Box::new(bytes),
        Some(unit) => Box::new(Utf16 {
            input: BufReader::new(bytes),
            unit,
            undecoded: Vec::new(),
            decoded: Cursor::default(),
            line: 1,
        }),
    };
    Ok((decoded, unit.is_some()))
}

/// Enough to tell the encoding by, without waiting past a line that someone has typed, and
/// whether that is all there is.
fn read_start(input: &mut impl Read) -> io::Result<(Vec<u8>, bool)> {
    let (mut start, mut buffer) = (Vec::new(), [0; SNIFFED_BYTES]);
    while start.len() < 4 && !start.contains(&b'\n') {
        match read_some(input, &mut buffer)? {
            0 => return Ok((start, true)),
            read => start.extend_from_slice(&buffer[..read]),
        }
    }
    Ok((start, false))
}

/// `read`, tried again if a signal interrupts it.
pub(crate) fn read_some(input: &mut impl Read, to: &mut [u8]) -> io::Result<usize> {
    loop {
        match input.read(to) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            read => return read,
        }
    }
}

/// UTF-16 shows in the zero half of its ASCII characters: most of the text, or every line end.
fn unmarked_utf16(start: &[u8]) -> Option<ReadUnit> {
    let pairs = start.as_chunks().0;
    let count = |unit: ReadUnit, wanted: fn(u16) -> bool| {
        pairs.iter().filter(|&&pair| wanted(unit(pair))).count()
    };
    let ascii = |unit| count(unit, |unit| matches!(unit, 9 | 10 | 13 | 32..127));
    let orders: [ReadUnit; 2] = [u16::from_le_bytes, u16::from_be_bytes];
    let unit = orders.into_iter().max_by_key(|&unit| ascii(unit))?;
    let line_ends = count(unit, |unit| unit == 10);
    let wide_line_ends = 2 * line_ends > memchr::memchr_iter(b'\n', start).count();
    (2 * ascii(unit) > pairs.len() || wide_line_ends).then_some(unit)
}

struct Utf16<R> {
    input: R,
    unit: ReadUnit,
    /// The start of a character whose end is still to come.
    undecoded: Vec<u8>,
    decoded: Cursor<Vec<u8>>,
    line: usize,
}

impl<R: BufRead> Read for Utf16<R> {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() {
            let more = self.input.fill_buf()?;
            match (more.len(), self.undecoded.len()) {
                (0, 0) => return Ok(0),
                (0, _) => return Err(undecodable(self.line, "the UTF-16 text is cut short")),
                (read, _) => {
                    self.undecoded.extend_from_slice(more);
                    self.input.consume(read);
                }
            }
            self.decoded = Cursor::new(self.whole_characters()?.into_bytes());
        }
        self.decoded.read(to)
    }
}

impl<R> Utf16<R> {
    fn whole_characters(&mut self) -> io::Result<String> {
        let pairs = self.undecoded.as_chunks().0;
        let mut units: Vec<u16> = pairs.iter().copied().map(self.unit).collect();
        let is_first_half = |unit: &mut u16| (0xd800..0xdc00).contains(unit);
        units.pop_if(is_first_half);
        self.undecoded.drain(..2 * units.len());
        let mut text = String::with_capacity(units.len());
        for c in char::decode_utf16(units) {
            let c = c.map_err(|_| undecodable(self.line, "the text is not valid UTF-16"))?;
            self.line += usize::from(c == '\n');
            text.push(c);
        }
        Ok(text)
    }
}

#[derive(Debug)]
pub(super) struct Undecodable {
    pub(super) line: usize,
    cause: &'static str,
}

fn undecodable(line: usize, cause: &'static str) -> io::Error {
    io::Error::other(Undecodable { line, cause })
}

impl fmt::Display for Undecodable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; save it as UTF-8", self.cause)
    }
}

impl std::error::Error for Undecodable {}
