//! The write-ahead file that accounts for every copy.

mod frame;
mod history;
mod record;

use std::fs::{File, TryLockError};
use std::io::{self, BufReader, Seek, SeekFrom, Write};
use std::mem;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

#[cfg(fuzzing)]
pub(crate) use frame::{FIRST_LINE, framed};
pub(crate) use history::{Event, Finish, History};
pub(crate) use record::{
    Account, Copied, JournalOp, JournalStage, Record, ServerPair, ServerSnapshot,
};
use shardhash_core::{Error, Result};

use super::routes::Routes;
use crate::private_file;
use crate::workers::locked;

/// How the two kinds of journal start. The number of the format follows.
pub(super) const WARM_NAME: &[u8] = b"shardhash journal ";
pub(super) const RESIZE_NAME: &[u8] = b"shardhash resize journal ";

/// What to do when a journal is lost or damaged.
const WITHOUT_JOURNAL: &str = "run warm with a new journal, which finds the copies as leftovers, \
    and says how to remove them";

pub(super) struct Journal {
    /// Where its last sound record ended when it was opened; 0 if there was none.
    end: u64,
    is_cut_short: bool,
    has_begun: bool,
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
    ) -> Result<(Self, History)> {
        let mut journal = Self {
            end: 0,
            is_cut_short: false,
            has_begun: false,
            path: path.to_owned(),
            fingerprint: routes.fingerprint(),
            file: None,
            failure: Mutex::new(None),
        };
        let read = || {
            let Some(file) = open_existing(path, to_write)? else {
                return Ok(None);
            };
            lock(&file, to_write)?;
            let (reader, servers) = (BufReader::new(&file), routes.servers.len());
            let history = History::read(reader, &journal.fingerprint, servers, take)?;
            Ok(Some((file, history)))
        };
        let (file, history) = read().map_err(|error| journal.named(error))?.unzip();
        let history = history.unwrap_or_default();
        (journal.file, journal.end) = (file, history.end);
        journal.is_cut_short = history.account == Some(Account::CutShort);
        Ok((journal, history))
    }

    pub(super) fn check_begun(&self) -> Result<()> {
        match self.end {
            0 => Err(self.named(Error::invalid(format!(
                "no warm has begun it; give the file that warm wrote, or if that is lost, \
                 {WITHOUT_JOURNAL}"
            )))),
            _ => Ok(()),
        }
    }

    /// Makes the file, or cuts off its torn end, so that it can be written to.
    pub(super) fn begin(&mut self) -> Result<()> {
        if mem::replace(&mut self.has_begun, true) {
            return Ok(());
        }
        if let Err(error) = self.prepare() {
            let error = self.named(error);
            *locked(&self.failure) = Some(error.clone());
            return Err(error);
        }
        match (self.end, self.is_cut_short) {
            (0, _) => self.commit(&Record::Change(&self.fingerprint)),
            // The torn end that showed it is gone now.
            (_, true) => self.note(&Record::Account(Account::CutShort)),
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
        file.set_len(self.end).map_err(failed)?;
        file.rewind().map_err(failed)?;
        file.write_all(frame::FIRST_LINE).map_err(|e| no_room(&e))?;
        file.seek(SeekFrom::End(0)).map(drop).map_err(failed)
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
        self.named(no_room(cause))
    }

    pub(super) fn named(&self, error: Error) -> Error {
        error.within(format!("journal {}", self.path.display()))
    }
}

/// `None` if there is no such file yet.
pub(super) fn open_existing(path: &Path, to_write: bool) -> Result<Option<File>> {
    match path.metadata() {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        Ok(found) if !found.is_file() => Err(Error::invalid(
            "it is not a regular file; give a new file's name",
        )),
        _ => {
            let file = File::options().read(true).write(to_write).open(path);
            file.map(Some).map_err(|cause| Error::io(&cause))
        }
    }
}

pub(super) fn lock(file: &File, to_write: bool) -> Result<()> {
    let locked = match to_write {
        true => file.try_lock(),
        false => file.try_lock_shared(),
    };
    locked.map_err(|refusal| match refusal {
        TryLockError::WouldBlock => in_use(),
        TryLockError::Error(cause) => Error::io(&cause),
    })
}

pub(super) fn no_room(cause: &io::Error) -> Error {
    Error::io(cause).within("it can't be written; make room, or move it, and run again")
}

pub(super) fn in_use() -> Error {
    Error::invalid("another run is using it; wait for that to end")
}
