//! The clients by name and version.

use std::any::Any;
use std::fmt;
use std::str::FromStr;

use shardhash_placement::error::quoted;

use super::{Advice, Client, ClientSpec, Version};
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
    &super::framework::mediawiki::SPEC,
    &super::swift::SPEC,
    &super::framework::laravel::SPEC,
    &super::framework::drupal::SPEC,
    &super::framework::oslo_cache::SPEC,
    &super::framework::flask::SPEC,
];

/// Products that have one of the clients built in. Their releases are not the client's.
static ALIASES: &[(&str, &ClientSpec)] = &[
    ("loki", &super::grafana::SPEC),
    ("mimir", &super::grafana::SPEC),
    ("thanos", &super::grafana::SPEC),
    ("cortex", &super::grafana::SPEC),
    ("tempo", &super::grafana::SPEC),
    ("nutcracker", &super::twemproxy::SPEC),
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

    /// The name of the client that a framework has made.
    pub(crate) fn name_of(client: &dyn Client) -> Option<&'static str> {
        let kind = |client: &dyn Client| (client as &dyn Any).type_id();
        let makes_it = |id: Self| kind(&*id.create(Char::NATIVE)) == kind(client);
        let mut names = CLIENTS.iter().map(|spec| spec.name);
        names.find(|name| name.parse().is_ok_and(makes_it))
    }

    pub(crate) fn create(&self, char: Char) -> Box<dyn Client> {
        (self.spec.create)(self.version, char)
    }

    /// The name with its release, which means the same to a shardhash that knows newer ones.
    #[cfg(feature = "json")]
    pub(crate) fn pinned(&self) -> String {
        let release = self.spec.last_of_series(&self.version_text);
        format!("{}@{release}", self.spec.name)
    }

    /// If the version is a series: earlier releases of it, which may place keys differently.
    pub(crate) fn rest_of_series(&self) -> impl Iterator<Item = Self> {
        let releases = self.spec.rest_of_series(&self.version_text).into_iter();
        releases.filter_map(|release| format!("{}@{release}", self.spec.name).parse().ok())
    }

    /// A warning if the release is none of those that are known.
    pub(crate) fn unknown_release(&self) -> Option<Advice> {
        self.spec.unknown_release(self.version, &self.version_text)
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
        let version_is_given = version.is_some();
        let (release, version) = spec.release(version.unwrap_or(spec.newest()))?;
        Ok(Self {
            spec,
            version,
            version_text: release.to_owned(),
            version_is_given,
        })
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
