//! The keys that a command was given, checked against the cluster that is to place them.

mod in_threads;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use shardhash_core::client::{Storage, StoredPlace};
use shardhash_core::cluster::KeyBatch;
use shardhash_core::config::keys::{KeyFileOptions, KeyFormat, KeyReader};
use shardhash_core::config::unreadable;
use shardhash_core::{Cluster, dump_escapes};
use shardhash_placement::error::quoted_bytes as shown;

use crate::failure::Failure;
use crate::render::output;
use crate::render::report::counted;

pub(crate) struct KeySource<'a> {
    input: Input<'a>,
    checks: Checks<'a>,
    /// No read can wait for another program, which may itself be waiting for an answer.
    is_on_disk: bool,
}

enum Input<'a> {
    Arguments(Vec<&'a [u8]>),
    File(Box<KeyReader<'static>>),
}

/// What becomes of a batch between its reading and its use.
#[derive(Default)]
struct Checks<'a> {
    cluster: Option<&'a Cluster>,
    storage: Storage,
    is_stored: bool,
    /// Nobody has said whether a `%XX` in a key is an escape.
    may_be_escaped: bool,
    skips_foreign: bool,
    /// How many stored keys were left out, and why the first was.
    skipped: Option<(u64, shardhash_core::Error)>,
    has_keys: bool,
    has_warned: bool,
}

fn warn(message: &str) {
    output::tell("warning", message);
}

fn is_on_disk(file: &File) -> bool {
    file.metadata().is_ok_and(|facts| facts.is_file())
}

impl<'a> KeySource<'a> {
    /// `-` is standard input.
    pub(crate) fn of_file(
        path: &Path,
        options: KeyFileOptions,
        is_stored: bool,
    ) -> Result<Self, Failure> {
        if path != Path::new("-") {
            let name = path.display().to_string();
            let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
            let is_on_disk = is_on_disk(&file);
            let source = Self::of_stream(name, file, options, is_stored)?;
            return Ok(Self {
                is_on_disk,
                ..source
            });
        }
        let input = crate::args::standard_input::take("the keys")?;
        if input.is_terminal() {
            output::tell("note", "waiting for keys, one a line; end with Ctrl-D");
        }
        let name = "standard input".to_owned();
        #[cfg(unix)]
        let file = std::os::fd::AsFd::as_fd(&input).try_clone_to_owned();
        #[cfg(windows)]
        let file = std::os::windows::io::AsHandle::as_handle(&input).try_clone_to_owned();
        let is_on_disk = file.is_ok_and(|file| is_on_disk(&file.into()));
        let source = Self::of_stream(name, input, options, is_stored)?;
        Ok(Self {
            is_on_disk,
            ..source
        })
    }

    pub(crate) fn of_arguments(
        keys: Vec<&'a [u8]>,
        format: Option<KeyFormat>,
        is_stored: bool,
    ) -> Result<Self, Failure> {
        if let Some(KeyFormat::Escaped | KeyFormat::Listing | KeyFormat::Table) = format {
            let options = KeyFileOptions {
                format,
                ..KeyFileOptions::default()
            };
            let lines = io::Cursor::new(keys.join(&b'\n'));
            return Self::of_stream("the arguments".to_owned(), lines, options, is_stored);
        }
        let is_field = |key: &&&[u8]| format.is_none() && key.starts_with(b"key=");
        if let Some(key) = keys.iter().find(is_field) {
            warn(&format!(
                "{} is hashed whole; if it is from a dump, add --key-format listing",
                shown(key)
            ));
        }
        let checks = Checks {
            is_stored,
            may_be_escaped: format.is_none(),
            ..Checks::default()
        };
        let input = Input::Arguments(keys);
        Ok(Self {
            input,
            checks,
            is_on_disk: false,
        })
    }

    fn of_stream(
        name: String,
        input: impl Read + 'static,
        options: KeyFileOptions,
        is_stored: bool,
    ) -> Result<Self, Failure> {
        let is_guess = options.format.is_none();
        let reader = KeyReader::open(name, input, options, &warn)?;
        let is_listed = matches!(reader.format(), KeyFormat::Escaped | KeyFormat::Listing);
        let checks = Checks {
            is_stored: is_stored || is_listed,
            may_be_escaped: is_guess && !is_listed,
            // A listing has the keys of every application on the server.
            skips_foreign: reader.format() == KeyFormat::Listing,
            ..Checks::default()
        };
        let input = Input::File(Box::new(reader));
        Ok(Self {
            input,
            checks,
            is_on_disk: false,
        })
    }

    pub(crate) fn of_cluster(mut self, cluster: &'a Cluster) -> Self {
        (self.checks.cluster, self.checks.storage) = (Some(cluster), cluster.storage());
        self
    }

    /// Whether to leave out, with a warning, the stored keys that the cluster can't place.
    pub(crate) fn skipping_foreign(mut self, skips: bool) -> Self {
        self.checks.skips_foreign = skips;
        self
    }

    pub(crate) fn name(&self) -> &str {
        match &self.input {
            Input::Arguments(_) => "the arguments",
            Input::File(reader) => reader.name(),
        }
    }

    pub(crate) fn is_stored(&self) -> bool {
        self.checks.is_stored
    }

    pub(crate) fn tell_of_unused_counts(&self) {
        if let Input::File(reader) = &self.input
            && let Some(column) = reader.unused_counts()
        {
            let note = format!("each row counts once; to weigh them, add --count-column {column}");
            output::tell("note", &note);
        }
    }

    /// Calls `take` with all the keys, in order, a batch at a time.
    pub(crate) fn for_each_batch(
        mut self,
        mut take: impl FnMut(KeyBatch) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        while self.next_batch(&mut take)? {}
        self.warn_if_empty();
        Ok(())
    }

    fn warn_if_empty(&self) {
        if !self.checks.has_keys {
            warn(&format!("{} has no keys", self.name()));
        }
    }

    /// Calls `take` with the keys of one read, which may be none, and returns whether more may follow.
    pub(crate) fn next_batch(
        &mut self,
        take: impl FnOnce(KeyBatch) -> Result<(), Failure>,
    ) -> Result<bool, Failure> {
        let checks = &mut self.checks;
        let goes_on = match &mut self.input {
            Input::Arguments(keys) => checks.pass(KeyBatch::of(keys), take).map(|()| false)?,
            Input::File(reader) => reader.next_batch(|batch| checks.pass(batch, take))?,
        };
        match checks.skipped.take_if(|_| !goes_on) {
            Some((_, why)) if !checks.has_keys => return Err(why.into()),
            Some((count, why)) => warn(&format!("{} left out: {why}", counted(count, "key"))),
            None => {}
        }
        Ok(goes_on)
    }
}

impl Checks<'_> {
    fn pass(
        &mut self,
        batch: KeyBatch,
        take: impl FnOnce(KeyBatch) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        if !self.is_stored {
            self.cluster.map_or(Ok(()), Cluster::check_takes_keys)?;
            self.warn_of_stored_keys(batch.keys);
            self.has_keys |= !batch.keys.is_empty();
            return take(batch);
        }
        let (mut keys, mut counts) = (Vec::with_capacity(batch.keys.len()), Vec::new());
        for (at, key) in batch.keys.iter().enumerate() {
            let key = self.unescaped(key)?;
            match self.storage.given(&key) {
                Err(place) if self.skips_foreign => self.skip(&key, place),
                _ => {
                    keys.push(key);
                    counts.extend(batch.counts.map(|counts| counts[at]));
                }
            }
        }
        self.has_keys |= !keys.is_empty();
        take(KeyBatch {
            keys: &Vec::from_iter(keys.iter().map(AsRef::as_ref)),
            counts: batch.counts.and(Some(&counts)),
            is_stored: true,
        })
    }

    fn skip(&mut self, key: &[u8], place: StoredPlace) {
        match &mut self.skipped {
            Some((count, _)) => *count += 1,
            none => *none = Some((1, self.storage.why_no_place(key, place))),
        }
    }

    /// A stored key without the escapes of a dump, if it can only have those.
    fn unescaped<'k>(&self, text: &'k [u8]) -> Result<Cow<'k, [u8]>, Failure> {
        let key = self.may_be_escaped.then(|| dump_escapes::unescaped(text));
        let Some(key) = key.flatten().filter(|key| self.storage.given(key).is_ok()) else {
            return Ok(text.into());
        };
        if self.storage.given(text).is_err() {
            return Ok(key.into());
        }
        if self.escapes_so(&key, text) {
            return Ok(text.into());
        }
        Err(Failure::BadInput(format!(
            "{} may be {} as a dump or a log escapes it; if so add --key-format escaped, and if \
             the key itself has the %, --key-format lines",
            shown(text),
            shown(&key)
        )))
    }

    /// Whether the client itself would store `key` as `text`, as Rails does with a space.
    fn escapes_so(&self, key: &[u8], text: &[u8]) -> bool {
        let own = key.strip_prefix(&self.storage.whole_prefix()[..]);
        (self.cluster.zip(own))
            .is_some_and(|(cluster, own)| self.storage.stored(cluster.placement(), own) == text)
    }

    /// Warns, once, if keys that were given as the application's look copied from a server.
    fn warn_of_stored_keys(&mut self, keys: &[&[u8]]) {
        if self.has_warned {
            return;
        }
        let warning =
            has_prefix(&self.storage.whole_prefix(), keys).or_else(|| self.has_escapes(keys));
        self.has_warned = warning.inspect(|warning| warn(warning)).is_some();
    }

    fn has_escapes(&self, keys: &[&[u8]]) -> Option<String> {
        /// Keys from a dump show it at once, and looking at every key would slow a list down.
        const FIRST: usize = 100;
        let first = keys.iter().take(FIRST);
        let mut first = first.take_while(|_| self.may_be_escaped && !self.has_keys);
        let key = first.find(|key| dump_escapes::unescaped(key).is_some())?;
        Some(format!(
            "{} is hashed with its %; if a dump or a log has escaped it, add --key-format escaped, \
             and if not, --key-format lines",
            shown(key)
        ))
    }
}

fn has_prefix(prefix: &[u8], keys: &[&[u8]]) -> Option<String> {
    // The two ends settle nearly every key without a call to compare the rest.
    let (first, last) = (prefix.first(), prefix.len().checked_sub(1)?);
    let may_start = |key: &[u8]| key.first() == first && key.get(last) == prefix.last();
    let key = (keys.iter()).find(|key| may_start(key) && key.starts_with(prefix))?;
    Some(format!(
        "{} already starts with the prefix {}, which is put before it again; if the keys are \
             as the server shows them, add --stored",
        shown(key),
        shown(prefix)
    ))
}
