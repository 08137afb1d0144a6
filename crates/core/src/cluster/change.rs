//! Changes to a cluster's behaviors and servers. Each change happens whole or not at all.

use super::Cluster;
use super::recipe::Step;
use crate::client::AddMode;
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, ServerSpec, Value, limits};

impl Cluster {
    /// Sets one behavior on the running client, which can differ from giving it to the constructor.
    ///
    /// ```
    /// let mut cluster = shardhash::Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
    /// assert_eq!(cluster.index("foo")?, 0);
    /// cluster.set_behavior("hash", "crc")?;
    /// assert_eq!(cluster.index("foo")?, 1);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// The client has no such behavior, or it can't take the value.
    pub fn set_behavior(&mut self, name: &str, value: impl Into<Value>) -> Result<()> {
        self.set_behaviors([(name, value)])
    }

    /// Sets several behaviors in one call to the running client, in the order that it would.
    ///
    /// If one is refused, none is set:
    ///
    /// ```
    /// let mut cluster = shardhash::Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
    /// let before = cluster.behaviors();
    /// assert!(cluster.set_behaviors([("hash", "crc"), ("distribution", "spiral")]).is_err());
    /// assert_eq!(cluster.behaviors(), before);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`set_behavior`](Self::set_behavior), for any of them.
    pub fn set_behaviors(
        &mut self,
        behaviors: impl IntoIterator<Item = (impl Into<String>, impl Into<Value>)>,
    ) -> Result<()> {
        let behaviors = collect(behaviors);
        if behaviors.is_empty() {
            return Ok(());
        }
        self.take_step(Step::Set(behaviors))
    }

    /// The client's own clone, as pylibmc's pools hand out. It can place keys differently:
    /// libmemcached's forgets `ketama_weighted` unless a weight is above 1. Servers marked down
    /// stay so.
    ///
    /// ```
    /// let servers = ["127.0.1.1", "127.0.1.2", "127.0.1.3"];
    /// let builder = shardhash::Cluster::builder().servers(servers);
    /// let cluster = builder.behavior("ketama_weighted", true).build()?;
    /// assert_eq!(cluster.index("user:1")?, 1);
    /// assert_eq!(cluster.client_clone().index("user:1")?, 2);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    #[must_use]
    pub fn client_clone(&self) -> Self {
        let mut clone = self.clone();
        clone
            .take_step(Step::Clone)
            .expect("cloning refuses nothing");
        clone
    }

    /// The same cluster for a client on a machine with that kind of C `char`.
    ///
    /// Would moving the application from x86-64 to arm64 Linux move keys? Only ones that aren't
    /// ASCII:
    ///
    /// ```
    /// use shardhash::{Char, Cluster};
    ///
    /// let x86 = Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?.with_char(Char::Signed);
    /// let arm = x86.with_char(Char::Unsigned);
    /// assert_eq!(x86.index("user:1")?, arm.index("user:1")?);
    /// assert_ne!(x86.index("café:1")?, arm.index("café:1")?);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    #[must_use]
    pub fn with_char(&self, char: Char) -> Self {
        let mut recipe = self.recipe.clone();
        recipe.char = char;
        Self::from_recipe(recipe).expect("char has no say in what a client accepts")
    }

    /// Appends a server. For a client that can't add one while it runs, such as pylibmc, the
    /// result is that of the same program restarted with the longer list.
    ///
    /// On a ring, a key either stays or goes to the new server:
    ///
    /// ```
    /// let servers = ["127.0.1.1", "127.0.1.2", "127.0.1.3"];
    /// let builder = shardhash::Cluster::builder().servers(servers);
    /// let mut cluster = builder.behavior("ketama_weighted", true).build()?;
    /// let keys = ["user:0", "user:1", "user:2"];
    /// assert_eq!(cluster.index_many(&keys)?, [2, 1, 0]);
    /// cluster.add_server("127.0.1.4")?;
    /// assert_eq!(cluster.index_many(&keys)?, [3, 1, 0]);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// The server is malformed, or the client would refuse it.
    pub fn add_server(&mut self, server: impl Into<ServerSpec>) -> Result<()> {
        self.with_list([server], Self::add_parsed)
    }

    fn add_parsed(&mut self, new: Vec<Server>) -> Result<()> {
        let list_came_last = matches!(self.recipe.steps.last(), Some(Step::Add(..)));
        if self.state.client.adds_while_running() || list_came_last || self.state.servers.len() == 0
        {
            return self.take_step(Step::Add(new, AddMode::OneByOne));
        }
        let mut recipe = self.recipe.clone();
        if let Some(list) = recipe.server_lists().next_back() {
            list.extend(new);
        }
        *self = Self::from_recipe(recipe)?;
        Ok(())
    }

    /// Removes every server at that address. The result is that of the same program restarted
    /// without them.
    ///
    /// The servers after it get new indexes. [`mark_down`](Self::mark_down) keeps them.
    ///
    /// ```
    /// let mut cluster = shardhash::Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
    /// cluster.remove_server("127.0.1.2")?;
    /// assert_eq!(cluster.servers()[1].host(), "127.0.1.3");
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// The server is not in the cluster, or is its last.
    pub fn remove_server(&mut self, server: impl Into<ServerSpec>) -> Result<()> {
        let gone = self.find_servers(server.into())?;
        let is_gone = Server::among(&gone);
        let mut recipe = self.recipe.clone();
        for list in recipe.server_lists() {
            list.retain(|server| !is_gone(server));
        }
        recipe.tidy();
        let smaller = self.relisted(recipe, &Vec::new())?;
        require_servers(smaller.servers())?;
        *self = smaller;
        Ok(())
    }

    /// Replaces the server list. The result is that of the same program restarted with it.
    ///
    /// The behaviors stay:
    ///
    /// ```
    /// let builder = shardhash::Cluster::builder().servers(["127.0.1.9"]);
    /// let mut cluster = builder.behavior("hash", "crc").build()?;
    /// cluster.set_servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
    /// assert_eq!(cluster.locate("foo")?.host(), "127.0.1.2");
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// The list is empty, a server is malformed, or the client would refuse it.
    pub fn set_servers(
        &mut self,
        servers: impl IntoIterator<Item = impl Into<ServerSpec>>,
    ) -> Result<()> {
        self.with_list(servers, Self::set_parsed)
    }

    fn set_parsed(&mut self, new: Vec<Server>) -> Result<()> {
        require_servers(&new)?;
        if self.servers().is_empty() {
            return self.take_step(Step::Add(new, self.state.client.add_mode()));
        }
        let mut recipe = self.recipe.clone();
        recipe.set_list(new);
        *self = self.relisted(recipe, &Vec::new())?;
        Ok(())
    }

    /// Appends servers to the running client.
    #[doc(hidden)]
    pub fn append_servers(
        &mut self,
        servers: impl IntoIterator<Item = impl Into<ServerSpec>>,
        how: AddMode,
    ) -> Result<()> {
        self.with_list(servers, |to, new| to.take_step(Step::Add(new, how)))
    }

    /// Makes a `change` with the servers of a list, after applying any settings that it carries.
    fn with_list(
        &mut self,
        list: impl IntoIterator<Item = impl Into<ServerSpec>>,
        change: impl Fn(&mut Self, Vec<Server>) -> Result<()>,
    ) -> Result<()> {
        let list = list.into_iter().take(limits::SERVERS + 1);
        self.with_specs(list.map(Into::into).collect(), &change)
    }

    // Not generic, so that it is compiled once.
    fn with_specs(
        &mut self,
        list: Vec<ServerSpec>,
        change: &dyn Fn(&mut Self, Vec<Server>) -> Result<()>,
    ) -> Result<()> {
        let (settings, list, down) = match self.state.client.unpack_list(&list)? {
            Some(unpacked) => (unpacked.settings, unpacked.servers, unpacked.down),
            None => (Vec::new(), list, Vec::new()),
        };
        if settings.is_empty() && down.is_empty() {
            let new = self.parse_servers(list)?;
            return change(self, new);
        }
        let mut changed = self.clone();
        changed.set_behaviors(settings)?;
        let new = changed.parse_servers(list)?;
        change(&mut changed, new)?;
        down.into_iter()
            .try_for_each(|spec| changed.mark_down(spec))?;
        *self = changed;
        Ok(())
    }

    /// Appends servers to the running client, as it would hand over a list.
    #[doc(hidden)]
    pub fn push_servers(
        &mut self,
        servers: impl IntoIterator<Item = impl Into<ServerSpec>>,
    ) -> Result<()> {
        self.append_servers(servers, self.state.client.add_mode())
    }

    /// Appends servers as one list, with none of the client's defaults or checks.
    pub(crate) fn push_parsed(&mut self, servers: Vec<Server>) -> Result<()> {
        if servers.is_empty() {
            return Ok(());
        }
        self.take_step(Step::Add(servers, AddMode::AsList))
    }

    /// Empties the list. What its servers did to the client's settings lasts.
    pub(crate) fn clear_servers(&mut self) -> Result<()> {
        // Only a list's greatest weight outlasts it, so the rest need take no room.
        for list in self.recipe.server_lists() {
            *list = Vec::from_iter(list.drain(..).max_by_key(Server::weight));
        }
        self.take_step(Step::Reset)
    }

    pub(super) fn take_step(&mut self, mut step: Step) -> Result<()> {
        step.mask_passwords(&self.recipe.client);
        // In place, so that a step costs nothing for the servers that it doesn't touch.
        if let Err(error) = self.state.apply(&step) {
            if let Step::Set(_) = step {
                self.state = self.recipe.replay()?;
            }
            return Err(error);
        }
        self.step_log.note(&step);
        self.recipe.push(step);
        self.compiled.take();
        Ok(())
    }
}

pub(super) fn collect(
    behaviors: impl IntoIterator<Item = (impl Into<String>, impl Into<Value>)>,
) -> Behaviors {
    let pairs = behaviors.into_iter();
    pairs
        .map(|(name, value)| (name.into(), value.into()))
        .collect()
}

pub(crate) fn require_servers(servers: &[Server]) -> Result<()> {
    if servers.is_empty() {
        return Err(Error::invalid(
            "the server list would be empty; give at least one server, such as \"127.0.0.1:11211\"",
        ));
    }
    Ok(())
}
