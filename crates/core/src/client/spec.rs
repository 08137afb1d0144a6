//! What a client says of itself. Everything that lists, checks or tries clients reads it here.

use super::format::ConfigFormat;
use super::{Candidate, Client, Version, VersionRange};
use crate::{Char, Result, ServerSpec, Value};

/// One client's description. Its sentences are shown to users, and are Markdown in the manual.
#[derive(Debug)]
pub struct ClientSpec {
    pub name: &'static str,
    /// How it chooses a server.
    pub(crate) rule: &'static str,
    /// What surprises its users.
    pub(crate) traps: &'static str,
    /// The ways in which it spells a server.
    pub(crate) server_syntax: &'static str,
    /// What becomes of the keys of a server that is down.
    pub(crate) outage: &'static str,
    /// Oldest first.
    pub(crate) versions: &'static [VersionRange],
    pub(crate) options: fn() -> Vec<OptionSpec>,
    pub(crate) create: fn(Version, Char) -> Box<dyn Client>,
    /// Its settings that place keys differently, the plainest first, for `detect` to try.
    pub candidates: fn() -> Vec<Candidate>,
    /// Its own configuration files.
    #[cfg_attr(not(feature = "config"), allow(dead_code))]
    pub(crate) formats: &'static [ConfigFormat],
    /// How it knows a node from Auto Discovery.
    pub node_naming: NodeNaming,
    /// Whether a server is spelled in a way that points to this client and not to the default one.
    pub claims_server: fn(&ServerSpec) -> bool,
}

/// How a client holds a server that has both a host name and an IP address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeNaming {
    /// By whichever its user gives it.
    AsChosen,
    /// As its address, with any host name as the server's name.
    HostWithIp,
    /// By its address alone, with no choice.
    IpOnly,
}

/// What an option has a say in.
///
/// It tells which settings you can change without moving a key:
///
/// ```
/// use shardhash::{ClientInfo, OptionRole};
///
/// let options = ClientInfo::named("pylibmc")?.options;
/// let role = |name| options.iter().find(|option| option.name == name).map(|option| option.role);
/// assert_eq!(role("tcp_nodelay"), Some(OptionRole::Inert));
/// assert_eq!(role("ketama"), Some(OptionRole::Placement));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "json",
    derive(serde::Serialize),
    serde(rename_all = "lowercase")
)]
#[non_exhaustive]
pub enum OptionRole {
    /// Which server holds a key.
    Placement,
    /// Where the keys of a server that is down go.
    Ejects,
    /// What is stored before each key, and in some clients hashed with it.
    Prefix,
    /// A password. It is accepted, and `***` is kept in its place.
    Secret,
    /// Nothing that bears on placement. It is kept and read back.
    Inert,
}

impl OptionRole {
    /// The name that JSON and Python use, such as `placement`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Placement => "placement",
            Self::Ejects => "ejects",
            Self::Prefix => "prefix",
            Self::Secret => "secret",
            Self::Inert => "inert",
        }
    }
}

/// The values that an option takes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ValueKind {
    Flag,
    Number,
    Text,
    OneOf(fn() -> Vec<&'static str>),
    /// As `OneOf`, with no default.
    Required(fn() -> Vec<&'static str>),
    /// Something else, in words.
    Other(&'static str),
    /// Whatever it is given, since the value is never used.
    Anything,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct OptionSpec {
    pub(crate) name: &'static str,
    pub(crate) role: OptionRole,
    pub(crate) takes: ValueKind,
    /// What a text stands for, where the client's language can spell another value with it. Bytes
    /// always stand for themselves.
    #[cfg_attr(not(feature = "json"), allow(dead_code))]
    pub(super) meaning: Option<fn(&Value) -> Result<Value>>,
}

impl OptionSpec {
    pub(super) const fn new(name: &'static str, role: OptionRole, takes: ValueKind) -> Self {
        Self {
            name,
            role,
            takes,
            meaning: None,
        }
    }

    pub(super) const fn read_by(mut self, meaning: fn(&Value) -> Result<Value>) -> Self {
        self.meaning = Some(meaning);
        self
    }

    pub(super) const fn placement(name: &'static str, takes: ValueKind) -> Self {
        Self::new(name, OptionRole::Placement, takes)
    }

    pub(super) const fn ejects(name: &'static str) -> Self {
        Self::new(name, OptionRole::Ejects, ValueKind::Flag)
    }

    pub(super) const fn prefix(name: &'static str) -> Self {
        Self::new(name, OptionRole::Prefix, ValueKind::Text)
    }

    pub(super) const fn secret(name: &'static str) -> Self {
        Self::new(name, OptionRole::Secret, ValueKind::Anything)
    }

    pub(super) const fn inert(name: &'static str) -> Self {
        Self::new(name, OptionRole::Inert, ValueKind::Anything)
    }

    /// The options that `matter`, then the `inert` ones, whose names have white space between them.
    pub(super) fn list(matter: &[Self], inert: &'static str) -> Vec<Self> {
        let inert = inert.split_ascii_whitespace().map(Self::inert);
        matter.iter().copied().chain(inert).collect()
    }
}

/// The names in a table of choices.
pub(super) fn names<T>(choices: &[(&'static str, T)]) -> Vec<&'static str> {
    choices.iter().map(|choice| choice.0).collect()
}
