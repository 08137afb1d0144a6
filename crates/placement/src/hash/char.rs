//! The signedness of C's plain `char`.

use std::ffi::c_char;
use std::fmt;
use std::str::FromStr;

use crate::Error;

/// Whether the client's platform reads a key's bytes as signed or unsigned.
///
/// libhashkit feeds C's plain `char` to the default hash, the FNVs and hsieh. It is signed on
/// x86-64 and Apple silicon and unsigned on arm64 Linux, so these disagree on keys that are not
/// ASCII.
///
/// ```
/// # use shardhash_placement as shardhash;
/// use shardhash::{Char, Hash};
///
/// let key = "café:1".as_bytes();
/// assert_eq!(Hash::Default.digest(key, Char::Signed), 3193958049);
/// assert_eq!(Hash::Default.digest(key, "unsigned".parse()?), 1017031808);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Char {
    /// Bytes from 0x80 up are negative, as on x86-64 and Apple silicon.
    Signed,
    /// Bytes are 0 to 255, as on arm64 Linux.
    Unsigned,
}

impl Char {
    /// The kind that C has on this platform, and the default.
    pub const NATIVE: Self = if c_char::MIN == 0 {
        Self::Unsigned
    } else {
        Self::Signed
    };

    fn name(self) -> &'static str {
        match self {
            Self::Signed => "signed",
            Self::Unsigned => "unsigned",
        }
    }
}

impl Default for Char {
    fn default() -> Self {
        Self::NATIVE
    }
}

impl fmt::Display for Char {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Char {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let all = [Self::Signed, Self::Unsigned];
        all.into_iter()
            .find(|char| char.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::unknown("char", name, all.map(Self::name)))
    }
}
