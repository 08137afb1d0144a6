//! The keys that servers are asked about, in place of a dump.

use std::cell::Cell;
use std::iter;
use std::path::PathBuf;

use shardhash_core::cluster::KeyBatch;

use super::keys::KeyFlags;
use crate::failure::Failure;
use crate::key_source::KeySource;

#[derive(clap::Args)]
#[command(mut_group("reading", |flags| flags.requires("file")))]
pub(crate) struct AskedKeyArgs {
    /// Ask every server about the keys in FILE, in place of listing its own: a list, a table, or a
    /// listing of memcached's ("-" is standard input)
    #[arg(long = "keys", value_name = "FILE")]
    file: Option<PathBuf>,

    #[command(flatten)]
    flags: KeyFlags,

    /// What ended the keys early.
    #[arg(skip)]
    failure: Cell<Option<Failure>>,
}

impl AskedKeyArgs {
    /// The file, if one was given.
    pub(crate) fn source(&self) -> Result<Option<KeySource<'static>>, Failure> {
        let open = |path| self.flags.open(path, None);
        self.file.as_deref().map(open).transpose()
    }

    /// The keys of `source`. Whatever is made of them must go through [`checked`](Self::checked).
    pub(crate) fn keys<'a>(&'a self, mut source: KeySource<'a>) -> impl Iterator<Item = Vec<u8>> {
        let mut goes_on = true;
        let batches = iter::from_fn(move || {
            let mut keys = Vec::new();
            let keep = |batch: KeyBatch| {
                keys.extend(batch.keys.iter().map(|key| key.to_vec()));
                Ok(())
            };
            let read = goes_on.then(|| source.next_batch(keep))?;
            goes_on = read.map_err(|why| self.failure.set(Some(why))).ok()?;
            Some(keys)
        });
        batches.flatten()
    }

    /// `outcome`, unless the file could not be read to its end.
    pub(crate) fn checked<T>(&self, outcome: shardhash_core::Result<T>) -> Result<T, Failure> {
        self.failure.take().map_or_else(|| Ok(outcome?), Err)
    }
}
