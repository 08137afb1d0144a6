//! The stages of a resize, and what a host at each does with a key's two servers.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// One of the two clusters of a [`Resize`](super::Resize).
///
/// ```
/// use shardhash::{Side, Stage};
///
/// assert_eq!(Stage::PreferOld.side(), Side::Old);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// The cluster that was in use before.
    Old,
    /// The one that replaces it.
    New,
}

impl Side {
    /// The opposite side.
    pub fn other(self) -> Self {
        match self {
            Self::Old => Self::New,
            Self::New => Self::Old,
        }
    }

    /// `old` or `new`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Old => "old",
            Self::New => "new",
        }
    }
}

#[cfg(feature = "json")]
crate::serialize_by_name!(Side);

impl FromStr for Side {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let sides = [Self::Old, Self::New];
        let is_named = |side: &Self| side.name().eq_ignore_ascii_case(name.trim());
        (sides.into_iter().find(is_named))
            .ok_or_else(|| Error::unknown("side", name, sides.map(Self::name)))
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// How far a host has come in a resize. Hosts at neighbouring stages can run side by side.
///
/// A key's *own* server is the one on the stage's [`side`](Self::side). In the four middle
/// stages, each write to it is followed by a delete on the key's *other* server.
///
/// ```
/// use shardhash::Stage;
///
/// assert_eq!("read-old".parse::<Stage>()?, Stage::ALL[1]);
/// assert_eq!(Stage::ALL[1].to_string(), "read-old");
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Uses only the old cluster.
    Old,
    /// Reads and writes the old server, and deletes on the new one.
    ReadOld,
    /// The same, and tries the new server after a miss.
    PreferOld,
    /// As the next, and tries the old server after a miss.
    PreferNew,
    /// Reads and writes the new server, and deletes on the old one.
    ReadNew,
    /// Uses only the new cluster.
    New,
}

impl Stage {
    /// The stages in order. A rollback takes them in reverse.
    pub const ALL: &[Self] = &[
        Self::Old,
        Self::ReadOld,
        Self::PreferOld,
        Self::PreferNew,
        Self::ReadNew,
        Self::New,
    ];

    /// The name that files, the command, C and Python use, such as `read-old`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Old => "old",
            Self::ReadOld => "read-old",
            Self::PreferOld => "prefer-old",
            Self::PreferNew => "prefer-new",
            Self::ReadNew => "read-new",
            Self::New => "new",
        }
    }

    /// The cluster that has each key's own server.
    pub fn side(self) -> Side {
        match self <= Self::PreferOld {
            true => Side::Old,
            false => Side::New,
        }
    }

    /// How many steps it is from the stage that uses only its own side.
    pub(super) fn steps_from_end(self) -> usize {
        (self as usize).min(Self::New as usize - self as usize)
    }

    #[doc(hidden)]
    pub fn deletes_on_other(self) -> bool {
        self.steps_from_end() >= 1
    }

    /// Only where both neighbours delete there, so that what it holds is current.
    #[doc(hidden)]
    pub fn reads_other(self) -> bool {
        self.steps_from_end() >= 2
    }

    /// The neighbour on the way to `side`, unless this is the end of that way.
    #[doc(hidden)]
    pub fn towards(self, side: Side) -> Option<Self> {
        let at = match side {
            Side::Old => (self as usize).checked_sub(1)?,
            Side::New => self as usize + 1,
        };
        Self::ALL.get(at).copied()
    }

    /// Whether it is `other`, or a neighbour.
    pub(super) fn is_beside(self, other: Self) -> bool {
        (self as usize).abs_diff(other as usize) <= 1
    }
}

#[cfg(feature = "json")]
crate::serialize_by_name!(Stage);

impl FromStr for Stage {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let spelled = name.trim().to_ascii_lowercase().replace('_', "-");
        let mut stages = Self::ALL.iter().copied();
        (stages.find(|stage| stage.name() == spelled))
            .ok_or_else(|| Error::unknown("stage", name, Self::ALL.iter().map(|one| one.name())))
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
