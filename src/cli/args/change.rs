//! The flags that describe a change to a cluster.

use std::collections::HashSet;

use super::cluster::name_and_value;
use super::servers::ServerList;
use crate::cli::failure::Failure;
use crate::cli::render::output;
use crate::server::split_list;
use crate::{Cluster, Result, Value};

#[derive(clap::Args)]
#[command(next_help_heading = "Change")]
pub(in crate::cli) struct ChangeArgs {
    /// Append a server; may be repeated
    #[arg(long, value_name = "SERVER")]
    add: Vec<String>,

    /// Remove a server; may be repeated
    #[arg(long, value_name = "SERVER")]
    remove: Vec<String>,

    /// Give a server another weight or address, at the same position in the list; may be repeated
    #[arg(long, value_name = "OLD=NEW", value_parser = old_and_new)]
    replace: Vec<(String, String)>,

    /// The whole new list, between commas, or @FILE
    #[arg(long, value_name = "A,B,C", conflicts_with_all = ["add", "remove", "replace"])]
    to_servers: Vec<String>,

    /// Move to another client. It gets the addresses and weights, but none of the behaviors
    #[arg(long, value_name = "NAME")]
    to_client: Option<String>,

    /// A behavior given to the new constructor, beside those that it has; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = name_and_value)]
    to_behavior: Vec<(String, String)>,

    /// A server that the client gives up on, after any other change; may be repeated
    #[arg(long, value_name = "SERVER")]
    to_down: Vec<String>,
}

impl ChangeArgs {
    pub(in crate::cli) fn is_given(&self) -> bool {
        !(entries(&self.add).is_empty()
            && entries(&self.remove).is_empty()
            && self.replace.is_empty()
            && self.to_servers.is_empty()
            && self.to_client.is_none()
            && self.to_behavior.is_empty()
            && entries(&self.to_down).is_empty())
    }

    /// What `old` becomes.
    pub(in crate::cli) fn apply(&self, old: &Cluster) -> Result<Cluster, Failure> {
        let mut new = self.deployed(old)?;
        for server in entries(&self.to_down) {
            new.mark_down(server)
                .map_err(|error| error.within("--to-down"))?;
        }
        Ok(new)
    }

    fn deployed(&self, old: &Cluster) -> Result<Cluster, Failure> {
        if !self.to_servers.is_empty() {
            let list = ServerList::of(&self.to_servers)?;
            let new = list.build(|specs| self.with_list(old, specs))?;
            list.warn_of_joined_hosts(new.servers());
            return Ok(new);
        }
        let mut new = match self.empty_client(old)? {
            Some(mut new) => {
                new.set_servers(old.portable_servers()?).map_err(|error| {
                    Failure::BadInput(format!("{error}. --to-servers gives the new client's list"))
                })?;
                new
            }
            None => old.with_constructor_behaviors(self.behaviors())?,
        };
        for (old, replacement) in &self.replace {
            new.replace_server(old, replacement)?;
        }
        new.resize(&entries(&self.remove), &entries(&self.add))?;
        if repeats(&new) > repeats(old) {
            let message = "the new list has a server twice; to change a weight, use --replace";
            output::tell("warning", message);
        }
        Ok(new)
    }

    fn with_list(&self, old: &Cluster, specs: &[String]) -> Result<Cluster> {
        let mut new = match self.empty_client(old)? {
            Some(new) => new,
            None => old.with_constructor_behaviors(self.behaviors())?,
        };
        new.set_servers(specs)?;
        Ok(new)
    }

    /// The client to move to, if any, with its behaviors but no servers.
    fn empty_client(&self, old: &Cluster) -> Result<Option<Cluster>> {
        let Some(client) = &self.to_client else {
            return Ok(None);
        };
        let mut new = Cluster::empty(client, old.char())?;
        new.set_behaviors(self.behaviors())?;
        Ok(Some(new))
    }

    fn behaviors(&self) -> Vec<(String, Value)> {
        let pairs = self.to_behavior.iter().cloned();
        pairs.map(|(name, value)| (name, value.into())).collect()
    }
}

fn entries(values: &[String]) -> Vec<&str> {
    values.iter().flat_map(|value| split_list(value)).collect()
}

/// How many entries of the list have an earlier one's address.
fn repeats(cluster: &Cluster) -> usize {
    let addresses: HashSet<_> = cluster.servers().iter().map(|s| s.address()).collect();
    cluster.servers().len() - addresses.len()
}

fn old_and_new(text: &str) -> Result<(String, String), &'static str> {
    name_and_value(text)
        .ok()
        .filter(|(old, new)| !old.is_empty() && !new.is_empty())
        .ok_or("write OLD=NEW, as in cache1=cache1:11211:2")
}
