//! What a check found, and the verdict that follows.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::fmt;

use shardhash_core::Server;
use shardhash_detect::coverage::Missing;

use super::counter::Totals;
use super::deletion::DeletionOutcome;
use super::key_checker::KeyChecker;
use crate::{Access, Problem, ProblemKind};

/// A server without keys is let off if chance alone leaves it so at least this often.
const PLAUSIBLY_EMPTY: f64 = 0.01;

/// The outcome of [`verify`](super::verify) in a word.
///
/// No misplaced keys is not yet a pass. This server is empty, so it proves nothing:
///
/// ```
/// use shardhash::live::{Access, Verdict, VerifyOptions, verify};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, [4]);
/// let found = verify(&shardhash::Cluster::new(["127.0.1.4"])?, &access, VerifyOptions::new())?;
/// assert_eq!((found.misplaced, found.verdict), (0, Verdict::Unchecked));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Every server was read, and every key checked is in its place, but for those that are allowed
    /// or were deleted.
    Pass,
    /// Some keys are misplaced, whether or not every server could be read.
    Misplaced,
    /// No key was found misplaced, but a server has a problem, no key was checked, or the keys fall
    /// in so few clumps that a wrong configuration would place them too.
    Unchecked,
    /// No key was found misplaced, but the keys show that a server is missing from the list.
    Incomplete,
}

impl Verdict {
    /// The name that JSON and Python use, such as `pass`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Misplaced => "misplaced",
            Self::Unchecked => "unchecked",
            Self::Incomplete => "incomplete",
        }
    }
}

shardhash_core::serialize_by_name!(Verdict);

/// What [`verify`](super::verify) found. It prints as a sentence.
///
/// ```
/// use shardhash::live::{Access, Verdict, VerifyOptions, verify};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// // The servers were filled with `ketama_weighted`, and this leaves it out.
/// let cluster = shardhash::Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
/// let found = verify(&cluster, &access, VerifyOptions::new())?;
/// assert_eq!((found.verdict, found.misplaced, found.checked), (Verdict::Misplaced, 191, 300));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
#[must_use]
pub struct Verification {
    /// The outcome. Go by this: no misplaced keys can also mean that none were read.
    pub verdict: Verdict,
    /// Keys whose place was checked, misplaced ones included. Each replica counts.
    pub checked: u64,
    /// Keys on a server where the client would not look for them.
    pub misplaced: u64,
    /// Those of the misplaced keys that have gone unused while the configuration was in use.
    pub leftovers: u64,
    /// Those of the misplaced keys that were deleted.
    pub deleted: u64,
    /// The estimated share of all keys that servers outside the list hold. It is 0 if one more
    /// server would have shown, among the most recent keys too, and `None` if they can't tell.
    pub missing_share: Option<f64>,
    /// Keys that were read but not checked, such as those without the prefix.
    pub skipped: u64,
    /// One for each address that is not marked down, in the cluster's order.
    pub servers: Vec<ServerCheck>,
    /// What weakens the result without changing the verdict.
    pub warnings: Vec<String>,
    /// The seconds for which the leftovers have been unused, at least.
    #[serde(skip)]
    quiet_for: u32,
    /// Why keys that are all in their place are no pass.
    #[serde(skip)]
    doubt: Option<String>,
    #[serde(skip)]
    leniency: Leniency,
}

/// What lets a check pass with misplaced keys.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Leniency {
    pub(super) max_misplaced: Option<f64>,
    pub(super) deletion: DeletionOutcome,
}

// The share is never NaN.
impl Eq for Verification {}

/// One server's part of a [`Verification`].
///
/// ```
/// use shardhash::live::{Access, VerifyOptions, verify};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let cluster = builder.behavior("ketama_weighted", true).build()?;
/// let found = verify(&cluster, &access, VerifyOptions::new())?;
/// let keys_on_each: Vec<u64> = found.servers.iter().map(|server| server.checked).collect();
/// assert_eq!(keys_on_each, [114, 104, 82]);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct ServerCheck {
    /// The server, as the cluster names it.
    pub server: Server,
    /// As [`Verification::checked`].
    pub checked: u64,
    /// As [`Verification::misplaced`].
    pub misplaced: u64,
    /// As [`Verification::leftovers`].
    pub leftovers: u64,
    /// As [`Verification::skipped`].
    pub skipped: u64,
    /// Whether the server has more keys than the sample took.
    pub sampled: bool,
    /// The first few misplaced keys.
    pub examples: Vec<MisplacedKey>,
    /// Why the server could not be checked. The counts cover what it sent until then.
    pub problem: Option<Problem>,
}

/// A key that was found on the wrong server.
///
/// ```
/// use shardhash::live::{Access, VerifyOptions, verify};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// // The servers were filled with `ketama_weighted`, and this leaves it out.
/// let cluster = shardhash::Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
/// let second = &verify(&cluster, &access, VerifyOptions::new())?.servers[1];
/// let misplaced = &second.examples[0];
/// assert_eq!(misplaced.key, b"user:1");
/// assert_eq!(misplaced.expected.as_ref().unwrap().host(), "127.0.1.3");
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct MisplacedKey {
    /// The key as it is stored, prefix included.
    #[serde(flatten, serialize_with = "shardhash_core::report::key")]
    pub key: Vec<u8>,
    /// Where the cluster puts it, if anywhere.
    pub expected: Option<Server>,
}

impl ServerCheck {
    pub(super) fn new(server: &Server) -> Self {
        Self {
            server: server.clone(),
            checked: 0,
            misplaced: 0,
            leftovers: 0,
            skipped: 0,
            sampled: false,
            examples: Vec::new(),
            problem: None,
        }
    }
}

impl Verification {
    /// How many strays the guards let go, in a dry run too.
    #[doc(hidden)]
    pub fn deletable(&self) -> u64 {
        self.leniency.deletion.deletable
    }

    /// Why the other strays stay.
    #[doc(hidden)]
    pub fn refusal(&self) -> Option<&str> {
        self.leniency.deletion.refusal.as_deref()
    }

    pub(super) fn new(
        key_checker: &KeyChecker,
        access: &Access,
        totals: Totals,
        leniency: Leniency,
    ) -> Self {
        let read = totals.read;
        let missing_share = totals
            .coverage
            .and_then(|coverage| coverage.missing.share());
        let total = |count: fn(&ServerCheck) -> u64| read.iter().map(|(_, c)| count(c)).sum();
        let checked: u64 = total(|check| check.checked);
        let misplaced: u64 = total(|check| check.misplaced);
        let leftovers: u64 = total(|check| check.leftovers);
        let skipped: u64 = total(|check| check.skipped);
        // After a sample the number of keys is unknown, and could be any.
        let sampled = read.iter().any(|(dumped, _)| dumped.sampled);
        let keys = if sampled { f64::MAX } else { checked as f64 };
        let shares = LazyCell::new(|| key_checker.shares());

        let (mut servers, mut warnings) = (Vec::new(), Vec::new());
        for (dumped, mut check) in read {
            warnings.extend(dumped.warning(&check.server));
            if dumped.has_moved_items && check.misplaced > check.leftovers {
                warnings.push(format!(
                    "the slab mover of {} has moved keys, which then look newly used, so more of \
                     its misplaced keys may be leftovers",
                    check.server
                ));
            }
            (check.sampled, check.problem) = (dumped.sampled, dumped.problem);
            if check.checked == 0 && check.problem.is_none() {
                let share = shares[dumped.index].min(1.0);
                if checked > 0 && leniency.max_misplaced.is_some() {
                    warnings.push(format!(
                        "{} has no keys to check, as after a restart",
                        check.server
                    ));
                } else if checked == 0 || (1.0 - share).powf(keys) < PLAUSIBLY_EMPTY {
                    check.problem = Some(emptiness(&check, share));
                } else {
                    let server = &check.server;
                    warnings.push(format!(
                        "{server} has no keys to check, which its share of so few keys allows"
                    ));
                }
            }
            servers.push(check);
        }
        warnings.extend(shared_routes(&servers, access));
        if skipped > 0 {
            let why = key_checker.why_skipped();
            warnings.push(format!("{skipped} keys were skipped: {why}"));
        }
        if key_checker.allows_anything() {
            warnings.push("every key belongs on every server, so any hash would pass".to_owned());
        }
        let coverage = totals.coverage;
        let is_deceptive = coverage.is_some_and(|coverage| coverage.is_deceptive());
        // The keys that a sample didn't reach are as often misplaced, and were not deleted.
        let left = misplaced
            - if sampled {
                0
            } else {
                leniency.deletion.deleted
            };
        let is_allowed =
            |max: f64| left as f64 / checked.max(1) as f64 <= max * (1.0 + f64::EPSILON);
        let faults = if leniency.max_misplaced.is_some_and(is_allowed) {
            0
        } else {
            left
        };
        let verdict = match faults {
            0 if missing_share.is_some_and(|share| share > 0.0) => Verdict::Incomplete,
            0 if is_deceptive || servers.iter().any(|check| check.problem.is_some()) => {
                Verdict::Unchecked
            }
            0 => Verdict::Pass,
            _ => Verdict::Misplaced,
        };
        if let Some(coverage) = coverage.filter(|_| verdict == Verdict::Pass) {
            let more = if sampled {
                "; a larger sample might show more"
            } else {
                ""
            };
            warnings.extend(coverage.warning().map(|warning| warning + more));
        }
        Self {
            verdict,
            checked,
            misplaced,
            leftovers,
            deleted: leniency.deletion.deleted,
            leniency,
            missing_share,
            skipped,
            servers,
            warnings,
            quiet_for: totals.quiet_for,
            doubt: coverage
                .filter(|_| is_deceptive && faults == 0)
                .map(|coverage| coverage.doubt()),
        }
    }
}

fn emptiness(check: &ServerCheck, share: f64) -> Problem {
    let fix = match (check.skipped, check.sampled) {
        (0, _) => "check that the clients use it, and that it was not just restarted or flushed",
        (_, true) => "all in the sample were skipped, so check the prefix or take a larger sample",
        (_, false) => "all that it has were skipped, so check the prefix",
    };
    let percent = share * 100.0;
    let message = format!("no keys to check, where {percent:.1}% of all belong; {fix}");
    Problem::new(ProblemKind::Empty, message)
}

fn shared_routes(servers: &[ServerCheck], access: &Access) -> Vec<String> {
    let mut reached = HashMap::new();
    let shared = servers.iter().filter_map(|ServerCheck { server, .. }| {
        let route = access.route(server);
        let other = reached.insert(route.address(), server)?;
        Some(format!(
            "{other} and {server} were both read at {route}; give each its own tunnel"
        ))
    });
    shared.collect()
}

/// Rounded down, in a unit of which there are at least two.
fn in_words(seconds: u32) -> String {
    let units = [(86_400, "days"), (3600, "hours"), (60, "minutes")];
    let unit = units.into_iter().find(|(length, _)| seconds >= 2 * length);
    let (length, name) = unit.unwrap_or((1, "seconds"));
    format!("{} {name}", seconds / length)
}

impl fmt::Display for Verification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (checked, misplaced, all) = (self.checked, self.misplaced, self.servers.len());
        let failed = self.servers.iter().filter(|s| s.problem.is_some()).count();
        let keys = match self.servers.iter().any(|check| check.sampled) {
            true => "sampled keys",
            false => "keys",
        };
        match self.verdict {
            _ if misplaced > 0 => write!(f, "{misplaced} of {checked} {keys} are misplaced"),
            Verdict::Unchecked if checked == 0 => write!(f, "no keys were checked"),
            Verdict::Unchecked => write!(f, "none of {checked} {keys} is misplaced"),
            _ => {
                write!(f, "all {checked} {keys} are in their place")
            }
        }?;
        if let Some(max) = self
            .leniency
            .max_misplaced
            .filter(|_| misplaced > self.deleted)
        {
            let how = if self.verdict == Verdict::Misplaced {
                "more than"
            } else {
                "within"
            };
            write!(f, ", {how} the {}% allowed", (max * 1e12).round() / 1e10)?;
        }
        let unused = format!("unused for at least {}", in_words(self.quiet_for));
        match (self.leftovers, misplaced - self.leftovers) {
            (0, _) => Ok(()),
            (_, 0) => write!(f, "; they are leftovers, {unused}"),
            (old, _) => write!(
                f,
                "; {old} are leftovers, {unused}, and the rest were used since"
            ),
        }?;
        if self.deleted > 0 {
            write!(f, "; deleted {}", self.deleted)?;
            if self.servers.iter().any(|check| check.sampled) {
                write!(f, ", but the keys outside the sample may have more")?;
            }
        }
        if let Some(refusal) = self.refusal() {
            write!(f, "; {refusal}")?;
        }
        if let Some(share) = self.missing_share.filter(|&share| share > 0.0) {
            let joint = if misplaced == 0 { ", but" } else { "; also," };
            write!(f, "{joint} {}", Missing::explain(share))?;
        }
        if let Some(doubt) = &self.doubt {
            write!(f, ", but {doubt}")?;
        }
        if failed > 0 {
            write!(f, "; {failed} of {all} servers could not be checked")?;
        }
        Ok(())
    }
}
