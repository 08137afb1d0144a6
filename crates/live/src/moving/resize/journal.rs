//! The small file that says where a resize stands. It is replaced whole at each change.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use shardhash_core::{Error, Result, Side, Stage, atomic, limits};

use crate::metadump::{number, shown};
use crate::moving::journal::{RESIZE_NAME, WARM_NAME, in_use, lock, no_room, open_existing};
use crate::private_file;

const FORMAT: u64 = 1;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Standing {
    pub(super) stage: Stage,
    pub(super) towards: Side,
    /// Whether the work that is due at that stage, on that way, has been done.
    pub(super) done: bool,
    /// The addresses of the servers that could not be swept.
    pub(super) outdated: BTreeSet<String>,
    /// Of the servers that list no keys, those that this stage's work has flushed or vouched for.
    pub(super) cleared: BTreeSet<String>,
}

impl Default for Standing {
    fn default() -> Self {
        Self {
            stage: Stage::Old,
            towards: Side::New,
            done: true,
            outdated: BTreeSet::new(),
            cleared: BTreeSet::new(),
        }
    }
}

/// What follows the first line.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Fields {
    change: String,
    stage: String,
    towards: String,
    done: bool,
    outdated: BTreeSet<String>,
    cleared: BTreeSet<String>,
}

impl Standing {
    pub(crate) fn encode(&self, change: &str) -> Vec<u8> {
        let fields = Fields {
            change: change.to_owned(),
            stage: self.stage.to_string(),
            towards: self.towards.to_string(),
            done: self.done,
            outdated: self.outdated.clone(),
            cleared: self.cleared.clone(),
        };
        let json = serde_json::to_string_pretty(&fields).expect("it has only text and a flag");
        [RESIZE_NAME, format!("{FORMAT}\n{json}\n").as_bytes()].concat()
    }

    /// An empty file is a journal that no run has written yet.
    pub(crate) fn decode(bytes: &[u8], change: &str) -> Result<Self> {
        let Some(rest) = bytes.strip_prefix(RESIZE_NAME) else {
            return match bytes {
                [] => Ok(Self::default()),
                _ if bytes.starts_with(WARM_NAME) => Err(Error::invalid(
                    "it is a journal of `shardhash warm`; end that change with warm and sweep, \
                     or give a new file's name",
                )),
                _ => Err(Error::invalid(
                    "it is some other file; give a new file's name",
                )),
            };
        };
        if bytes.len() > limits::FILE_BYTES {
            return Err(Error::invalid(format!(
                "it has more than {} bytes, which no resize writes; put it right, or take a new \
                 journal through the stages",
                limits::FILE_BYTES
            )));
        }
        let damaged = |fault: &str| {
            Error::invalid(format!(
                "it is damaged: {}; put it right, or take a new journal through the stages",
                shown(fault.as_bytes())
            ))
        };
        let (format, json) = rest.split_at(memchr::memchr(b'\n', rest).unwrap_or(rest.len()));
        match number(format.trim_ascii()) {
            Some(FORMAT) => {}
            Some(0) | None => return Err(damaged("its first line has no format")),
            Some(_) => {
                let message = format!("its format is newer than {FORMAT}; upgrade shardhash");
                return Err(Error::invalid(message));
            }
        }
        let fields: Fields = serde_json::from_slice(json).map_err(|e| damaged(&e.to_string()))?;
        if fields.change != change {
            return Err(Error::invalid(
                "it is of another change; give the same clusters, addresses and --prefix as \
                 before, in the same order even for a rollback, or a new file's name",
            ));
        }
        Ok(Self {
            stage: (fields.stage.parse()).map_err(|_| damaged("its stage is unknown"))?,
            towards: (fields.towards.parse()).map_err(|_| damaged("its direction is unknown"))?,
            done: fields.done,
            outdated: fields.outdated,
            cleared: fields.cleared,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lock {
    /// For a look at the file alone, which is whole at every moment.
    None,
    /// For a dry run, whose requests a run that watches the servers would take for a host's.
    Shared,
    Exclusive,
}

pub(super) struct ResizeJournal {
    path: PathBuf,
    change: String,
    /// The file that has the name now, for the sake of its lock.
    file: Option<File>,
}

impl ResizeJournal {
    /// Locks and reads the file, if there is one, and changes nothing.
    pub(super) fn open(path: &Path, fingerprint: [u8; 32], how: Lock) -> Result<(Self, Standing)> {
        let mut journal = Self {
            path: path.to_owned(),
            change: fingerprint.map(|byte| format!("{byte:02x}")).concat(),
            file: None,
        };
        let bytes = journal.read(how);
        let standing = bytes.and_then(|bytes| Standing::decode(&bytes, &journal.change));
        let standing = standing.map_err(|error| journal.named(error))?;
        Ok((journal, standing))
    }

    fn read(&mut self, how: Lock) -> Result<Vec<u8>> {
        let (failed, mut bytes) = (|cause| Error::io(&cause), Vec::new());
        let to_write = how == Lock::Exclusive;
        let Some(file) = open_existing(&self.path, to_write)? else {
            return Ok(bytes);
        };
        if how != Lock::None {
            lock(&file, to_write)?;
            // A run that has just replaced the file no longer locks the one that was opened.
            if !private_file::has_name(&file, &self.path).map_err(failed)? {
                return Err(in_use());
            }
        }
        let mut start = (&file).take(limits::FILE_BYTES as u64 + 1);
        start.read_to_end(&mut bytes).map_err(failed)?;
        self.file = Some(file);
        Ok(bytes)
    }

    /// Returns once it is on the disk.
    pub(super) fn save(&mut self, standing: &Standing) -> Result<()> {
        let saved = self.replace(&standing.encode(&self.change));
        saved.map_err(|error| self.named(error))
    }

    fn replace(&mut self, bytes: &[u8]) -> Result<()> {
        let file = match self.file.take() {
            Some(file) => file,
            None => {
                let file =
                    private_file::create(&self.path).map_err(|cause| match cause.kind() {
                        ErrorKind::AlreadyExists => in_use(),
                        _ => Error::io(&cause).within("it can't be made"),
                    })?;
                lock(&file, true)?;
                file
            }
        };
        private_file::keep(&file, &self.path).map_err(|cause| Error::io(&cause))?;
        atomic::write(&self.path, bytes).map_err(|cause| no_room(&cause))?;
        // The lock stayed with the file that was replaced. Whoever takes the new one first goes on.
        match self.read(Lock::Exclusive)? == bytes {
            true => Ok(()),
            false => Err(in_use()),
        }
    }

    pub(super) fn named(&self, error: Error) -> Error {
        error.within(format!("journal {}", self.path.display()))
    }
}
