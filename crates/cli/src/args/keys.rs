//! Keys from the command line, a file or standard input, in bounded memory.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use shardhash_core::config::decode::{decode, read_some};
use shardhash_core::config::{at_line, unreadable};
use shardhash_core::limits::LINE_BYTES;

use crate::failure::Failure;
use crate::render::output;

#[derive(clap::Args)]
pub(crate) struct KeyArgs {
    /// Keys, taken byte for byte. With none, they are read from standard input
    #[arg(value_name = "KEY")]
    pub(super) listed: Vec<OsString>,

    /// Read the keys from FILE, one a line ("-" is standard input)
    #[arg(long = "keys", value_name = "FILE", conflicts_with = "listed")]
    file: Option<PathBuf>,

    /// Keys end in NUL, not in a line end, and are taken byte for byte
    #[arg(long, short = '0')]
    pub(crate) null: bool,
}

impl KeyArgs {
    /// Calls `take` with all the keys, in order, a batch at a time.
    pub(crate) fn for_each_batch(
        &self,
        mut take: impl FnMut(&[&[u8]]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        if !self.listed.is_empty() {
            let keys: Vec<&[u8]> = self
                .listed
                .iter()
                .map(|key| key.as_encoded_bytes())
                .collect();
            return take(&keys);
        }
        let path = self.file.as_deref().filter(|path| *path != Path::new("-"));
        KeyList::open(path, self.null)?.for_each_batch(take)
    }
}

/// The keys of a command that can do without any.
#[derive(clap::Args)]
pub(crate) struct KeyFileArgs {
    /// Count the keys in FILE, one a line ("-" is standard input), rather than all possible keys
    #[arg(long = "keys", value_name = "FILE")]
    file: Option<PathBuf>,

    /// The keys end in NUL, not in a line end, and are taken byte for byte
    #[arg(long, short = '0', requires = "file")]
    null: bool,
}

impl KeyFileArgs {
    /// Calls `take` with the file's keys and returns how many there were, if a file was given.
    pub(crate) fn for_each_batch(
        &self,
        mut take: impl FnMut(&[&[u8]]),
    ) -> Result<Option<u64>, Failure> {
        let Some(path) = self.file.as_deref() else {
            return Ok(None);
        };
        let list = KeyList::open(Some(path).filter(|path| *path != Path::new("-")), self.null)?;
        let (name, mut count) = (list.name.clone(), 0);
        list.for_each_batch(|keys| {
            count += keys.len() as u64;
            take(keys);
            Ok(())
        })?;
        if count == 0 {
            let message = format!("{name} has no keys; give some, or leave --keys out");
            return Err(Failure::BadInput(message));
        }
        Ok(Some(count))
    }
}

/// A stream of keys.
pub(super) struct KeyList {
    input: Box<dyn Read>,
    name: String,
    null: bool,
    /// The number of the line, or NUL-ended key, that comes next.
    line: usize,
    after_return: bool,
    warned: bool,
    /// Its first `held` bytes have been read, but are no whole key yet.
    buffer: Vec<u8>,
    held: usize,
    last_count: usize,
}

impl KeyList {
    /// Opens `path`, or standard input.
    pub(super) fn open(path: Option<&Path>, null: bool) -> Result<Self, Failure> {
        let name = path.map_or("standard input".to_owned(), |p| p.display().to_string());
        let failed = |error| unreadable(&name, &error);
        let mut input: Box<dyn Read> = match path {
            Some(path) => Box::new(File::open(path).map_err(failed)?),
            None => Box::new(io::stdin().lock()),
        };
        if path.is_none() && io::stdin().is_terminal() {
            output::tell("note", "waiting for keys, one a line; end with Ctrl-D");
        }
        if !null {
            let (decoded, was_utf16) = decode(input).map_err(failed)?;
            if was_utf16 {
                let message = format!("{name} is in UTF-16; its keys are hashed as UTF-8");
                output::tell("warning", &message);
            }
            input = decoded;
        }
        Ok(Self {
            input,
            name,
            null,
            line: 1,
            after_return: false,
            warned: false,
            buffer: vec![0; LINE_BYTES],
            held: 0,
            last_count: 0,
        })
    }

    fn for_each_batch(
        mut self,
        mut take: impl FnMut(&[&[u8]]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let mut any_key = false;
        while self.next_batch(|keys| {
            any_key |= !keys.is_empty();
            take(keys)
        })? {}
        if !any_key {
            output::tell("warning", &format!("{} has no keys", self.name));
        }
        Ok(())
    }

    /// Calls `take` with the keys of one read, if any, and returns whether more may follow.
    pub(super) fn next_batch(
        &mut self,
        take: impl FnOnce(&[&[u8]]) -> Result<(), Failure>,
    ) -> Result<bool, Failure> {
        let mut buffer = std::mem::take(&mut self.buffer);
        let read = read_some(&mut self.input, &mut buffer[self.held..])
            .map_err(|error| unreadable(&self.name, &error))?;
        let mut held = self.held + read;
        if read == 0 && held > 0 {
            buffer[held] = if self.null { 0 } else { b'\n' };
            held += 1;
        }
        let mut keys = Vec::with_capacity(self.last_count);
        let used = match self.null {
            true => self.split_at_nul(&buffer[..held], &mut keys)?,
            false => self.split_lines(&buffer[..held], &mut keys),
        };
        take(&keys)?;
        self.last_count = keys.len();
        buffer.copy_within(used..held, 0);
        (self.buffer, self.held) = (buffer, held - used);
        if self.held == LINE_BYTES {
            let cause = match self.null {
                true => format!("the key has {held} bytes or more; end each key with NUL"),
                false => format!("the line has {held} bytes or more; give one key a line"),
            };
            return Err(
                at_line(&self.name, self.line, shardhash_core::Error::invalid(cause)).into(),
            );
        }
        Ok(read > 0)
    }

    /// Appends the whole keys in `bytes`, and returns how many bytes they took.
    fn split_at_nul<'a>(
        &mut self,
        bytes: &'a [u8],
        keys: &mut Vec<&'a [u8]>,
    ) -> Result<usize, Failure> {
        let mut start = 0;
        for end in memchr::memchr_iter(0, bytes) {
            if start == end {
                let cause = "the key is empty; put one NUL after each key";
                return Err(
                    at_line(&self.name, self.line, shardhash_core::Error::invalid(cause)).into(),
                );
            }
            keys.push(&bytes[start..end]);
            (start, self.line) = (end + 1, self.line + 1);
        }
        Ok(start)
    }

    /// As [`split_at_nul`](Self::split_at_nul), for lines that end in LF, CRLF or CR.
    fn split_lines<'a>(&mut self, bytes: &'a [u8], keys: &mut Vec<&'a [u8]>) -> usize {
        let used = memchr::memrchr2(b'\n', b'\r', bytes).map_or(0, |end| end + 1);
        let suspect = !self.warned && oddity(&bytes[..used]).is_some();
        let mut start = 0;
        for_each_line_end(bytes, |end| {
            let key = bytes[start..end].trim_ascii();
            if !key.is_empty() {
                keys.push(key);
            }
            if suspect {
                self.warn_once(key);
            }
            let is_return = bytes[end] == b'\r';
            let ends_crlf = self.after_return && start == end && !is_return;
            self.line += usize::from(!ends_crlf);
            (start, self.after_return) = (end + 1, is_return);
        });
        used
    }

    #[cold]
    fn warn_once(&mut self, key: &[u8]) {
        if let Some(oddity) = oddity(key).filter(|_| !self.warned) {
            output::tell("warning", &format!("{}:{}: {oddity}", self.name, self.line));
            self.warned = true;
        }
    }
}

/// Keys are too short to pay for a `memchr` each, so this finds a block's line ends at once.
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

/// Why `lines` may not hold the keys that the application uses.
fn oddity(lines: &[u8]) -> Option<&'static str> {
    if std::str::from_utf8(lines).is_err() {
        return Some("the file is not UTF-8; its keys are hashed as the bytes that they are");
    }
    memchr::memchr(0, lines).map(|_| "a key holds a NUL; if NULs separate the keys, add --null")
}
