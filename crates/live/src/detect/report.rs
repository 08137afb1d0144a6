//! What `detect` found, with what it read from each server.

use std::fmt;

use shardhash_core::Server;
use shardhash_detect::{DetectVerdict, Findings, Match, Reason, Settings, Shape, with_clusters};

use crate::Problem;

/// What was read from one server.
///
/// ```
/// use shardhash::live::{Access, DetectOptions, detect};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let found = detect(["127.0.1.1", "127.0.1.2", "127.0.1.3"], &access, DetectOptions::new())?;
/// // Was every server read, and to its end?
/// assert!(found.servers.iter().all(|server| server.problem.is_none() && !server.sampled));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct ServerSample {
    /// The server.
    pub server: Server,
    /// How many of its keys were read.
    pub checked: u64,
    /// It has more keys than that.
    pub sampled: bool,
    /// What kept it from being read.
    pub problem: Option<Problem>,
}

/// The result of [`detect`](super::detect). It prints as one sentence.
///
/// ```
/// use shardhash::live::{Access, DetectOptions, DetectVerdict, detect};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let found = detect(["127.0.1.1", "127.0.1.2", "127.0.1.3"], &access, DetectOptions::new())?;
/// assert_eq!((found.verdict, found.checked), (DetectVerdict::Match, 300), "{found}");
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Detection {
    /// The outcome.
    pub verdict: DetectVerdict,
    /// Why that is not a match.
    pub reason: Option<Reason>,
    /// Best first; empty unless the verdict is a match. Those after the first place some keys
    /// differently, but these keys don't rule them out.
    #[serde(serialize_with = "with_clusters")]
    pub matches: Vec<Match>,
    /// With no match: placements that explain only a part of the keys, or that the keys don't prove.
    #[serde(serialize_with = "with_clusters")]
    pub partial: Vec<Match>,
    /// Whether all the settings that fit the keys would still agree once a server is added. It is
    /// `None` if no one placement fits.
    pub same_after_resize: Option<bool>,
    /// The estimated share of all keys that servers outside the list hold. It is 0 if one more
    /// server would have shown, among the most recent keys too, and `None` if they can't tell.
    pub missing_share: Option<f64>,
    /// What the keys alone show, if anything.
    pub shape: Option<Shape>,
    /// How many of the keys are left from an earlier placement, and no longer used.
    pub leftovers: u64,
    /// The settings that explain the leftovers, if any do.
    pub earlier: Option<Settings>,
    /// How many keys were read.
    pub checked: u64,
    /// Each server, in the order given.
    pub servers: Vec<ServerSample>,
    /// What weakens the result, for people.
    pub warnings: Vec<String>,
    #[serde(skip)]
    summary: String,
}

impl Detection {
    /// With no server's keys counted yet.
    pub(super) fn new(found: Findings) -> Self {
        Self {
            verdict: found.verdict,
            reason: found.reason,
            same_after_resize: found.same_after_resize,
            matches: found.matches,
            partial: found.partial,
            missing_share: found.missing_share,
            shape: found.shape,
            leftovers: found.leftovers,
            earlier: found.earlier,
            checked: 0,
            servers: Vec::new(),
            warnings: found.warnings,
            summary: found.summary,
        }
    }
}

impl fmt::Display for Detection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.summary)
    }
}
