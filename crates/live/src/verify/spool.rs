//! Carries misplaced keys from the threads that read to the caller, however slow that is.
//!
//! A reader must not wait: that holds up memcached's crawler, and can make 1.6.19 to 1.6.43 overrun
//! a buffer. So what the caller has not taken yet goes to a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::{env, mem};

use shardhash_core::{Error, ErrorKind, Result};
use shardhash_placement::NO_SERVER;

use crate::private_file;

const BYTES_IN_MEMORY: usize = 1 << 20;

/// A stored key, with the indexes of the server that has it and of the one that should.
pub(super) struct Stray<'a> {
    pub(super) key: &'a [u8],
    pub(super) holder: usize,
    pub(super) owner: Option<usize>,
}

#[derive(Default)]
pub(super) struct StraySpool {
    newest: Vec<u8>,
    /// Older chunks, each behind its length.
    file: Option<File>,
    /// The part of the file that is not taken yet.
    start: u64,
    end: u64,
    failure: Option<io::Error>,
}

/// Some strays, each as its holder, its owner and its key's length, and then the key.
pub(super) struct Chunk(Vec<u8>);

impl StraySpool {
    pub(super) fn push(&mut self, stray: &Stray) {
        let owner = stray.owner.map_or(NO_SERVER, |owner| owner as u32);
        let head = [stray.holder as u32, owner, stray.key.len() as u32];
        self.newest.extend_from_slice(bytemuck::bytes_of(&head));
        self.newest.extend_from_slice(stray.key);
        if self.newest.len() >= BYTES_IN_MEMORY {
            if self.failure.is_none() {
                self.failure = self.spill().err();
            }
            self.newest.clear();
        }
    }

    /// The oldest strays, if there are any.
    pub(super) fn take(&mut self) -> Result<Option<Chunk>> {
        let bytes = self.oldest().map_err(|cause| {
            let message = format!(
                "can't keep the list of misplaced keys in {}: {cause}; set TMPDIR to a folder \
                 with room",
                env::temp_dir().display()
            );
            Error::new(ErrorKind::Io, message)
        })?;
        Ok((!bytes.is_empty()).then_some(Chunk(bytes)))
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(private_file::nameless()?),
        };
        let length = (self.newest.len() as u32).to_ne_bytes();
        file.seek(SeekFrom::Start(self.end))?;
        file.write_all(&length)?;
        file.write_all(&self.newest)?;
        self.end += (length.len() + self.newest.len()) as u64;
        Ok(())
    }

    fn oldest(&mut self) -> io::Result<Vec<u8>> {
        self.failure.take().map_or(Ok(()), Err)?;
        let Some(file) = self.file.as_mut().filter(|_| self.start < self.end) else {
            (self.start, self.end) = (0, 0);
            return Ok(mem::take(&mut self.newest));
        };
        let mut length = [0; 4];
        file.seek(SeekFrom::Start(self.start))?;
        file.read_exact(&mut length)?;
        let mut bytes = vec![0; u32::from_ne_bytes(length) as usize];
        file.read_exact(&mut bytes)?;
        self.start += (length.len() + bytes.len()) as u64;
        Ok(bytes)
    }
}

impl Chunk {
    pub(super) fn strays(&self) -> impl Iterator<Item = Stray<'_>> {
        let mut rest = self.0.as_slice();
        std::iter::from_fn(move || {
            let head = rest.split_off(..size_of::<[u32; 3]>())?;
            let [holder, owner, length]: [u32; 3] = bytemuck::pod_read_unaligned(head);
            Some(Stray {
                key: rest.split_off(..length as usize)?,
                holder: holder as usize,
                owner: (owner != NO_SERVER).then_some(owner as usize),
            })
        })
    }
}
