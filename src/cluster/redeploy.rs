//! The cluster of the same program, deployed again with something changed.

use super::Cluster;
use super::recipe::Step;
use crate::value::Behaviors;
use crate::{Result, Server};

impl Cluster {
    /// With these among the constructor's behaviors, each in place of any of the same name.
    pub(crate) fn with_constructor_behaviors(&self, behaviors: Behaviors) -> Result<Self> {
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
        Self::from_recipe(recipe)
    }

    /// The servers as any client can be given them: addresses and weights.
    pub(crate) fn portable_servers(&self) -> Result<Vec<Server>> {
        let portable = |server: &Server| {
            let (host, port) = server.address();
            Server::new(host, port, server.weight())
        };
        self.servers().iter().map(portable).collect()
    }

    /// Puts `new` at the position of `old`. Further listings of `old` go.
    pub(crate) fn replace_server(&mut self, old: &str, new: &str) -> Result<()> {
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
        *self = Self::from_recipe(recipe)?;
        Ok(())
    }

    /// Removes and then adds, even if no server is left in between.
    pub(crate) fn resize(&mut self, remove: &[&str], add: &[&str]) -> Result<()> {
        let mut gone = Vec::new();
        for spec in remove {
            gone.extend(self.find_servers((*spec).into())?);
        }
        if self.servers().iter().all(Server::among(&gone)) {
            return self.set_servers(add);
        }
        let mut resized = self.clone();
        remove.iter().try_for_each(|s| resized.remove_server(s))?;
        add.iter().try_for_each(|s| resized.add_server(s))?;
        *self = resized;
        Ok(())
    }
}
