//! A client's constructor arguments.

use std::fmt;

use super::Cluster;
use crate::value::Behaviors;
use crate::{Char, Result, ServerSpec, Value};

pub(super) const DEFAULT_CLIENT: &str = "pylibmc";

/// The arguments of a client's constructor. As in pylibmc, the behaviors are set before the
/// servers are added, whichever is given first here.
///
/// ```
/// use shardhash::{Char, Cluster};
///
/// let cluster = Cluster::builder()
///     .client("libmemcached@1.0.18")
///     .char(Char::Unsigned)
///     .servers(["cache1:11211:2,cache2"])
///     .behavior("ketama_weighted", true)
///     .build()?;
/// assert_eq!(cluster.servers().len(), 2);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct ClusterBuilder {
    client: Option<String>,
    char: Char,
    servers: Vec<ServerSpec>,
    behaviors: Behaviors,
}

impl ClusterBuilder {
    /// The client to match, as `name` or `name@version`. The default is `pylibmc`.
    pub fn client(mut self, client: &str) -> Self {
        self.client = Some(client.to_owned());
        self
    }

    /// The kind of C `char` on the client's machine. The default is this machine's.
    pub fn char(mut self, char: Char) -> Self {
        self.char = char;
        self
    }

    /// Appends servers, spelled as the client spells them.
    pub fn servers(mut self, servers: impl IntoIterator<Item = impl Into<ServerSpec>>) -> Self {
        self.servers.extend(servers.into_iter().map(Into::into));
        self
    }

    /// Appends a behavior, spelled as the client spells it.
    pub fn behavior(self, name: &str, value: impl Into<Value>) -> Self {
        self.behaviors([(name, value)])
    }

    /// Appends several behaviors.
    pub fn behaviors(
        mut self,
        behaviors: impl IntoIterator<Item = (impl Into<String>, impl Into<Value>)>,
    ) -> Self {
        self.behaviors.extend(super::change::collect(behaviors));
        self
    }

    /// Makes the cluster.
    ///
    /// # Errors
    /// The client, a behavior or a server is unknown or malformed, or there are no servers.
    pub fn build(self) -> Result<Cluster> {
        let client = self.client.as_deref().unwrap_or(DEFAULT_CLIENT);
        let mut cluster = Cluster::empty(client, self.char)?;
        cluster.set_behaviors(self.behaviors)?;
        cluster.set_servers(self.servers)?;
        Ok(cluster)
    }
}

/// Leaves the behaviors' values out: which is a password is known only once the client is.
impl fmt::Debug for ClusterBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<&String> = self.behaviors.iter().map(|(name, _)| name).collect();
        f.debug_struct("ClusterBuilder")
            .field("client", &self.client)
            .field("char", &self.char)
            .field("servers", &self.servers)
            .field("behaviors", &names)
            .finish()
    }
}
