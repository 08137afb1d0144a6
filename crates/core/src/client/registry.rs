//! The clients by name and version.

use std::fmt;
use std::str::FromStr;

use shardhash_placement::error::quoted;

use super::version::release_in;
use super::{Client, ClientSpec, Version};
use crate::{Char, Error, Result};

/// The commonest come first: of clients that place alike, `detect` names the earliest.
pub static CLIENTS: &[&ClientSpec] = &[
    &super::libmemcached::pylibmc::SPEC,
    &super::libmemcached::SPEC,
    &super::python_memcached::SPEC,
    &super::pymemcache::SPEC,
    &super::emcache::SPEC,
    &super::libmemcached::php_memcached::SPEC,
    &super::twemproxy::SPEC,
    &super::spymemcached::SPEC,
    &super::dalli::SPEC,
    &super::gomemcache::SPEC,
    &super::node_memcached::SPEC,
    &super::framework::django::SPEC,
    &super::framework::rails::SPEC,
    &super::framework::symfony::SPEC,
    &super::mcrouter::SPEC,
    &super::memcached_proxy::SPEC,
    &super::grafana::SPEC,
    &super::spymemcached::elasticache::SPEC,
    &super::xmemcached::SPEC,
    &super::enyim::SPEC,
    &super::php_memcache::SPEC,
    &super::nginx::SPEC,
    &super::perl::plain::SPEC,
    &super::perl::fast::SPEC,
    &super::memjs::SPEC,
    &super::uhashring::SPEC,
];

/// Products that have one of the clients built in. Their releases are not the client's.
static ALIASES: &[(&str, &ClientSpec)] = &[
    ("loki", &super::grafana::SPEC),
    ("mimir", &super::grafana::SPEC),
    ("thanos", &super::grafana::SPEC),
    ("cortex", &super::grafana::SPEC),
];

/// A client at one version. It prints without the version if that is the newest known.
#[derive(Clone, Debug)]
pub struct ClientId {
    /// The client's description of itself.
    pub spec: &'static ClientSpec,
    version: Version,
    version_text: String,
    pub(crate) version_is_given: bool,
}

impl ClientId {
    /// Every client's name, and then the aliases.
    pub fn names() -> impl Iterator<Item = &'static str> {
        let aliases = ALIASES.iter().map(|alias| alias.0);
        CLIENTS.iter().map(|spec| spec.name).chain(aliases)
    }

    /// Every client's own file formats, each with the client's name.
    #[cfg(feature = "config")]
    pub(crate) fn formats()
    -> impl Iterator<Item = (&'static str, &'static super::format::ConfigFormat)> {
        let of = |spec: &&'static ClientSpec| std::iter::repeat(spec.name).zip(spec.formats);
        CLIENTS.iter().flat_map(of)
    }

    pub(crate) fn create(&self, char: Char) -> Box<dyn Client> {
        (self.spec.create)(self.version, char)
    }

    /// The name with its version, which means the same in a release that knows newer ones.
    #[cfg(feature = "json")]
    pub(crate) fn pinned(&self) -> String {
        format!("{}@{}", self.spec.name, self.version_text)
    }
}

impl ClientSpec {
    /// The release that `version` stands for: a series such as `2.7` means its last one.
    fn last_of_series<'a>(&self, version: &'a str) -> &'a str {
        let series = format!("{version}.");
        let mut ends = self.versions.iter().map(|range| range.newest);
        ends.rfind(|end| end.starts_with(&series))
            .unwrap_or(version)
    }

    fn oldest(&self) -> &'static str {
        self.versions[0].oldest
    }

    fn newest(&self) -> &'static str {
        self.versions[self.versions.len() - 1].newest
    }
}

impl FromStr for ClientId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, version) = text.split_once('@').or(text.split_once("==")).unzip();
        let name = name.unwrap_or(text);
        if let Some((alias, spec)) = ALIASES.iter().find(|row| row.0.eq_ignore_ascii_case(name)) {
            return match version {
                None => spec.name.parse(),
                Some(version) => Err(Error::invalid(format!(
                    "the releases of {alias} are not told apart; leave out the version {}",
                    quoted(version)
                ))),
            };
        }
        let spec = CLIENTS
            .iter()
            .find(|spec| spec.name.eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::unknown("client", name, Self::names()))?;
        let version_text = version.unwrap_or(spec.newest());
        let known = Version::parse(spec.oldest())..=Version::parse(spec.newest());
        let version_is_given = version.is_some();
        let release = release_in(version_text).unwrap_or(version_text);
        match Version::parse(spec.last_of_series(release)) {
            Some(version) if known.contains(&Some(version)) => Ok(Self {
                spec,
                version,
                version_text: release.to_owned(),
                version_is_given,
            }),
            _ => Err(Error::invalid(format!(
                "unknown version {} of {}; the releases from {} to {} are known, and none of them \
                 can stand in for it, as it may place keys differently; `shardhash detect` tells \
                 from a live cluster how it does",
                quoted(version_text),
                spec.name,
                spec.oldest(),
                spec.newest(),
            ))),
        }
    }
}

impl fmt::Display for ClientId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.spec.name)?;
        if Version::parse(&self.version_text) != Version::parse(self.spec.newest()) {
            write!(f, "@{}", self.version_text)?;
        }
        Ok(())
    }
}
