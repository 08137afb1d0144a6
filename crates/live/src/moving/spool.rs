//! Keys, each with some numbers, sorted into buckets that overflow to one temporary file.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Mutex;
use std::{env, mem};

use shardhash_core::{Error, Result};

use super::codec::{Fields, put, put_bytes};
use crate::private_file;
use crate::workers::locked;

const BYTES_IN_MEMORY: usize = 2 << 20;
const CHUNK_BYTES: usize = 64 << 10;
/// So much more stays in memory if the file can't be written: a full disk must not stop a finish.
const BYTES_WITHOUT_FILE: usize = 256 << 20;

/// A batch's requests are all sent before any reply is read, so they must fit in the sockets'
/// buffers: a server stops reading while its replies wait.
const WINDOW_BYTES: usize = 48 << 10;
/// What a request has besides its key, at most.
const REQUEST_BYTES: usize = 32;

#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub(super) key: &'a [u8],
    pub(super) numbers: Fields<'a>,
}

impl<'a> Entry<'a> {
    pub(super) fn all(bytes: &'a [u8]) -> Vec<Self> {
        let read = |fields: &mut Fields<'a>| {
            let (key, numbers) = (fields.bytes()?, Fields(fields.bytes()?));
            Some(Self { key, numbers })
        };
        Fields(bytes)
            .all(read)
            .expect("a chunk holds whole entries")
    }

    /// The next few of the numbers that it was pushed with.
    pub(super) fn take<const N: usize>(&mut self) -> [u64; N] {
        self.numbers.numbers().expect("they were pushed")
    }
}

pub(super) fn keys_of<'k>(batch: &[Entry<'k>]) -> Vec<&'k [u8]> {
    batch.iter().map(|entry| entry.key).collect()
}

#[derive(Default)]
struct Bucket {
    older: Vec<Chunk>,
    newest: Vec<u8>,
}

enum Chunk {
    InFile { start: u64, length: usize },
    InMemory(Vec<u8>),
}

#[derive(Default)]
pub(super) struct Spool<Name> {
    buckets: BTreeMap<Name, Bucket>,
    pub(super) entries: u64,
    in_memory: usize,
    scratch: Vec<u8>,
    overflow: Mutex<Overflow>,
}

#[derive(Default)]
struct Overflow {
    file: Option<File>,
    unwritten_bytes: usize,
    failure: Option<Error>,
}

impl<Name: Ord + Copy> Spool<Name> {
    /// A failure is kept for [`names`](Self::names), since a dump can't be stopped for it.
    pub(super) fn push(&mut self, name: Name, key: &[u8], numbers: &[u64]) {
        let bucket = self.buckets.entry(name).or_default();
        let before = bucket.newest.len();
        self.scratch.clear();
        put(&mut self.scratch, numbers);
        put_bytes(&mut bucket.newest, key);
        put_bytes(&mut bucket.newest, &self.scratch);
        self.in_memory += bucket.newest.len() - before;
        self.entries += 1;
        if bucket.newest.len() >= CHUNK_BYTES {
            self.in_memory -= locked(&self.overflow).take_in(bucket);
        } else if self.in_memory >= BYTES_IN_MEMORY {
            for bucket in self.buckets.values_mut().filter(|b| !b.newest.is_empty()) {
                self.in_memory -= locked(&self.overflow).take_in(bucket);
            }
        }
    }

    /// The buckets that have entries. It fails if any entry was lost.
    pub(super) fn names(&self) -> Result<Vec<Name>> {
        let failure = locked(&self.overflow).failure.clone();
        failure.map_or_else(|| Ok(self.buckets.keys().copied().collect()), Err)
    }

    /// Hands over a bucket's entries in order, about `bytes` of them at a time.
    pub(super) fn read<E: From<Error>>(
        &self,
        name: Name,
        bytes: usize,
        mut take: impl FnMut(Vec<Entry>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (bucket, mut held) = (&self.buckets[&name], Vec::new());
        for chunk in &bucket.older {
            match *chunk {
                Chunk::InFile { start, length } => {
                    let read = locked(&self.overflow).read(start, length, &mut held);
                    read.map_err(|cause| no_room(&cause))?;
                }
                Chunk::InMemory(ref bytes) => held.extend_from_slice(bytes),
            }
            if held.len() >= bytes {
                take(Entry::all(&held))?;
                held.clear();
            }
        }
        held.extend_from_slice(&bucket.newest);
        take(Entry::all(&held))
    }

    /// As [`read`](Self::read), in batches of up to `most` keys that can be asked about at once.
    pub(super) fn batches<E: From<Error>>(
        &self,
        name: Name,
        most: usize,
        mut take: impl FnMut(&[Entry]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.read(name, CHUNK_BYTES, |entries| {
            let mut rest = entries.as_slice();
            while !rest.is_empty() {
                let mut bytes = 0;
                let fits = |entry: &&Entry| {
                    bytes += entry.key.len() * 4 / 3 + REQUEST_BYTES;
                    bytes <= WINDOW_BYTES
                };
                let count = rest.iter().take(most).take_while(fits).count();
                let (batch, later) = rest.split_at(count.max(1));
                take(batch)?;
                rest = later;
            }
            Ok(())
        })
    }
}

impl Overflow {
    /// Returns how many bytes it took from the bucket.
    fn take_in(&mut self, bucket: &mut Bucket) -> usize {
        let chunk = mem::take(&mut bucket.newest);
        let length = chunk.len();
        if self.failure.is_none() {
            match self.append(&chunk) {
                Ok(start) => bucket.older.push(Chunk::InFile { start, length }),
                Err(_) if self.unwritten_bytes < BYTES_WITHOUT_FILE => {
                    self.unwritten_bytes += length;
                    bucket.older.push(Chunk::InMemory(chunk));
                }
                Err(cause) => self.failure = Some(no_room(&cause)),
            }
        }
        length
    }

    fn file(&mut self) -> io::Result<&mut File> {
        match &mut self.file {
            Some(file) => Ok(file),
            none => Ok(none.insert(private_file::nameless()?)),
        }
    }

    fn append(&mut self, chunk: &[u8]) -> io::Result<u64> {
        let file = self.file()?;
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(chunk)?;
        Ok(start)
    }

    fn read(&mut self, start: u64, length: usize, to: &mut Vec<u8>) -> io::Result<()> {
        let (file, end) = (self.file()?, to.len());
        to.resize(end + length, 0);
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut to[end..])
    }
}

fn no_room(cause: &io::Error) -> Error {
    Error::io(cause).within(format!(
        "can't keep the list of keys in {}; set TMPDIR to a folder with room",
        env::temp_dir().display()
    ))
}
