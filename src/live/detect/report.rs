//! What `detect` found.

use std::fmt;

use super::Settings;
use crate::Server;
use crate::live::Problem;

/// The outcome of [`detect`](super::detect), for programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DetectVerdict {
    /// One placement explains the keys, but for a few strays at most.
    Match,
    /// It takes two placements to explain the keys.
    Mixed,
    /// No known settings explain the keys.
    NoMatch,
    /// There are too few keys, or too few servers, to tell.
    TooFewKeys,
    /// A server could not be read.
    Unchecked,
}

impl DetectVerdict {
    /// The name that JSON and Python use, such as `no_match`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Match => "match",
            Self::Mixed => "mixed",
            Self::NoMatch => "no_match",
            Self::TooFewKeys => "too_few_keys",
            Self::Unchecked => "unchecked",
        }
    }
}

/// A placement, and how well it explains the keys.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Match {
    /// The commonest client and the plainest settings that place so.
    pub settings: Settings,
    /// The fraction of the keys that are where it puts them.
    pub agreement: f64,
    /// The agreement that unrelated settings would get, on servers of these sizes.
    pub chance: f64,
    /// How many keys are not where it puts them.
    pub strays: u64,
    /// Other settings that place identically, so that no keys could tell them apart.
    pub equivalents: Vec<Settings>,
}

/// What was read from one server.
#[derive(Clone, Debug)]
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
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Detection {
    /// The outcome.
    pub verdict: DetectVerdict,
    /// Best first; empty unless the verdict is a match. Those after the first place some keys
    /// differently, but these keys don't rule them out.
    pub matches: Vec<Match>,
    /// With no match: placements that explain only a part of the keys, but more than chance does.
    pub partial: Vec<Match>,
    /// How many keys were read.
    pub checked: u64,
    /// Each server, in the order given.
    pub servers: Vec<ServerSample>,
    /// What weakens the result, for people.
    pub warnings: Vec<String>,
    summary: String,
}

impl Detection {
    pub(super) fn new(verdict: DetectVerdict, summary: impl Into<String>) -> Self {
        Self {
            verdict,
            matches: Vec::new(),
            partial: Vec::new(),
            checked: 0,
            servers: Vec::new(),
            warnings: Vec::new(),
            summary: summary.into(),
        }
    }
}

impl fmt::Display for Detection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.summary)
    }
}
