//! Lists every server's keys before anything is written, and checks that the change explains them.

use std::sync::Mutex;

use shardhash_core::Result;

use super::MoveVerdict;
use super::job::{MoveJob, locked};
use super::routes::Owners;
use crate::dump::{self, KeyUsage, Watch};

/// Earlier changes leave some strays. Wrong settings misplace a quarter of the keys, or more.
const MOST_STRAYS: f64 = 0.1;
/// A key is in use if it was last touched at most so many seconds ago.
const RECENT_SECONDS: u32 = 60;

/// A key on a server where one of the two clusters puts it, or both.
pub(super) struct ListedKey<'a> {
    pub(super) key: &'a [u8],
    pub(super) holder: usize,
    pub(super) used: KeyUsage,
    pub(super) old: &'a Owners,
    pub(super) new: &'a Owners,
}

impl ListedKey<'_> {
    /// Only a yes is sure, since the time that a server records is an upper bound.
    pub(super) fn was_just_read(&self) -> bool {
        self.used.was_read && self.used.idle.is_some_and(|idle| idle <= RECENT_SECONDS)
    }
}

#[derive(Default)]
pub(super) struct Survey {
    explained: u64,
    pub(super) strays: u64,
    pub(super) skipped: u64,
    /// By position, the highest CAS value on the server.
    pub(super) newest: Vec<u64>,
}

impl Survey {
    /// `note` must be quick: a dump that waits holds up memcached's crawler, and can make 1.6.19
    /// to 1.6.43 overrun a buffer. Nothing is listed if any server is unfit.
    pub(super) fn take(
        job: &MoveJob,
        watch: Watch,
        note: impl FnMut(ListedKey) + Send,
    ) -> Result<Self> {
        for (at, server_stats) in job.server_stats.iter().enumerate() {
            if let Err(problem) = server_stats {
                job.blame(at, problem.clone());
            }
        }
        let survey = Self {
            newest: vec![0; job.server_stats.len()],
            ..Self::default()
        };
        if job.has_problems() {
            return Ok(survey);
        }
        let shared = Mutex::new((survey, note));
        let sort = |holder: usize, keys: &[&[u8]], uses: &[KeyUsage]| {
            let owners = Vec::from_iter(job.routes.owners(keys));
            let (survey, note) = &mut *locked(&shared);
            for ((&key, &used), owners) in keys.iter().zip(uses).zip(&owners) {
                survey.newest[holder] = survey.newest[holder].max(used.cas);
                match owners {
                    None => survey.skipped += 1,
                    Some([old, new]) if old.contains(&holder) || new.contains(&holder) => {
                        survey.explained += 1;
                        note(ListedKey {
                            key,
                            holder,
                            used,
                            old,
                            new,
                        });
                    }
                    Some(_) => survey.strays += 1,
                }
            }
        };
        for dumped in dump::dump(&job.routes.servers, job.access, None, watch, &sort)? {
            if let Some(problem) = dumped.problem {
                job.blame(dumped.index, problem);
            }
        }
        Ok(std::mem::take(&mut locked(&shared).0))
    }

    /// Whether the two clusters are a true account of the keys.
    pub(super) fn verdict(&self) -> MoveVerdict {
        match self.explained + self.strays {
            0 if self.skipped > 0 => MoveVerdict::Unexplained,
            placed if self.strays as f64 > MOST_STRAYS * placed as f64 => MoveVerdict::Unexplained,
            _ => MoveVerdict::Complete,
        }
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let (strays, skipped, placed) = (self.strays, self.skipped, self.explained + self.strays);
        let mut warnings = Vec::new();
        if strays > 0 {
            warnings.push(format!(
                "{strays} of {placed} keys are where neither cluster puts them, and are left \
                 alone; `shardhash detect` finds the settings that wrote them, a sweep of an \
                 earlier change removes what that left, and a prefix leaves other applications out"
            ));
        }
        if skipped > 0 {
            warnings.push(format!(
                "{skipped} keys are left alone, since they lack the prefix, are digests of longer \
                 keys, or are binary and longer than 186 bytes"
            ));
        }
        warnings
    }
}
