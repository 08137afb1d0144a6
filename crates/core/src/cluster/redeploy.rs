//! The cluster of the same program, deployed again with something changed.

use std::fmt;

use super::Cluster;
use super::recipe::{Recipe, Step};
use crate::value::Behaviors;
use crate::{Error, Result, Server, ServerSpec, Value};

/// What is to differ when a program is deployed again, for [`Cluster::changed`].
///
/// Whatever the order of the calls, the client and behaviors come first, then the new list,
/// replacements, removals, additions, and last the servers that are down.
///
/// ```
/// use shardhash::{Change, Cluster};
///
/// let old = Cluster::new(["a", "b"])?;
/// let new = old.changed(&Change::new().add_server("c").replace_server("a", "d"))?;
/// assert_eq!(new.servers(), Cluster::new(["d", "b", "c"])?.servers());
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Change {
    client: Option<String>,
    behaviors: Behaviors,
    servers: Option<Vec<ServerSpec>>,
    replace: Vec<(ServerSpec, ServerSpec)>,
    remove: Vec<ServerSpec>,
    add: Vec<ServerSpec>,
    down: Vec<ServerSpec>,
}

impl Change {
    /// No change yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Moves to another client. It gets the addresses and weights, but none of the behaviors.
    pub fn client(mut self, client: impl Into<String>) -> Self {
        self.client = Some(client.into());
        self
    }

    /// Gives the constructor a behavior, in place of any that it has of that name.
    pub fn behavior(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.behaviors.push((name.into(), value.into()));
        self
    }

    /// Replaces the whole list.
    pub fn servers(mut self, servers: impl IntoIterator<Item = impl Into<ServerSpec>>) -> Self {
        self.servers = Some(servers.into_iter().map(Into::into).collect());
        self
    }

    /// Gives a server another weight or address, at the same position in the list.
    pub fn replace_server(
        mut self,
        old: impl Into<ServerSpec>,
        new: impl Into<ServerSpec>,
    ) -> Self {
        self.replace.push((old.into(), new.into()));
        self
    }

    /// Removes every server at that address.
    pub fn remove_server(mut self, server: impl Into<ServerSpec>) -> Self {
        self.remove.push(server.into());
        self
    }

    /// Appends a server.
    pub fn add_server(mut self, server: impl Into<ServerSpec>) -> Self {
        self.add.push(server.into());
        self
    }

    /// Has the client give up on a server.
    pub fn mark_down(mut self, server: impl Into<ServerSpec>) -> Self {
        self.down.push(server.into());
        self
    }
}

// Until a client has read them, any server or behavior may hold a password.
impl fmt::Debug for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Change");
        fields.field("client", &self.client).finish_non_exhaustive()
    }
}

impl Cluster {
    /// What this cluster becomes. [`diff`](Self::diff) then says what that costs.
    ///
    /// ```
    /// use shardhash::{Change, Cluster};
    ///
    /// // What would it cost to move from pylibmc to pymemcache? Most of the cache.
    /// let old = Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
    /// let new = old.changed(&Change::new().client("pymemcache"))?;
    /// assert!(old.diff(&new).moved > 0.6);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// The client refuses a server or a behavior, a server to change is not listed, or none is left.
    pub fn changed(&self, change: &Change) -> Result<Self> {
        self.changed_naming(change, "Change::servers")
    }

    /// [`changed`](Self::changed), where the user gives a whole list with `list_option`.
    #[doc(hidden)]
    pub fn changed_naming(&self, change: &Change, list_option: &str) -> Result<Self> {
        if change.client.is_none() && self.is_given_entries(&change.behaviors) {
            return self.changed_at_once(change);
        }
        let mut new = match &change.client {
            Some(client) => {
                let mut new = Self::empty(client, self.char())?;
                new.set_behaviors(change.behaviors.clone())?;
                new
            }
            None => Self::from_recipe(self.with_constructor_behaviors(change.behaviors.clone()))?,
        };
        if let Some(servers) = &change.servers {
            new.set_servers(servers)?;
        } else if change.client.is_some() {
            new.set_servers(self.portable_servers()?).map_err(|error| {
                let message = format!("{error}. {list_option} gives the new client's list");
                Error::new(error.kind(), message)
            })?;
        }
        for (old, replacement) in &change.replace {
            new.replace_server(old, replacement)?;
        }
        new.resize(&change.remove, &change.add)?;
        change.down.iter().try_for_each(|s| new.mark_down(s))?;
        Ok(new)
    }

    /// For behaviors that have an entry for each server of the final list, and fit no other.
    fn changed_at_once(&self, change: &Change) -> Result<Self> {
        let mut plain = Self::empty(&self.client(), self.char())?;
        plain.set_servers(self.servers().iter().map(|s| s.clone().with_weight(1)))?;
        let of_list = Change {
            behaviors: Vec::new(),
            down: Vec::new(),
            ..change.clone()
        };
        let mut recipe = self.with_constructor_behaviors(change.behaviors.clone());
        recipe.set_list(plain.changed(&of_list)?.servers().to_vec());
        let mut new = self.relisted(recipe, &change.behaviors)?;
        change.down.iter().try_for_each(|s| new.mark_down(s))?;
        Ok(new)
    }

    /// With these among the constructor's behaviors, each in place of any of the same name.
    fn with_constructor_behaviors(&self, behaviors: Behaviors) -> Recipe {
        let mut recipe = self.recipe.clone();
        match recipe.steps.first_mut() {
            Some(Step::Set(given)) => {
                for (name, value) in behaviors {
                    match given.iter_mut().rfind(|g| g.0.eq_ignore_ascii_case(&name)) {
                        Some(same) => same.1 = value,
                        None => given.push((name, value)),
                    }
                }
            }
            _ if behaviors.is_empty() => {}
            _ => recipe.steps.insert(0, Step::Set(behaviors)),
        }
        recipe
    }

    /// The servers as any client can be given them: addresses and weights.
    fn portable_servers(&self) -> Result<Vec<Server>> {
        let portable = |server: &Server| {
            let (host, port) = server.address();
            Server::new(host, port, server.weight())
        };
        self.servers().iter().map(portable).collect()
    }

    /// Puts `new` at the position of `old`. Further listings of `old` go.
    fn replace_server(&mut self, old: &ServerSpec, new: &ServerSpec) -> Result<()> {
        let gone = self.find_servers(old.into())?;
        let is_gone = Server::among(&gone);
        let mut new = self.parse_servers([new])?;
        let mut recipe = self.recipe.clone();
        for list in recipe.server_lists() {
            for server in std::mem::take(list) {
                match is_gone(&server) {
                    true => list.append(&mut new),
                    false => list.push(server),
                }
            }
        }
        recipe.tidy();
        *self = self.relisted(recipe, &Vec::new())?;
        Ok(())
    }

    /// Removes and then adds, even if no server is left in between.
    fn resize(&mut self, remove: &[ServerSpec], add: &[ServerSpec]) -> Result<()> {
        let mut gone = Vec::new();
        for spec in remove {
            gone.extend(self.find_servers(spec.into())?);
        }
        if self.servers().iter().all(Server::among(&gone)) {
            return self.set_servers(add);
        }
        remove.iter().try_for_each(|s| self.remove_server(s))?;
        add.iter().try_for_each(|s| self.add_server(s))
    }
}
