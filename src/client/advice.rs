//! A trap in a configuration.

use std::fmt;

/// A trap in a configuration and the way out, from [`Cluster::advice`](crate::Cluster::advice).
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "json", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Advice {
    /// For programs: `ignored_weights`, `ketama_hash`, `stale_ring`, `clone_differs`,
    /// `too_many_servers`, `random`, `crc_on_wide_ring`, `skewed`, `stranded_keys` or
    /// `char_differs`. Later releases may add more.
    pub code: &'static str,
    /// What is wrong.
    pub message: String,
    /// What to do about it.
    pub mend: String,
}

impl Advice {
    pub(crate) fn new(code: &'static str, message: impl Into<String>, mend: &str) -> Self {
        Self {
            code,
            message: message.into(),
            mend: mend.to_owned(),
        }
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}. {}.", self.message, self.mend)
    }
}
