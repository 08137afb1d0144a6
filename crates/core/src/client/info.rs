//! The clients' descriptions of themselves, as users see them.

use super::spec::ValueKind;
use super::{CLIENTS, ClientId, ClientSpec, OptionRole, OptionSpec, VersionRange, candidate};
use crate::{Result, Value};

/// A client that shardhash can match, from [`clients`].
///
/// ```
/// use shardhash::{ClientInfo, OptionRole};
///
/// // Which of Dalli's options put something before each key?
/// let dalli = ClientInfo::named("dalli")?;
/// let mut prefixes = dalli.options.iter().filter(|option| option.role == OptionRole::Prefix);
/// assert!(prefixes.any(|option| option.name == "namespace"));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "json", derive(serde::Serialize))]
#[non_exhaustive]
pub struct ClientInfo {
    /// What [`ClusterBuilder::client`](crate::ClusterBuilder::client) takes.
    pub name: &'static str,
    /// How it chooses a server, for people.
    pub rule: &'static str,
    /// What surprises its users, for people.
    pub traps: &'static str,
    /// The ways in which it spells a server, for people.
    pub server_syntax: &'static str,
    /// What becomes of the keys of a server that is down, for people.
    pub outage: &'static str,
    /// Its known releases, oldest first.
    pub versions: &'static [VersionRange],
    /// Every option that it takes.
    pub options: Vec<OptionInfo>,
}

/// One of a client's options.
///
/// ```
/// let pylibmc = shardhash::ClientInfo::named("pylibmc")?;
/// let hash = pylibmc.options.iter().find(|option| option.name == "hash").unwrap();
/// assert!(hash.choices.contains(&"murmur"));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "json", derive(serde::Serialize))]
#[non_exhaustive]
pub struct OptionInfo {
    /// Its name, as the client spells it.
    pub name: &'static str,
    /// What it has a say in.
    pub role: OptionRole,
    /// The kind of value that it takes, for people.
    pub takes: &'static str,
    /// The names that it takes, if it is a choice.
    pub choices: Vec<&'static str>,
}

/// Every client that shardhash can match.
///
/// ```
/// let names: Vec<&str> = shardhash::clients().iter().map(|client| client.name).collect();
/// assert!(names.contains(&"twemproxy"));
/// ```
pub fn clients() -> Vec<ClientInfo> {
    CLIENTS.iter().map(|spec| ClientInfo::of(spec)).collect()
}

impl ClientInfo {
    /// The client of this `name` or `name@version`.
    ///
    /// ```
    /// let dalli = shardhash::ClientInfo::named("dalli")?;
    /// assert!(dalli.options.iter().any(|option| option.name == "namespace"));
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// There is no such client or version.
    pub fn named(name: &str) -> Result<Self> {
        Ok(Self::of(name.parse::<ClientId>()?.spec))
    }

    fn of(spec: &ClientSpec) -> Self {
        Self {
            name: spec.name,
            rule: spec.rule,
            traps: spec.traps,
            server_syntax: spec.server_syntax,
            outage: spec.outage,
            versions: spec.versions,
            options: (spec.options)().iter().map(OptionInfo::of).collect(),
        }
    }

    /// For the project's own tests and benchmarks, and no part of the API: `name@version` and the
    /// constructor's behaviors, for each range of releases and each way to set the client up.
    #[doc(hidden)]
    pub fn setups(&self) -> Vec<(String, Vec<(String, Value)>)> {
        let own = CLIENTS.iter().filter(|spec| spec.name == self.name);
        let mut choices = Vec::new();
        for option in own.clone().flat_map(|spec| (spec.options)()) {
            if let ValueKind::Required(names) = option.takes {
                let choice = |name: &str| vec![(option.name.to_owned(), name.into())];
                choices.extend(names().into_iter().map(choice));
            }
        }
        let mut choices = choices.into_iter();
        let needed = choices.next().unwrap_or_default();
        let pinned = |range: &VersionRange| format!("{}@{}", self.name, range.newest);
        let versions = self.versions.iter().rev();
        let versions = versions.map(|range| (pinned(range), needed.clone()));
        let versions = versions.chain(choices.map(|choice| (self.name.to_owned(), choice)));
        let tried = own.flat_map(|spec| candidate::with_ejecting(spec));
        let tried = tried.filter(|setup| setup.then.is_empty() && !setup.cloned);
        let tried = tried.map(|setup| (setup.client.to_owned(), setup.behaviors));
        versions.chain(tried).collect()
    }
}

impl OptionInfo {
    fn of(option: &OptionSpec) -> Self {
        let (takes, choices) = match option.takes {
            ValueKind::Flag => ("true or false", Vec::new()),
            ValueKind::Number => ("a whole number", Vec::new()),
            ValueKind::Text => ("text", Vec::new()),
            ValueKind::OneOf(choices) | ValueKind::Required(choices) => ("a name", choices()),
            ValueKind::Other(words) => (words, Vec::new()),
            ValueKind::Anything => ("what the client takes", Vec::new()),
        };
        Self {
            name: option.name,
            role: option.role,
            takes,
            choices,
        }
    }
}
