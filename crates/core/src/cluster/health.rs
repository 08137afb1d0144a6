//! Servers that the client has given up on.

use super::Cluster;
use super::recipe::Step;
use crate::{Result, Server, ServerSpec};

impl Cluster {
    /// Places keys as the client does once it has given `server` up. The server keeps its index.
    ///
    /// Some clients eject it, some hash its keys again, and some go on sending them to it: look-ups
    /// then still name it. With every server down they fail.
    ///
    /// ```
    /// let mut cluster = shardhash::Cluster::builder()
    ///     .servers(["a", "b"])
    ///     .behaviors([("ketama", 1), ("remove_failed", 1)])
    ///     .build()?;
    /// cluster.mark_down("a")?;
    /// assert_eq!(cluster.index_many(&["foo", "bar", "baz"])?, [1; 3]);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// The server is not in the cluster.
    pub fn mark_down(&mut self, server: impl Into<ServerSpec>) -> Result<()> {
        self.mark(server.into(), true)
    }

    /// Places keys as the client does once `server` is back.
    ///
    /// ```
    /// let mut cluster = shardhash::Cluster::new(["127.0.1.1", "127.0.1.2"])?;
    /// cluster.mark_down("127.0.1.2")?;
    /// assert_eq!(cluster.down()[0].host(), "127.0.1.2");
    /// cluster.mark_up("127.0.1.2")?;
    /// assert!(cluster.down().is_empty());
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// The server is not in the cluster.
    pub fn mark_up(&mut self, server: impl Into<ServerSpec>) -> Result<()> {
        self.mark(server.into(), false)
    }

    /// The servers that are marked down, in index order.
    pub fn down(&self) -> Vec<&Server> {
        self.servers()
            .iter()
            .filter(|server| self.state.is_down(server))
            .collect()
    }

    fn mark(&mut self, spec: ServerSpec, down: bool) -> Result<()> {
        for server in self.find_servers(spec)? {
            if self.state.is_down(&server) != down {
                self.take_step(Step::Mark(server, down))?;
            }
        }
        Ok(())
    }
}
