//! What the version after a client's `@` stands for.

use shardhash_placement::error::quoted;

use super::version::release_in;
use super::{Advice, ClientSpec, Version, VersionRange};
use crate::{Error, Result};

/// Series that were saved without their patch number, and whose last release has changed the
/// placement since, each with the release that it stood for then.
#[cfg(feature = "json")]
const SAVED_SERIES: [(&str, &str); 7] = [
    ("dalli@3", "dalli@3.2.8"),
    ("dalli@3.2", "dalli@3.2.8"),
    ("dalli@4", "dalli@4.3.3"),
    ("dalli@4.3", "dalli@4.3.3"),
    ("dalli@5", "dalli@5.0.6"),
    ("dalli@5.0", "dalli@5.0.6"),
    ("symfony@6", "symfony@6.2.13"),
];

/// What `client` meant to the release of shardhash that saved it.
#[cfg(feature = "json")]
pub(crate) fn as_saved(client: &str) -> &str {
    let found = SAVED_SERIES.iter().find(|row| row.0 == client);
    found.map_or(client, |row| row.1)
}

fn known(text: &str) -> Version {
    Version::parse(text).expect("a client lists its releases as numbers")
}

impl ClientSpec {
    pub(super) fn newest(&self) -> &'static str {
        self.versions[self.versions.len() - 1].newest
    }

    /// The release or series in `text`, and the release that it stands for.
    pub(super) fn release<'a>(&self, text: &'a str) -> Result<(&'a str, Version)> {
        let oldest = self.versions[0].oldest;
        let release = release_in(text, known(self.newest())).unwrap_or(text);
        match Version::parse(self.last_of_series(release)) {
            Some(version) if version >= known(oldest) => Ok((release, version)),
            _ => Err(Error::invalid(format!(
                "unknown version {} of {}; the releases from {oldest} to {} are known, and none of \
                 them can stand in for it, as it may place keys differently; `shardhash detect` \
                 tells from a live cluster how it does",
                quoted(text),
                self.name,
                self.newest(),
            ))),
        }
    }

    /// The release that `version` stands for: a series such as `2.7` means its last known one.
    pub(super) fn last_of_series<'a>(&self, version: &'a str) -> &'a str {
        let series = format!("{version}.");
        let mut ends = self.versions.iter().map(|range| range.newest);
        ends.rfind(|end| end.starts_with(&series))
            .unwrap_or(version)
    }

    /// If `version` is a series: a release from each range of it, but for its last release.
    pub(super) fn rest_of_series(&self, version: &str) -> Vec<&'static str> {
        let (series, last) = (format!("{version}."), self.last_of_series(version));
        let in_series = |range: &VersionRange| {
            let mut ends = [range.oldest, range.newest].into_iter();
            ends.find(|end| end.starts_with(&series) && *end != last)
        };
        self.versions.iter().filter_map(in_series).collect()
    }

    /// A warning if `version`, which is spelled `text`, is in none of the ranges.
    pub(super) fn unknown_release(&self, version: Version, text: &str) -> Option<Advice> {
        let has_begun = |range: &&VersionRange| known(range.oldest) <= version;
        let before = self.versions.iter().rfind(has_begun)?.newest;
        if version <= known(before) {
            return None;
        }
        let name = self.name;
        let message = match self.versions.iter().find(|range| !has_begun(range)) {
            None => format!(
                "{name} {text} is newer than any release that shardhash knows, so keys are \
                 placed as by {before}"
            ),
            Some(after) => format!(
                "{name} {text} is not a known release, and may place keys unlike {before} and {}, \
                 which are",
                after.oldest
            ),
        };
        let fix = "Check the answers with `shardhash verify` on live servers, or upgrade shardhash";
        Some(Advice::new("unknown_release", message, fix))
    }
}
