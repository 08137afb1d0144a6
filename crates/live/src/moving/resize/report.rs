//! Where a resize stands, and what one run did or would do.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;
use shardhash_core::{Server, Side, Stage};

use super::journal::Standing;
use super::step::Work;
use crate::moving::job::MoveJob;
use crate::moving::report::UNEXPLAINED;
use crate::moving::{MoveVerdict, ServerLoad};

const SERVERS_NAMED: usize = 5;

/// What [`resize`](super::resize) did; in a dry run, what it would do. It prints as a sentence.
#[derive(Clone, Debug, Serialize)]
#[must_use]
pub struct Resizing {
    /// The outcome.
    pub verdict: MoveVerdict,
    /// False for a dry run.
    pub applied: bool,
    /// The stage that was given, or else the journal's.
    pub stage: Stage,
    /// The end that the resize is heading for.
    pub towards: Side,
    /// Whether the journal now has the work at this stage as done.
    pub done: bool,
    /// The stage to deploy, if the work is done and this is not the end.
    pub next: Option<Stage>,
    /// What the servers' logs showed, if they were asked.
    pub hosts: Option<Hosts>,
    /// Keys that were copied to their other server.
    pub copied: u64,
    /// Values that were deleted from their other server.
    pub removed: u64,
    /// At a stage that reads both sides, the keys that are only on the one that is being left.
    pub remaining: Option<u64>,
    /// The servers that this run emptied.
    pub flushed: Vec<Server>,
    /// The servers that keep values which could not be swept.
    pub outdated: Vec<Server>,
    /// Each address of either side, with the keys that it was to gain in a copy or lose in a sweep.
    pub servers: Vec<ServerLoad>,
    /// What to know, and for a verdict other than `Complete` what to do.
    pub warnings: Vec<String>,
    /// `None` if only the journal was read.
    #[serde(skip)]
    pub(super) work: Option<Work>,
}

/// Whether any host is still at the last stage.
#[derive(Clone, Debug, Serialize)]
pub struct Hosts {
    /// For programs.
    pub answer: HostsAnswer,
    /// What was seen, or why nothing could be.
    pub text: String,
}

/// The answer in [`Hosts`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum HostsAnswer {
    /// A request was seen that no host at this stage makes.
    Sign,
    /// None was, among requests that would have shown it.
    NoSign,
    /// The servers don't show it.
    CannotTell,
}

impl Resizing {
    pub(super) fn of(job: &MoveJob, standing: &Standing) -> Self {
        let mut report = Self {
            verdict: MoveVerdict::Complete,
            applied: job.apply,
            stage: standing.stage,
            towards: standing.towards,
            done: false,
            next: None,
            hosts: None,
            copied: 0,
            removed: 0,
            remaining: None,
            flushed: Vec::new(),
            outdated: Vec::new(),
            servers: Vec::new(),
            warnings: Vec::new(),
            work: None,
        };
        report.follow(job, standing);
        report
    }

    pub(super) fn follow(&mut self, job: &MoveJob, standing: &Standing) {
        let is_outdated = |server: &&Server| standing.outdated.contains(&server.machine());
        self.outdated = job
            .routes
            .servers
            .iter()
            .filter(is_outdated)
            .cloned()
            .collect();
        self.done = standing.done;
        self.next = standing
            .stage
            .towards(standing.towards)
            .filter(|_| self.done);
    }

    /// Whether the counts in `servers` are of keys to gain.
    pub fn has_gains(&self) -> bool {
        self.work == Some(Work::Fill)
    }

    fn work_in_words(&self) -> String {
        let (copied, removed, left) = (self.copied, self.removed, self.towards.other());
        let keys = match (self.work, self.applied, self.remaining) {
            (None, ..) if self.done => "its work is done".to_owned(),
            (None, ..) => "its work is not done".to_owned(),
            (Some(Work::Fill), true, _) => format!("copied {copied} keys and removed {removed}"),
            (Some(Work::Fill), ..) => format!("would copy {copied} keys and remove {removed}"),
            (Some(Work::Sweep), true, _) => format!("removed {removed} keys that have moved"),
            (Some(Work::Sweep), ..) => format!("would remove {removed} keys that have moved"),
            (.., Some(0)) => format!("no key that moves is left only on the {left} side"),
            (.., Some(keys)) => format!(
                "{keys} keys that move are still only on the {left} side, and each will miss once"
            ),
            _ => "there is nothing to write to the servers".to_owned(),
        };
        match (self.flushed.as_slice(), self.applied) {
            ([], _) => keys,
            (flushed, true) => format!("{keys}, and flushed {}", named(flushed.iter())),
            (flushed, false) => format!("{keys}, and would flush {}", named(flushed.iter())),
        }
    }
}

impl fmt::Display for Resizing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (stage, work) = (self.stage, self.work_in_words());
        match self.verdict {
            MoveVerdict::Complete => write!(f, "at {stage}, {work}"),
            MoveVerdict::InUse => write!(f, "not every host is at {stage}, so nothing was written"),
            MoveVerdict::Unexplained => f.write_str(UNEXPLAINED),
            MoveVerdict::Leftovers => {
                if !self.flushed.is_empty() {
                    let verb = if self.applied {
                        "flushed"
                    } else {
                        "would flush"
                    };
                    write!(f, "{verb} {}; ", named(self.flushed.iter()))?;
                }
                let outdated = named(self.outdated.iter());
                write!(
                    f,
                    "outdated values may be left on {outdated}, so stay at {stage}"
                )
            }
            _ => {
                let failed = self.servers.iter().filter(|one| one.problem.is_some());
                let (failed, all) = (failed.count(), self.servers.len());
                write!(
                    f,
                    "{failed} of {all} servers have a problem, so stay at {stage}"
                )
            }
        }
    }
}

/// The first few of the servers at these positions.
pub(super) fn listed(job: &MoveJob, positions: &BTreeSet<usize>) -> String {
    named(positions.iter().map(|&at| &job.routes.servers[at]))
}

fn named<'a>(servers: impl ExactSizeIterator<Item = &'a Server>) -> String {
    let more = servers.len().saturating_sub(SERVERS_NAMED);
    let names = Vec::from_iter(servers.take(SERVERS_NAMED).map(Server::to_string)).join(", ");
    match more {
        0 => names,
        _ => format!("{names} and {more} more"),
    }
}
