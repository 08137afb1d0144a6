//! The clients by name and version.

use std::fmt;
use std::str::FromStr;

use super::{Client, libmemcached, pylibmc};
use crate::error::quoted;
use crate::{Char, Error, Result};

#[rustfmt::skip]
static CLIENTS: &[Entry] = &[
    Entry { name: "pylibmc", oldest: "1.6", newest: "1.8.0", create: pylibmc::create },
    Entry { name: "libmemcached", oldest: "1.0.16", newest: "1.1.4", create: libmemcached::create },
    Entry { name: "php-memcached", oldest: "3.2.0", newest: "3.2.0", create: super::php_memcached::create },
    Entry { name: "twemproxy", oldest: "0.5.0", newest: "0.5.0", create: super::twemproxy::create },
    Entry { name: "gomemcache", oldest: "0.0.0", newest: "0.0.0", create: super::gomemcache::create },
    Entry { name: "python-memcached", oldest: "1.44", newest: "1.62", create: super::python_memcached::create },
    Entry { name: "pymemcache", oldest: "4.0.0", newest: "4.0.0", create: super::pymemcache::create },
    Entry { name: "emcache", oldest: "1.4.0", newest: "1.4.0", create: super::emcache::create },
    Entry { name: "spymemcached", oldest: "2.12.3", newest: "2.12.3", create: super::spymemcached::create },
    Entry { name: "dalli", oldest: "3.0.6", newest: "3.0.6", create: super::dalli::create },
    Entry { name: "node-memcached", oldest: "2.2.2", newest: "2.2.2", create: super::node_memcached::create },
];

#[derive(Debug)]
struct Entry {
    name: &'static str,
    oldest: &'static str,
    newest: &'static str,
    create: fn(Version, Char) -> Box<dyn Client>,
}

/// Major, minor and patch number; missing ones are 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Version(pub(crate) u32, pub(crate) u32, pub(crate) u32);

impl Version {
    fn parse(text: &str) -> Option<Self> {
        let numbers: Option<Vec<u32>> = text.split('.').map(|part| part.parse().ok()).collect();
        match *numbers?.as_slice() {
            [major] => Some(Self(major, 0, 0)),
            [major, minor] => Some(Self(major, minor, 0)),
            [major, minor, patch] => Some(Self(major, minor, patch)),
            _ => None,
        }
    }
}

/// A client at one version. It prints without the version if that is the newest known.
#[derive(Clone, Debug)]
pub(crate) struct ClientId {
    entry: &'static Entry,
    version: Version,
    version_text: String,
}

impl ClientId {
    pub(crate) fn names() -> impl Iterator<Item = &'static str> {
        CLIENTS.iter().map(|entry| entry.name)
    }

    /// Every client's own file formats, each with the client's name.
    #[cfg(feature = "config")]
    pub(crate) fn formats()
    -> impl Iterator<Item = (&'static str, &'static super::format::ConfigFormat)> {
        super::twemproxy::FORMATS
            .iter()
            .map(|format| ("twemproxy", format))
    }

    pub(crate) fn create(&self, char: Char) -> Box<dyn Client> {
        (self.entry.create)(self.version, char)
    }

    /// The name with its version, which means the same in a release that knows newer ones.
    #[cfg(feature = "json")]
    pub(crate) fn pinned(&self) -> String {
        format!("{}@{}", self.entry.name, self.version_text)
    }
}

impl FromStr for ClientId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, version) = text.split_once('@').unzip();
        let name = name.unwrap_or(text);
        let entry = CLIENTS
            .iter()
            .find(|entry| entry.name.eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::unknown("client", name, Self::names()))?;
        let version_text = version.unwrap_or(entry.newest);
        let known = Version::parse(entry.oldest)..=Version::parse(entry.newest);
        match Version::parse(version_text) {
            Some(version) if known.contains(&Some(version)) => Ok(Self {
                entry,
                version,
                version_text: version_text.to_owned(),
            }),
            _ => Err(Error::invalid(format!(
                "unknown version {} of {}; give one from {} to {}, or leave it out for the newest",
                quoted(version_text),
                entry.name,
                entry.oldest,
                entry.newest,
            ))),
        }
    }
}

impl fmt::Display for ClientId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.entry.name)?;
        if Some(self.version) != Version::parse(self.entry.newest) {
            write!(f, "@{}", self.version_text)?;
        }
        Ok(())
    }
}
