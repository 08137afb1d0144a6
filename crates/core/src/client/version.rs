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

/// The release in a version as a package manager or a tag spells it: `v0.4.1`, `2.12.3.Final`,
/// `1:0.5.0+dfsg-2`. A pre-release or a snapshot is none, since it lies between two releases,
/// unless its number is past the `newest` known anyway.
pub(super) fn release_in(text: &str, newest: Version) -> Option<&str> {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    let text = match text.trim().split_once(':') {
        Some((epoch, rest)) if is_digits(epoch) => rest,
        _ => text.trim(),
    };
    let text = text.strip_prefix(['v', 'V']).unwrap_or(text);
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.');
    let numbers = match end {
        Some(end) => text[..end].strip_suffix('.').unwrap_or(&text[..end]),
        None => text,
    };
    let suffix = text[numbers.len()..].to_ascii_lowercase();
    // A fourth number marks a security fix.
    let release = match numbers.match_indices('.').nth(2) {
        Some((at, _)) if is_digits(&numbers[at + 1..]) => &numbers[..at],
        _ => numbers,
    };
    // A project without releases has only snapshots, such as Go's pseudo-versions.
    let is_unnumbered = Version::parse(release)? == Version(0, 0, 0);
    let is_between = [
        "alpha", "beta", "rc", "pre", "dev", "snapshot", "git", "svn", "really",
    ]
    .iter()
    .any(|word| suffix.contains(word))
        || suffix.starts_with("-0.20");
    let is_packaging = match suffix.split_at_checked(1) {
        None => suffix.is_empty(),
        Some(("+", _)) => true,
        Some(("-", revision)) if revision.starts_with(|c: char| c.is_ascii_digit()) => true,
        Some(("." | "-", word)) => {
            ["final", "release", "ga"].contains(&word)
                || word.strip_prefix("post").is_some_and(is_digits)
        }
        Some(_) => false,
    };
    let is_snapshot = is_unnumbered && suffix.starts_with(['-', '~', '+']);
    let is_taken = match is_between {
        true => Version::parse(release)? > newest,
        false => is_packaging,
    };
    (is_snapshot || is_taken).then_some(release)
}

/// How shardhash's answers were compared with a release's.
///
/// ```
/// use shardhash::{ClientInfo, Evidence};
///
/// let versions = ClientInfo::named("pylibmc")?.versions;
/// let mut tested = versions.iter().filter(|range| range.evidence == Evidence::Run);
/// assert!(tested.any(|range| range.newest == "1.8.0"));
/// # Ok::<(), shardhash::Error>(())
/// ```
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
///
/// A client's name takes any of them after an `@`:
///
/// ```
/// use shardhash::{ClientInfo, Cluster};
///
/// let first = ClientInfo::named("pylibmc")?.versions[0];
/// let client = format!("pylibmc@{}", first.oldest);
/// assert_eq!(Cluster::builder().client(&client).servers(["a"]).build()?.client(), client);
/// # Ok::<(), shardhash::Error>(())
/// ```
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
