//! Lists every server's keys before anything is written, and checks that the change explains them.

use std::sync::Mutex;

use shardhash_core::{Result, Side};

use super::MoveVerdict;
use super::job::MoveJob;
use super::journal::{History, ServerSnapshot};
use super::routes::{Owners, only_side};
use super::skipped::Skipped;
use super::traffic::{LastUse, is_recent};
use crate::Problem;
use crate::dump::{self, KeyUsage};
use crate::ownership::TAKES_OTHERS_KEYS;
use crate::progress::Watch;
use crate::workers::locked;

/// Earlier changes leave some strays. Wrong settings misplace a quarter of the keys, or more.
const MOST_STRAYS: f64 = 0.1;
/// A ring that gains a server moves a few keys in a hundred between the others, or none.
const MOST_RESHUFFLED: f64 = 0.1;

/// The key that a resize leaves on a server which it could not sweep. It is no client's.
pub(super) const OUTDATED_NOTE: &[u8] = b"shardhash:outdated";

/// A key on a server where one of the two clusters puts it, or both.
pub(super) struct ListedKey<'a> {
    pub(super) key: &'a [u8],
    pub(super) holder: usize,
    pub(super) used: KeyUsage,
    pub(super) old: &'a Owners,
    pub(super) new: &'a Owners,
    /// The cluster that alone looks for it here.
    pub(super) side: Option<Side>,
}

#[derive(Default)]
pub(super) struct Survey {
    explained: u64,
    /// Keys where the old cluster puts them, and those of them that move between servers that stay.
    in_old_place: u64,
    reshuffled: u64,
    pub(super) strays: u64,
    /// Strays that were written since the journal began or, without one, in the last minute.
    pub(super) new_strays: u64,
    pub(super) skipped: Skipped,
    pub(super) last_use: LastUse,
    /// By position, the highest CAS value on the server.
    newest: Vec<u64>,
    /// The servers that are fit, but didn't list all of their keys.
    pub(super) unlisted: Vec<(usize, Problem)>,
}

impl Survey {
    /// Nothing is listed if any server is unfit.
    pub(super) fn take(
        job: &MoveJob,
        history: &History,
        watch: Watch,
        note: impl FnMut(ListedKey) + Send,
    ) -> Result<Self> {
        if job.has_problems() {
            return Ok(Self::default());
        }
        let survey = Self::of_fit_servers(job, history, watch, note)?;
        survey.blame_unlisted(job);
        Ok(survey)
    }

    /// `note` must be quick: a dump that waits holds up memcached's crawler, and can make 1.6.19
    /// to 1.6.43 overrun a buffer.
    pub(super) fn of_fit_servers(
        job: &MoveJob,
        history: &History,
        watch: Watch,
        note: impl FnMut(ListedKey) + Send,
    ) -> Result<Self> {
        let servers = &job.routes.servers;
        let stays = Vec::from_iter((0..servers.len()).map(|at| job.routes.stays(at)));
        let survey = Self {
            newest: vec![0; servers.len()],
            ..Self::default()
        };
        let shared = Mutex::new((survey, note));
        let sort = |holder: usize, keys: &[&[u8]], uses: &[KeyUsage]| {
            let owners = Vec::from_iter(job.routes.owners(keys));
            let is_new = |used: KeyUsage| match history.runs.first() {
                Some(first) => job.is_newer(holder, used.cas, first),
                None => is_recent(used.idle),
            };
            let (survey, note) = &mut *locked(&shared);
            for ((&key, &used), owners) in keys.iter().zip(uses).zip(&owners) {
                survey.newest[holder] = survey.newest[holder].max(used.cas);
                match owners {
                    _ if key == OUTDATED_NOTE => {}
                    Err(why) => survey.skipped.add(key, *why),
                    Ok(owners @ [old, new]) if old.contains(&holder) || new.contains(&holder) => {
                        let side = only_side(owners, holder);
                        let seen = ListedKey {
                            key,
                            holder,
                            used,
                            old,
                            new,
                            side,
                        };
                        survey.add(job, &stays, &seen);
                        note(seen);
                    }
                    Ok(_) => {
                        survey.strays += 1;
                        survey.new_strays += u64::from(is_new(used));
                    }
                }
            }
        };
        let unfit = servers.iter().zip(&job.server_stats);
        let unfit = Vec::from_iter(unfit.filter_map(|(one, is)| is.is_err().then_some(one)));
        let (access, _) = job.access.skipping(&unfit);
        let dumps = dump::dump(servers, &access, None, job.without_listing, watch, &sort)?;
        let mut survey = std::mem::take(&mut locked(&shared).0);
        let failures = dumps.into_iter().map(|one| Some((one.index, one.problem?)));
        survey.unlisted = failures.flatten().collect();
        Ok(survey)
    }

    fn add(&mut self, job: &MoveJob, stays: &[bool], seen: &ListedKey) {
        self.explained += 1;
        self.in_old_place += u64::from(seen.side != Some(Side::New));
        if let Some(side) = seen.side {
            let are_staying = stays[seen.holder] && seen.new.iter().all(|&at| stays[at]);
            self.reshuffled += u64::from(side == Side::Old && are_staying);
            (self.last_use).add(side, seen.used, job.has_true_times(seen.holder));
        }
    }

    /// After this, no more work is done on those servers.
    pub(super) fn blame_unlisted(&self, job: &MoveJob) {
        for (at, problem) in &self.unlisted {
            job.blame(*at, problem.clone());
        }
    }

    /// The servers as this run found them. One that is unfit is like no process.
    pub(super) fn snapshots(&self, job: &MoveJob) -> Vec<ServerSnapshot> {
        let servers = job.server_stats.iter().zip(&self.newest);
        let snapshots = servers.map(|(server_stats, &newest_cas)| match server_stats {
            Ok(server_stats) => ServerSnapshot {
                process: server_stats.process,
                flushed: server_stats.flushed,
                evictions: server_stats.evictions,
                newest_cas,
            },
            Err(_) => ServerSnapshot::default(),
        });
        snapshots.collect()
    }

    /// Whether the two clusters are a true account of the keys.
    pub(super) fn verdict(&self) -> MoveVerdict {
        match self.explained + self.strays {
            0 if self.skipped.keys > 0 => MoveVerdict::Unexplained,
            placed if self.strays as f64 > MOST_STRAYS * placed as f64 => MoveVerdict::Unexplained,
            _ => MoveVerdict::Complete,
        }
    }

    /// A warning if the change moves keys as a slip in the new cluster's settings would.
    pub(super) fn reshuffle(&self, job: &MoveJob) -> Option<String> {
        let share = self.reshuffled as f64 / self.in_old_place as f64;
        let is_meant = job.routes.is_meant_to_reshuffle() || job.routes.changes_prefix();
        (share > MOST_RESHUFFLED && !is_meant).then(|| {
            format!(
                "{:.0}% of the keys move between servers that are in both clusters, so the two \
                 differ in more than their lists; check that the new cluster's settings and \
                 weights are exactly those that the clients get",
                share * 100.0
            )
        })
    }

    pub(super) fn warnings(&self, job: &MoveJob) -> Vec<String> {
        let (strays, placed) = (self.strays, self.explained + self.strays);
        let mut warnings = Vec::new();
        if strays > 0 {
            warnings.push(format!(
                "{strays} of {placed} keys are where neither cluster puts them, and are left \
                 alone; `shardhash detect` finds the settings that wrote them, a sweep of an \
                 earlier change removes what that left, and a prefix leaves other applications out"
            ));
        }
        warnings.extend(self.skipped.warnings(&job.routes));
        if placed == 0 && warnings.is_empty() && self.skipped.keys > 0 {
            warnings.push("no key starts with the prefix; give it as the servers show it".into());
        }
        if job.routes.takes_others_keys() {
            warnings.push(format!("{TAKES_OTHERS_KEYS}; a prefix leaves them out"));
        }
        warnings
    }
}
