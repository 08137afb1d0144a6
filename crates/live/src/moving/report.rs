//! What a warm or a sweep did, or would do.

use std::fmt;

use shardhash_core::Server;

use crate::Problem;

pub(super) const UNEXPLAINED: &str =
    "the two clusters don't explain the keys on the servers, so nothing was written";

/// The outcome of a warm or a sweep in a word.
///
/// A dry run finds out that `old` is not what filled the servers:
///
/// ```
/// use shardhash::live::{Access, MoveOptions, MoveVerdict, warm};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=4);
/// // The clients have `ketama_weighted`, and this leaves it out.
/// let old = shardhash::Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
/// let new = old.changed(&shardhash::Change::new().add_server("127.0.1.4"))?;
/// assert_eq!(warm(&old, &new, &access, MoveOptions::new())?.verdict, MoveVerdict::Unexplained);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MoveVerdict {
    /// The work was done or, in a dry run, can be. No outdated value is known to be in reach of
    /// the clients.
    Complete,
    /// Nothing was written, since too many keys are where neither cluster puts them.
    Unexplained,
    /// Clients already use the new cluster, so no more keys are copied.
    Switched,
    /// A server has a problem, or a finish could not be recorded.
    #[default]
    Incomplete,
    /// Nothing was copied, since the new servers hold values that the journal doesn't know.
    Leftovers,
    /// Nothing was written, since clients use the keys that a sweep would delete, or the leftovers
    /// that a warm has found.
    InUse,
    /// Nothing was swept, since the new servers may hold outdated values, which a finish deletes.
    Outdated,
    /// The journal had lost track of values on the new servers. They were deleted, and another
    /// finish closes it.
    CutShort,
}

impl MoveVerdict {
    /// The name that JSON and Python use, such as `complete`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Complete => "complete",
            Self::Unexplained => "unexplained",
            Self::Switched => "switched",
            Self::Incomplete => "incomplete",
            Self::Leftovers => "leftovers",
            Self::InUse => "in_use",
            Self::Outdated => "outdated",
            Self::CutShort => "cut_short",
        }
    }
}

shardhash_core::serialize_by_name!(MoveVerdict);

/// What [`warm`](super::warm) or [`finish_warm`](super::finish_warm) did; in a dry run, what it
/// would do. Each replica counts as a key. It prints as a sentence.
///
/// ```
/// use shardhash::live::{Access, MoveOptions, MoveVerdict, warm};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=4);
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let old = builder.behavior("ketama_weighted", true).build()?;
/// let new = old.changed(&shardhash::Change::new().add_server("127.0.1.4"))?;
/// let plan = warm(&old, &new, &access, MoveOptions::new())?;
/// assert_eq!((plan.verdict, plan.copied), (MoveVerdict::Complete, 71), "{plan}");
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
#[must_use]
pub struct Warming {
    /// The outcome.
    pub verdict: MoveVerdict,
    /// False for a dry run.
    pub applied: bool,
    /// Whether the journal is finished.
    pub finished: bool,
    /// Keys that were copied for the first time.
    pub copied: u64,
    /// Copies that were replaced, since their source had changed.
    pub refreshed: u64,
    /// Values that were deleted from their new server, since nothing showed them to be current.
    pub removed: u64,
    /// Copies that are still the same as their source.
    pub unchanged: u64,
    /// Keys that a client has written on their new server, and that are left alone.
    pub overwritten: u64,
    /// Copies that were deleted, evicted or expired, and that are not made again.
    pub vanished: u64,
    /// Keys that were not copied, since clients may already use the new cluster.
    pub withheld: u64,
    /// Keys that were not copied, since they were gone, invalidated or about to expire.
    pub expired: u64,
    /// Keys that were not copied, since they are past their new server's item size.
    pub too_large: u64,
    /// Values on their new server that the journal can't account for, and that are left alone.
    pub leftovers: u64,
    /// Keys that are where neither cluster puts them.
    pub strays: u64,
    /// Keys that lack the prefix, or can't be placed or named in their stored form.
    pub skipped: u64,
    /// All the keys that move, whether or not they are copied yet. Empty when finishing.
    pub transfers: Vec<Transfer>,
    /// Each address of either cluster, with the keys that it was still to gain.
    pub servers: Vec<ServerLoad>,
    /// What to know, and for a verdict other than `Complete` what to do.
    pub warnings: Vec<String>,
}

/// What [`sweep`](super::sweep) did. It prints as a sentence.
///
/// ```
/// use shardhash::live::{Access, MoveOptions, sweep};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=4);
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let old = builder.behavior("ketama_weighted", true).build()?;
/// let new = old.changed(&shardhash::Change::new().add_server("127.0.1.4"))?;
/// let plan = sweep(&old, &new, &access, MoveOptions::new())?;
/// assert_eq!((plan.keys, plan.recently_read), (71, 0));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
#[must_use]
pub struct Sweeping {
    /// The outcome.
    pub verdict: MoveVerdict,
    /// False for a dry run.
    pub applied: bool,
    /// Keys on a server where the old cluster puts them and the new one doesn't.
    pub keys: u64,
    /// The memory that those take.
    pub bytes: u64,
    /// How many of them were deleted: none in a dry run.
    pub deleted: u64,
    /// How many of them, at least, were in use in the last minute.
    pub recently_read: u64,
    /// As [`Warming::strays`].
    pub strays: u64,
    /// As [`Warming::skipped`].
    pub skipped: u64,
    /// Each address of either cluster, with the keys that it was to lose.
    pub servers: Vec<ServerLoad>,
    /// What to know, and for a verdict other than `Complete` what to do.
    pub warnings: Vec<String>,
}

/// The keys that move from one server to another.
///
/// ```
/// use shardhash::live::{Access, MoveOptions, warm};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=4);
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let old = builder.behavior("ketama_weighted", true).build()?;
/// let new = old.changed(&shardhash::Change::new().add_server("127.0.1.4"))?;
/// let transfers = warm(&old, &new, &access, MoveOptions::new())?.transfers;
/// let first = transfers.iter().find(|one| one.source.host() == "127.0.1.1").unwrap();
/// assert_eq!((first.target.host(), first.keys), ("127.0.1.4", 29));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Transfer {
    /// Their server in the old cluster.
    pub source: Server,
    /// Their server in the new one.
    pub target: Server,
    /// How many they are.
    pub keys: u64,
    /// The memory that they take, with their keys and memcached's own bytes.
    pub bytes: u64,
}

/// The keys that one server gains in a warm, or loses in a sweep.
///
/// ```
/// use shardhash::live::{Access, MoveOptions, warm};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=4);
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let old = builder.behavior("ketama_weighted", true).build()?;
/// let new = old.changed(&shardhash::Change::new().add_server("127.0.1.4"))?;
/// // Will the new server hold what it is to gain?
/// let added = &warm(&old, &new, &access, MoveOptions::new())?.servers[3];
/// assert_eq!((added.keys, added.has_room), (71, Some(true)));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct ServerLoad {
    /// The server.
    pub server: Server,
    /// How many they are.
    pub keys: u64,
    /// As [`Transfer::bytes`].
    pub bytes: u64,
    /// Whether it can gain them without evicting. `None` if it gains none, or if that depends on
    /// the item sizes that its free memory is set aside for.
    pub has_room: Option<bool>,
    /// What kept the work on it from being done.
    pub problem: Option<Problem>,
}

impl fmt::Display for Warming {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (copied, refreshed, removed) = (self.copied, self.refreshed, self.removed);
        let work = match (self.applied, self.finished) {
            (true, true) => format!("removed {removed} outdated copies; the journal is finished"),
            (true, _) => {
                format!("copied {copied} keys, refreshed {refreshed} and removed {removed}")
            }
            _ => format!("would copy {copied} keys, refresh {refreshed} and remove {removed}"),
        };
        sum_up(f, &work, self.verdict, &self.servers)
    }
}

impl fmt::Display for Sweeping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let work = match self.applied {
            true => format!("deleted {} keys", self.deleted),
            false => format!("would delete {} keys", self.keys),
        };
        sum_up(f, &work, self.verdict, &self.servers)
    }
}

fn sum_up(
    f: &mut fmt::Formatter<'_>,
    work: &str,
    verdict: MoveVerdict,
    servers: &[ServerLoad],
) -> fmt::Result {
    match verdict {
        MoveVerdict::Complete => f.write_str(work),
        MoveVerdict::Unexplained => f.write_str(UNEXPLAINED),
        MoveVerdict::Switched => write!(
            f,
            "{work}; clients use the new cluster, so finish the journal"
        ),
        MoveVerdict::Leftovers => {
            f.write_str("the new servers hold values that may be outdated, so nothing was copied")
        }
        MoveVerdict::InUse => f.write_str("clients use those keys, so nothing was written"),
        MoveVerdict::Outdated => f.write_str(
            "the new servers may hold outdated values, so nothing was deleted; finish the journal",
        ),
        MoveVerdict::CutShort => write!(f, "{work}; the journal was cut short, so finish it again"),
        MoveVerdict::Incomplete => match servers.iter().filter(|s| s.problem.is_some()).count() {
            0 => write!(f, "{work}; the journal can't be written"),
            failed => {
                let all = servers.len();
                write!(f, "{work}; {failed} of {all} servers have a problem")
            }
        },
    }
}
