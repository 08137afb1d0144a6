//! A client's releases, and how well each is known.

/// Major, minor and patch number; missing ones are 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Version(pub(crate) u32, pub(crate) u32, pub(crate) u32);

impl Version {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let numbers: Option<Vec<u32>> = text.split('.').map(|part| part.parse().ok()).collect();
        match *numbers?.as_slice() {
            [major] => Some(Self(major, 0, 0)),
            [major, minor] => Some(Self(major, minor, 0)),
            // Rails numbers its security releases with a fourth.
            [major, minor, patch] | [major, minor, patch, _] => Some(Self(major, minor, patch)),
            _ => None,
        }
    }
}

/// How shardhash's answers were compared with a release's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "json",
    derive(serde::Serialize),
    serde(rename_all = "lowercase")
)]
#[non_exhaustive]
pub enum Evidence {
    /// The tests run the real client beside shardhash.
    Run,
    /// The tests check answers that were recorded from the real client.
    Recorded,
    /// Its source was read, but not run.
    Read,
}

impl Evidence {
    /// The name that JSON and Python use: `run`, `recorded` or `read`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Run => "run",
            Self::Recorded => "recorded",
            Self::Read => "read",
        }
    }
}

/// Releases of a client that place keys alike, and are equally well known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "json", derive(serde::Serialize))]
#[non_exhaustive]
pub struct VersionRange {
    /// The first of them.
    pub oldest: &'static str,
    /// The last of them.
    pub newest: &'static str,
    /// How they were compared.
    pub evidence: Evidence,
    /// What sets them apart, for people. It may be empty.
    pub note: &'static str,
}

impl VersionRange {
    pub(super) const fn new(oldest: &'static str, newest: &'static str, how: Evidence) -> Self {
        Self {
            oldest,
            newest,
            evidence: how,
            note: "",
        }
    }

    pub(super) const fn run(version: &'static str) -> Self {
        Self::new(version, version, Evidence::Run)
    }

    pub(super) const fn recorded(oldest: &'static str, newest: &'static str) -> Self {
        Self::new(oldest, newest, Evidence::Recorded)
    }

    pub(super) const fn read(oldest: &'static str, newest: &'static str) -> Self {
        Self::new(oldest, newest, Evidence::Read)
    }

    pub(super) const fn noting(self, note: &'static str) -> Self {
        Self { note, ..self }
    }
}
