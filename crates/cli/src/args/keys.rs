//! The flags that give keys, or say how to read them.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use shardhash_core::Cluster;
use shardhash_core::cluster::KeyBatch;
use shardhash_core::config::keys::{KeyFileOptions, KeyFormat};

use crate::failure::Failure;
use crate::key_source::KeySource;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A key on each line, whatever it looks like
    Lines,
    /// A stored key on each line, with the %XX escapes of a dump
    Escaped,
    /// The output of memcached's metadump, mgdump, cachedump or watch
    Listing,
    /// CSV or TSV
    #[value(aliases = ["csv", "tsv"])]
    Table,
}

/// How keys are read, wherever they come from.
#[derive(clap::Args)]
#[group(id = "reading", multiple = true)]
pub(crate) struct KeyFlags {
    /// The keys are as a server shows them, prefix and all. Those of a listing always are
    #[arg(long)]
    stored: bool,

    /// What the file holds [default: what its first lines show]
    #[arg(long, value_name = "FORMAT")]
    key_format: Option<Format>,

    /// The column of a table that has the keys, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    key_column: Option<String>,

    /// Keys end in NUL, not in a line end, and are taken byte for byte
    #[arg(long, short = '0', conflicts_with_all = ["key_format", "key_column"])]
    pub(crate) null: bool,
}

impl KeyFlags {
    /// The keys of the file at `path`, where `-` is standard input.
    pub(super) fn open(
        &self,
        path: &Path,
        count_column: Option<&str>,
    ) -> Result<KeySource<'static>, Failure> {
        KeySource::of_file(path, self.options(count_column)?, self.stored)
    }

    pub(crate) fn of_arguments<'a>(&self, keys: &'a [OsString]) -> Result<KeySource<'a>, Failure> {
        let keys = keys.iter().map(|key| key.as_encoded_bytes());
        KeySource::of_arguments(keys.collect(), self.options(None)?.format, self.stored)
    }

    fn options(&self, count_column: Option<&str>) -> Result<KeyFileOptions, Failure> {
        let format = self.key_format.map(|format| match format {
            Format::Lines => KeyFormat::Lines,
            Format::Escaped => KeyFormat::Escaped,
            Format::Listing => KeyFormat::Listing,
            Format::Table => KeyFormat::Table,
        });
        let format = format.or(self.null.then_some(KeyFormat::Null));
        let has_columns = self.key_column.is_some() || count_column.is_some();
        if has_columns && !matches!(format, None | Some(KeyFormat::Table | KeyFormat::Listing)) {
            let message = "only a table has columns; leave out --key-format or --null";
            return Err(Failure::BadInput(message.to_owned()));
        }
        Ok(KeyFileOptions {
            format,
            key_column: self.key_column.clone(),
            count_column: count_column.map(str::to_owned),
        })
    }
}

#[derive(clap::Args)]
pub(crate) struct KeyArgs {
    /// Keys, taken byte for byte. With none, they are read from standard input
    #[arg(value_name = "KEY", conflicts_with = "key_column")]
    pub(super) listed: Vec<OsString>,

    /// Read the keys from FILE: a list, a table, or a listing of memcached's ("-" is standard input)
    #[arg(long = "keys", value_name = "FILE", conflicts_with = "listed")]
    file: Option<PathBuf>,

    #[command(flatten)]
    pub(crate) flags: KeyFlags,
}

impl KeyArgs {
    pub(crate) fn source(&self) -> Result<KeySource<'_>, Failure> {
        if self.listed.is_empty() {
            let path = self.file.as_deref().unwrap_or(Path::new("-"));
            return self.flags.open(path, None);
        }
        self.flags.of_arguments(&self.listed)
    }
}

/// The keys of a command that can do without any.
#[derive(clap::Args)]
#[command(mut_group("reading", |flags| flags.requires("file")))]
pub(crate) struct KeyFileArgs {
    /// Count the keys in FILE rather than all possible keys: a list, a table, or a listing of
    /// memcached's ("-" is standard input)
    #[arg(long = "keys", value_name = "FILE")]
    file: Option<PathBuf>,

    #[command(flatten)]
    flags: KeyFlags,

    /// The column of a table that says how many times each key counts
    #[arg(long, value_name = "COLUMN", requires = "file")]
    count_column: Option<String>,
}

impl KeyFileArgs {
    /// Calls `take` with the file's keys and returns how many there were, if a file was given.
    /// Stored keys that can't be `owner`'s are left out.
    pub(crate) fn for_each_batch(
        &self,
        owner: &Cluster,
        mut take: impl FnMut(KeyBatch) -> Result<(), Failure>,
    ) -> Result<Option<u64>, Failure> {
        let Some(path) = self.file.as_deref() else {
            return Ok(None);
        };
        let source = self.flags.open(path, self.count_column.as_deref())?;
        source.tell_of_unused_counts();
        let (name, mut count) = (source.name().to_owned(), 0);
        let mut source = source.of_cluster(owner).skipping_foreign(true);
        while source.next_batch(|batch| {
            count += batch.total();
            take(batch)
        })? {}
        if count == 0 {
            let message = format!("{name} has no keys; give some, or leave --keys out");
            return Err(Failure::BadInput(message));
        }
        Ok(Some(count))
    }
}
