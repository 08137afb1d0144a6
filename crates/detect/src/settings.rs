//! A candidate with its servers.

use std::fmt;

use shardhash_core::client::Candidate;
use shardhash_core::{Char, Cluster, Result, Server, Value};

/// How a client was set up. It prints as the client's name and what differs from its defaults.
///
/// ```
/// use shardhash::live::{Access, DetectOptions, detect};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let found = detect(["127.0.1.1", "127.0.1.2", "127.0.1.3"], &access, DetectOptions::new())?;
/// let settings = &found.matches[0].settings;
/// assert_eq!(settings.cluster.client(), "pylibmc");
/// assert_eq!(settings.behaviors, [("ketama_weighted".to_owned(), true.into())]);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The cluster that these settings make: its client, `char`, and servers in the order found.
    pub cluster: Cluster,
    /// The behaviors given to the client's constructor.
    pub behaviors: Vec<(String, Value)>,
    /// The behaviors set after that.
    pub then: Vec<(String, Value)>,
    /// The client was cloned, as pylibmc's pools do.
    pub cloned: bool,
    /// What is stored before each key but not hashed. The behaviors provide for it.
    pub prefix: Vec<u8>,
    /// Once a server is added, these settings no longer place keys as the best ones do.
    #[doc(hidden)]
    pub parts_on_resize: bool,
}

impl Settings {
    /// `None` if the client can't be set up so.
    pub(crate) fn new(
        candidate: &Candidate,
        char: Char,
        servers: &[Server],
        prefix: &[u8],
    ) -> Option<Self> {
        let mut behaviors = candidate.behaviors.clone();
        if prefix != candidate.usual_prefix {
            let setting = candidate.prefix_setting?.to_owned();
            behaviors.push((setting, prefix.to_vec().into()));
        }
        let build = |spelling: &Spelling| -> Result<Cluster> {
            let servers = servers.iter().map(|s| spelling.apply(s, candidate));
            let mut cluster = Cluster::builder()
                .client(candidate.client)
                .char(char)
                .behaviors(behaviors.clone())
                .servers(servers.collect::<Result<Vec<_>>>()?)
                .build()?;
            if !candidate.then.is_empty() {
                cluster.set_behaviors(candidate.then.clone())?;
            }
            if candidate.cloned {
                cluster = cluster.client_clone();
            }
            for server in &candidate.down {
                cluster.mark_down(spelling.apply(server, candidate)?)?;
            }
            Ok(cluster)
        };
        Some(Self {
            cluster: SPELLINGS.iter().find_map(|spelling| build(spelling).ok())?,
            behaviors,
            then: candidate.then.clone(),
            cloned: candidate.cloned,
            prefix: prefix.to_vec(),
            parts_on_resize: false,
        })
    }
}

/// A way to hand servers to a client. Some refuse weights, and one wants a name for each address.
struct Spelling {
    weighted: bool,
    host_as_name: bool,
}

#[rustfmt::skip]
const SPELLINGS: [Spelling; 4] = [
    Spelling { weighted: true, host_as_name: false },
    Spelling { weighted: true, host_as_name: true },
    Spelling { weighted: false, host_as_name: false },
    Spelling { weighted: false, host_as_name: true },
];

impl Spelling {
    fn apply(&self, server: &Server, candidate: &Candidate) -> Result<Server> {
        let weight = if self.weighted { server.weight() } else { 1 };
        let bare = Server::new(server.host(), server.port(), weight)?;
        if candidate.omits_usual_port
            && let Some(host) = bare.to_string().strip_suffix(":11211")
        {
            return bare.with_name(host);
        }
        match server.name().or(self.host_as_name.then(|| server.host())) {
            Some(name) if candidate.takes_names => bare.with_name(name),
            _ => Ok(bare),
        }
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cluster.client())?;
        for (name, value) in &self.behaviors {
            // A shell would take the b of b"app:" for a part of the prefix.
            let text = value.text().map(Value::from);
            write!(f, " {name}={}", text.as_ref().unwrap_or(value))?;
        }
        for (name, value) in &self.then {
            write!(f, ", then {name}={value}")?;
        }
        if self.cloned {
            f.write_str(", cloned (as in a pool)")?;
        }
        if self.cluster.char() != Char::NATIVE {
            write!(f, ", where char is {}", self.cluster.char())?;
        }
        Ok(())
    }
}
