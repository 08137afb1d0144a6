//! Why a server could not be read.

use std::fmt;

/// The class of a [`Problem`], for programs.
///
/// ```
/// use shardhash::live::{Discovery, ProblemKind};
///
/// // A reply that ends early is worth another try.
/// let problem = Discovery::parse(b"CONFIG cluster 0 25\r\n12\ncache1|127.0").unwrap_err();
/// assert_eq!(problem.kind, ProblemKind::CutOff);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProblemKind {
    /// No connection was made.
    Unreachable,
    /// The server answered, but not with what was asked for.
    Refused,
    /// The reply stopped, or stopped making sense, before its end.
    CutOff,
    /// The server has no keys to check, though it should, or the endpoint lists no nodes.
    Empty,
}

impl ProblemKind {
    /// The name that JSON and Python use, such as `cut_off`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unreachable => "unreachable",
            Self::Refused => "refused",
            Self::CutOff => "cut_off",
            Self::Empty => "empty",
        }
    }
}

shardhash_core::serialize_by_name!(ProblemKind);

/// What kept one server from being read.
///
/// It is part of the report, so that one bad server doesn't hide what the others hold:
///
/// ```
/// use shardhash::live::{Access, ProblemKind, VerifyOptions, verify};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=4);
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let mut cluster = builder.behavior("ketama_weighted", true).build()?;
/// cluster.add_server("127.0.1.4")?;
/// let found = verify(&cluster, &access, VerifyOptions::new())?;
/// assert_eq!(found.servers[0].checked, 114);
/// assert_eq!(found.servers[3].problem.as_ref().unwrap().kind, ProblemKind::Empty);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Problem {
    /// Its class.
    pub kind: ProblemKind,
    /// The cause and the fix, for people.
    pub message: String,
    /// The cause alone, if the server is a sound memcached that lacks something for good.
    #[serde(skip)]
    pub(crate) lack: Option<String>,
}

impl Problem {
    pub(crate) fn new(kind: ProblemKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self {
            kind,
            message,
            lack: None,
        }
    }

    /// A refusal that trying again won't change.
    pub(crate) fn lasting(cause: &str, fix: &str) -> Self {
        Self {
            lack: Some(cause.to_owned()),
            ..refused(format!("{cause}; {fix}"))
        }
    }
}

pub(crate) fn refused(message: impl Into<String>) -> Problem {
    Problem::new(ProblemKind::Refused, message)
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Problem {}
