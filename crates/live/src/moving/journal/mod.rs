//! The write-ahead file that accounts for every copy.

mod frame;
mod history;
mod record;

use std::fs::{File, TryLockError};
use std::io::{self, BufReader, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

#[cfg(fuzzing)]
pub(crate) use frame::{FIRST_LINE, framed};
pub(crate) use history::{Event, History};
pub(crate) use record::{Copied, JournalOp, JournalStage, Record, ServerPair, ServerSnapshot};
use shardhash_core::{Error, Result};

use super::job::locked;
use super::routes::Routes;
use crate::private_file;

pub(super) struct Journal {
    /// As it was when it was opened.
    pub(super) history: History,
    path: PathBuf,
    fingerprint: [u8; 32],
    /// Locked for as long as it is open.
    file: Option<File>,
    /// After a failed write the file may end in half a record, and nothing may follow that.
    failure: Mutex<Option<Error>>,
}

impl Journal {
    /// Locks and reads the file, if there is one, and changes nothing.
    pub(super) fn open(
        path: &Path,
        routes: &Routes,
        to_write: bool,
        take: impl FnMut(Event),
    ) -> Result<Self> {
        let mut journal = Self {
            history: History::default(),
            path: path.to_owned(),
            fingerprint: routes.fingerprint(),
            file: None,
            failure: Mutex::new(None),
        };
        let read = || {
            match path.metadata() {
                Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
                Ok(found) if !found.is_file() => {
                    return Err(Error::invalid(
                        "it is not a regular file; give a new file's name",
                    ));
                }
                _ => {}
            }
            let file = File::options().read(true).write(to_write).open(path);
            let file = file.map_err(|cause| Error::io(&cause))?;
            lock(&file, to_write)?;
            let (reader, servers) = (BufReader::new(&file), routes.servers.len());
            let history = History::read(reader, &journal.fingerprint, servers, take)?;
            Ok(Some((file, history)))
        };
        if let Some((file, history)) = read().map_err(|error| journal.named(error))? {
            (journal.file, journal.history) = (Some(file), history);
        }
        Ok(journal)
    }

    pub(super) fn existing(self) -> Result<Self> {
        match self.history.end {
            0 => Err(self.named(Error::invalid(
                "no warm has begun it; give the file that warm wrote",
            ))),
            _ => Ok(self),
        }
    }

    /// Makes the file, or cuts off its torn end, so that it can be written to.
    pub(super) fn begin(&mut self) -> Result<()> {
        self.prepare().map_err(|error| self.named(error))?;
        match self.history.end {
            0 => self.commit(&Record::Change(&self.fingerprint)),
            _ => Ok(()),
        }
    }

    fn prepare(&mut self) -> Result<()> {
        let failed = |cause| Error::io(&cause);
        let file = match &mut self.file {
            Some(file) => file,
            none => {
                let file = private_file::create(&self.path).map_err(failed)?;
                lock(&file, true)?;
                // Another run can have come and gone between those two steps.
                if file.metadata().map_err(failed)?.len() > 0 {
                    return Err(in_use());
                }
                none.insert(file)
            }
        };
        private_file::keep(file, &self.path).map_err(failed)?;
        file.set_len(self.history.end).map_err(failed)?;
        if file.seek(SeekFrom::End(0)).map_err(failed)? == 0 {
            file.write_all(frame::FIRST_LINE).map_err(failed)?;
        }
        Ok(())
    }

    /// Appends a record that it is safe to lose.
    pub(super) fn note(&self, record: &Record) -> Result<()> {
        let frame = frame::framed(&record.encode());
        let mut failure = locked(&self.failure);
        if failure.is_none() {
            *failure = self
                .file()
                .write_all(&frame)
                .err()
                .map(|cause| self.unwritten(&cause));
        }
        failure.clone().map_or(Ok(()), Err)
    }

    /// Appends a record, and returns once it is on the disk.
    pub(super) fn commit(&self, record: &Record) -> Result<()> {
        self.note(record)?;
        // Outside the lock, so that threads share the wait.
        let synced = self.file().sync_data();
        let mut failure = locked(&self.failure);
        if let Err(cause) = synced {
            failure.get_or_insert(self.unwritten(&cause));
        }
        failure.clone().map_or(Ok(()), Err)
    }

    fn file(&self) -> &File {
        self.file.as_ref().expect("`begin` comes before any write")
    }

    fn unwritten(&self, cause: &io::Error) -> Error {
        self.named(Error::io(cause).within("it can't be written; make room, and run again"))
    }

    pub(super) fn named(&self, error: Error) -> Error {
        error.within(format!("journal {}", self.path.display()))
    }
}

fn lock(file: &File, to_write: bool) -> Result<()> {
    let locked = match to_write {
        true => file.try_lock(),
        false => file.try_lock_shared(),
    };
    locked.map_err(|refusal| match refusal {
        TryLockError::WouldBlock => in_use(),
        TryLockError::Error(cause) => Error::io(&cause),
    })
}

fn in_use() -> Error {
    Error::invalid("another run is using it; wait for that to end")
}
