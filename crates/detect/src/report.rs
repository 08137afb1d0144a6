//! What `detect` found.

use std::fmt;

use serde::ser::{Serialize, SerializeMap, Serializer};
use shardhash_core::Value;
use shardhash_core::report::ClusterFile;
use shardhash_core::value::Plain;

use super::Settings;

/// The outcome of `detect`, for programs.
///
/// ```
/// use shardhash::live::{Access, DetectOptions, DetectVerdict, detect};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// // Many settings would explain one key from each server.
/// let servers = ["127.0.1.1", "127.0.1.2", "127.0.1.3"];
/// let found = detect(servers, &access, DetectOptions::new().sample(1))?;
/// assert_eq!(found.verdict, DetectVerdict::TooFewKeys);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DetectVerdict {
    /// One placement explains the keys, but for a few strays at most.
    Match,
    /// It takes two placements to explain the keys.
    Mixed,
    /// No known settings explain the keys.
    NoMatch,
    /// There are too few keys, or too few servers, to tell.
    TooFewKeys,
    /// A server could not be read.
    Unchecked,
}

impl DetectVerdict {
    /// The name that JSON and Python use, such as `no_match`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Match => "match",
            Self::Mixed => "mixed",
            Self::NoMatch => "no_match",
            Self::TooFewKeys => "too_few_keys",
            Self::Unchecked => "unchecked",
        }
    }
}

shardhash_core::serialize_by_name!(DetectVerdict);

/// A placement, and how well it explains the keys.
///
/// ```
/// use shardhash::live::{Access, DetectOptions, detect};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let found = detect(["127.0.1.1", "127.0.1.2", "127.0.1.3"], &access, DetectOptions::new())?;
/// let best = &found.matches[0];
/// assert_eq!((best.agreement, best.strays), (1.0, 0));
/// assert!(best.chance < 0.4); // A wrong guess gets about one key in three right.
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Match {
    /// The commonest client and the plainest settings that place so.
    #[serde(flatten)]
    pub settings: Settings,
    /// The fraction of the keys that are where it puts them.
    pub agreement: f64,
    /// The agreement that unrelated settings would get, on servers of these sizes.
    pub chance: f64,
    /// How many keys are not where it puts them.
    pub strays: u64,
    /// Other settings that place identically, so that no keys could tell them apart.
    pub equivalents: Vec<Settings>,
}

/// The hash and the kind of table behind a set of keys, whichever client has them.
///
/// It is a lead even when no known client matches:
///
/// ```
/// use shardhash::live::{Access, DetectOptions, detect};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let found = detect(["127.0.1.1", "127.0.1.2", "127.0.1.3"], &access, DetectOptions::new())?;
/// assert_eq!(found.shape.map(|shape| shape.hash), Some("md5"));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Shape {
    /// The key hash, by the name that `shardhash hash --hash` takes.
    pub hash: &'static str,
    /// How a hash value leads to a server.
    pub table: TableKind,
}

/// How a hash value leads to a server.
///
/// ```
/// use shardhash::live::{Access, DetectOptions, TableKind, detect};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let found = detect(["127.0.1.1", "127.0.1.2", "127.0.1.3"], &access, DetectOptions::new())?;
/// // On a ring, a new server will move only its own share of the keys.
/// assert_eq!(found.shape.map(|shape| shape.table), Some(TableKind::Ring));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum TableKind {
    /// Neighbouring values share a server.
    Ring,
    /// Values with the same remainder share a server.
    Modulo,
}

/// Why the verdict is not a match.
///
/// ```
/// use shardhash::live::{Access, DetectOptions, detect};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let servers = ["127.0.1.1", "127.0.1.2", "127.0.1.3"];
/// let found = detect(servers, &access, DetectOptions::new().sample(1))?;
/// assert_eq!(found.reason.map(|reason| reason.code), Some("few_keys"));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Reason {
    /// For programs, such as `missing_server`. The manual lists them, and a release may add more.
    pub code: &'static str,
    /// For people: what the keys show, and what would help.
    pub text: String,
}

/// What the keys show, whatever they were read from.
#[derive(Clone, Debug)]
pub struct Findings {
    /// The outcome.
    pub verdict: DetectVerdict,
    /// Why that is not a match.
    pub reason: Option<Reason>,
    /// Whether the settings that fit would still agree with one more server, if any fit.
    pub same_after_resize: Option<bool>,
    /// The placements that explain the keys, best first.
    pub matches: Vec<Match>,
    /// The placements that explain only a part of them, or that they don't prove.
    pub partial: Vec<Match>,
    /// The share of all keys that servers outside the list hold, if these keys can tell.
    pub missing_share: Option<f64>,
    /// What the keys alone show, if anything.
    pub shape: Option<Shape>,
    /// How many of the keys are left from an earlier placement.
    pub leftovers: u64,
    /// The settings that explain the leftovers, if any do.
    pub earlier: Option<Settings>,
    /// What weakens the result, for people.
    pub warnings: Vec<String>,
    /// The outcome, in a sentence.
    pub summary: String,
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.summary)
    }
}

impl Serialize for Settings {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let (cluster, is_for_people) = (&self.cluster, to.is_human_readable());
        let mut fields = to.serialize_map(None)?;
        fields.serialize_entry("client", &cluster.client())?;
        fields.serialize_entry("behaviors", &Plain(&Value::Map(self.behaviors.clone())))?;
        fields.serialize_entry("then", &Plain(&Value::Map(self.then.clone())))?;
        fields.serialize_entry("cloned", &self.cloned)?;
        fields.serialize_entry("char", &cluster.char().to_string())?;
        fields.serialize_entry("servers", cluster.servers())?;
        fields.serialize_entry("prefix", &Plain(&Value::Bytes(self.prefix.clone())))?;
        if !is_for_people {
            fields.serialize_entry("cluster", &ClusterFile(cluster))?;
        }
        fields.end()
    }
}

/// People get a cluster file with each match, but not with each of its many equivalents.
pub fn with_clusters<S: Serializer>(matches: &[Match], to: S) -> Result<S::Ok, S::Error> {
    #[derive(serde::Serialize)]
    struct WithCluster<'a> {
        #[serde(flatten)]
        found: &'a Match,
        cluster: ClusterFile<'a>,
    }
    to.collect_seq(matches.iter().map(|found| WithCluster {
        found,
        cluster: ClusterFile(&found.settings.cluster),
    }))
}
