//! Cutting a stream into lines, in bounded memory.

use std::io::{self, Read};

use super::Notes;
use crate::Result;
use crate::config::decode::read_some;
use crate::limits::LINE_BYTES;

/// A stream, in pieces that end where a key does.
pub(super) struct Pieces<'a> {
    input: Box<dyn Read + 'a>,
    is_null: bool,
    /// Its first `held` bytes have been read, and the first `whole` of those are whole lines.
    buffer: Vec<u8>,
    held: usize,
    whole: usize,
    has_ended: bool,
}

impl<'a> Pieces<'a> {
    pub(super) fn new(input: Box<dyn Read + 'a>, is_null: bool) -> Self {
        Self {
            input,
            is_null,
            buffer: vec![0; LINE_BYTES],
            held: 0,
            whole: 0,
            has_ended: false,
        }
    }

    /// Whether there may be more to read, and room for it.
    pub(super) fn has_room(&self) -> bool {
        !self.has_ended && self.held < LINE_BYTES
    }

    pub(super) fn has_ended(&self) -> bool {
        self.has_ended
    }

    pub(super) fn is_mid_line(&self) -> bool {
        self.held > self.whole
    }

    /// Reads once. There must be [room](Self::has_room).
    pub(super) fn read_more(&mut self) -> io::Result<()> {
        let start = self.held;
        self.held += read_some(&mut self.input, &mut self.buffer[start..])?;
        self.has_ended = self.held == start;
        if self.has_ended && self.is_mid_line() {
            self.buffer[self.held] = if self.is_null { 0 } else { b'\n' };
            self.held += 1;
        }
        let new = &self.buffer[start..self.held];
        let last_end = match self.is_null {
            true => memchr::memrchr(0, new),
            false => memchr::memrchr2(b'\n', b'\r', new),
        };
        self.whole = last_end.map_or(self.whole, |end| start + end + 1);
        Ok(())
    }

    pub(super) fn whole(&self) -> &[u8] {
        &self.buffer[..self.whole]
    }

    pub(super) fn drop_whole(&mut self) {
        self.buffer.copy_within(self.whole..self.held, 0);
        (self.held, self.whole) = (self.held - self.whole, 0);
    }

    /// The cause of the error, if one key fills the buffer.
    pub(super) fn overflow(&self) -> Option<String> {
        (self.whole == 0 && self.held == LINE_BYTES).then(|| match self.is_null {
            true => format!("the key has {LINE_BYTES} bytes or more; end each key with NUL"),
            false => format!("the line has {LINE_BYTES} bytes or more; give one key a line"),
        })
    }
}

/// Numbers the lines, or NUL-ended keys, of one piece after another.
#[derive(Default)]
pub(super) struct LineCounter {
    before: usize,
    after_return: bool,
}

impl LineCounter {
    /// The number of the line that comes next.
    pub(super) fn number(&self) -> usize {
        self.before + 1
    }

    /// Gives `take` each line that ends in LF, CRLF or CR, with its number. A CRLF gives an empty
    /// line too.
    #[inline]
    pub(super) fn for_each<'a>(&mut self, piece: &'a [u8], mut take: impl FnMut(usize, &'a [u8])) {
        let mut start = 0;
        for_each_line_end(piece, |end| {
            take(self.number(), &piece[start..end]);
            let is_return = piece[end] == b'\r';
            let ends_crlf = self.after_return && start == end && !is_return;
            self.before += usize::from(!ends_crlf);
            (start, self.after_return) = (end + 1, is_return);
        });
    }

    /// Counts the lines of `piece`, without looking at each if they all end in LF.
    pub(super) fn skip(&mut self, piece: &[u8]) {
        match self.after_return || memchr::memchr(b'\r', piece).is_some() {
            true => self.for_each(piece, |_, _| ()),
            false => self.before += memchr::memchr_iter(b'\n', piece).count(),
        }
    }

    pub(super) fn split_at_nul<'a>(
        &mut self,
        piece: &'a [u8],
        keys: &mut Vec<&'a [u8]>,
        notes: &Notes,
    ) -> Result<()> {
        let mut start = 0;
        for end in memchr::memchr_iter(0, piece) {
            if start == end {
                let cause = "the key is empty; put one NUL after each key";
                return Err(notes.error(self.number(), cause));
            }
            keys.push(&piece[start..end]);
            (start, self.before) = (end + 1, self.number());
        }
        Ok(())
    }
}

/// Adds the key of each line that has one.
#[inline]
pub(super) fn split_keys<'a>(piece: &'a [u8], keys: &mut Vec<&'a [u8]>) {
    let mut start = 0;
    for_each_line_end(piece, |end| {
        let key = piece[start..end].trim_ascii();
        if !key.is_empty() {
            keys.push(key);
        }
        start = end + 1;
    });
}

/// Keys are too short to pay for a `memchr` each, so this finds a block's line ends at once.
#[inline]
fn for_each_line_end(bytes: &[u8], mut found: impl FnMut(usize)) {
    const BLOCK: usize = u64::BITS as usize;
    // Multiplying by it gathers the low bits of eight bytes in the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let (blocks, rest) = bytes.as_chunks::<BLOCK>();
    let mut last = [0; BLOCK];
    last[..rest.len()].copy_from_slice(rest);
    for (number, block) in blocks.iter().chain([&last]).enumerate() {
        let mut flags = [0; BLOCK];
        for (flag, &byte) in flags.iter_mut().zip(block) {
            *flag = u8::from((byte == b'\n') | (byte == b'\r'));
        }
        let (words, _) = flags.as_chunks();
        let bits = |at: usize| (u64::from_le_bytes(words[at]).wrapping_mul(GATHER) >> 56) as u8;
        let mut ends = u64::from_le_bytes(std::array::from_fn(bits));
        while ends != 0 {
            found(number * BLOCK + ends.trailing_zeros() as usize);
            ends &= ends - 1;
        }
    }
}
