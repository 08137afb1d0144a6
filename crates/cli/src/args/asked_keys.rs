//! The keys that servers are asked about, in place of a dump.

use std::cell::Cell;
use std::iter;
use std::path::{Path, PathBuf};

use super::keys::KeyList;
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct AskedKeyArgs {
    /// Ask every server about the keys in FILE, one a line ("-" is standard input), in place of
    /// listing its keys
    #[arg(long = "keys", value_name = "FILE")]
    file: Option<PathBuf>,

    /// The keys end in NUL, not in a line end, and are taken byte for byte
    #[arg(long, short = '0', requires = "file")]
    null: bool,

    /// What ended the keys early.
    #[arg(skip)]
    failure: Cell<Option<Failure>>,
}

impl AskedKeyArgs {
    /// The keys, if a file was given. Whatever is made of them must go through
    /// [`checked`](Self::checked).
    pub(crate) fn keys(&self) -> Result<Option<impl Iterator<Item = Vec<u8>>>, Failure> {
        let Some(path) = self.file.as_deref() else {
            return Ok(None);
        };
        let mut list = KeyList::open(Some(path).filter(|path| *path != Path::new("-")), self.null)?;
        let mut goes_on = true;
        let batches = iter::from_fn(move || {
            let mut batch = Vec::new();
            let keep = |keys: &[&[u8]]| {
                batch.extend(keys.iter().map(|key| key.to_vec()));
                Ok(())
            };
            let read = goes_on.then(|| list.next_batch(keep))?;
            goes_on = read.map_err(|why| self.failure.set(Some(why))).ok()?;
            Some(batch)
        });
        Ok(Some(batches.flatten()))
    }

    /// `outcome`, unless the file could not be read to its end.
    pub(crate) fn checked<T>(&self, outcome: shardhash_core::Result<T>) -> Result<T, Failure> {
        self.failure.take().map_or_else(|| Ok(outcome?), Err)
    }
}
