//! The flags that describe a change to a cluster.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use shardhash_core::server::split_list;
use shardhash_core::{Change, Cluster, Result, Server};
use shardhash_live::Access;

use super::cluster::ClusterArgs;
use super::servers::{self, GivenServers, check_are_meant};
use super::values::{name_and_value, old_and_new};
use crate::failure::Failure;
use crate::render::output;

/// The flags that two files stand in for.
const REPLACED: [&str; 9] = [
    "servers",
    "servers_file",
    "discover",
    "ring_name",
    "config",
    "options",
    "client",
    "behaviors",
    "ChangeArgs",
];

#[derive(clap::Args)]
pub(crate) struct SideArgs {
    /// The cluster file in use. --pool, --then, --cloned, --down and --char apply to both
    #[arg(value_name = "OLD")]
    old: Option<PathBuf>,

    /// The cluster file that is to replace it
    #[arg(value_name = "NEW", conflicts_with_all = REPLACED)]
    new: Option<PathBuf>,
}

impl SideArgs {
    pub(super) fn is_given(&self) -> bool {
        self.old.is_some()
    }

    pub(crate) fn files(&self) -> Option<[&Path; 2]> {
        Some([self.old.as_deref()?, self.new.as_deref()?])
    }

    pub(crate) fn clusters(
        &self,
        cluster: &ClusterArgs,
        change: &ChangeArgs,
    ) -> Result<([Cluster; 2], Access), Failure> {
        let ([old, new], access) = self.as_given(cluster, change)?;
        old.check_comparable(&new)?;
        Ok(([old, new], access))
    }

    fn as_given(
        &self,
        cluster: &ClusterArgs,
        change: &ChangeArgs,
    ) -> Result<([Cluster; 2], Access), Failure> {
        if let Some(files) = self.files() {
            return Ok((cluster.of_files(files)?, cluster.access.access()?));
        }
        if let Some(old) = &self.old {
            let old = old.display();
            return Err(Failure::BadInput(format!(
                "{old} is only one side; give <NEW> after it, or --config {old} with a change"
            )));
        }
        if !change.is_given() {
            let message = "no change to measure; give two cluster files, or a cluster with --add, \
                           --remove, --replace, --to-servers, --to-client, --to-behavior or \
                           --to-down";
            return Err(Failure::BadInput(message.to_owned()));
        }
        let (old, access) = cluster.cluster_and_access()?;
        let new = change.apply(&old, cluster.servers.literal_servers)?;
        Ok(([old, new], access))
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Change")]
pub(crate) struct ChangeArgs {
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
    pub(super) fn is_given(&self) -> bool {
        !(entries(&self.add).is_empty()
            && entries(&self.remove).is_empty()
            && self.replace.is_empty()
            && self.to_servers.is_empty()
            && self.to_client.is_none()
            && self.to_behavior.is_empty()
            && entries(&self.to_down).is_empty())
    }

    /// Whether --to-behavior has given `new` a prefix that it would not have otherwise.
    pub(crate) fn sets_a_prefix(&self, old: &Cluster, new: &Cluster) -> Result<bool> {
        let prefix = |cluster: &Cluster| cluster.storage().whole_prefix();
        let otherwise = match &self.to_client {
            Some(client) => prefix(&Cluster::empty(client, old.char())?),
            None => prefix(old),
        };
        Ok(!self.to_behavior.is_empty() && prefix(new) != otherwise)
    }

    /// What `old` becomes.
    fn apply(&self, old: &Cluster, is_literal: bool) -> Result<Cluster, Failure> {
        let new = self.deployed(old, is_literal)?;
        let down = entries(&self.to_down);
        if down.is_empty() {
            return Ok(new);
        }
        // On its own, so that an error names this flag and no line of a file.
        let outage = down.into_iter().fold(Change::new(), Change::mark_down);
        Ok(new
            .changed(&outage)
            .map_err(|error| error.within("--to-down"))?)
    }

    fn deployed(&self, old: &Cluster, is_literal: bool) -> Result<Cluster, Failure> {
        let other = self
            .to_client
            .as_ref()
            .map(|client| Cluster::empty(client, old.char()));
        let other = other.transpose()?;
        let reader = other.as_ref().unwrap_or(old);
        let known: HashSet<_> = old.servers().iter().map(Server::address).collect();
        let checked = |new: Cluster| {
            let is_checked = |server: &&Server| !is_literal && !known.contains(&server.address());
            check_are_meant(new.servers().iter().filter(is_checked)).map(|()| new)
        };
        let change = self.change(reader);
        if !self.to_servers.is_empty() {
            let list = GivenServers::of(&self.to_servers, reader, is_literal)?;
            return list.build(|specs| checked(old.changed(&change.clone().servers(specs))?));
        }
        let new = checked(old.changed_naming(&change, "--to-servers")?)?;
        if repeats(&new) > repeats(old) {
            let message = "the new list has a server twice; to change a weight, use --replace";
            output::tell("warning", message);
        }
        Ok(new)
    }

    fn change(&self, reader: &Cluster) -> Change {
        let mut change = self.to_client.iter().fold(Change::new(), Change::client);
        for (name, value) in &self.to_behavior {
            change = change.behavior(name, value.as_str());
        }
        for (old, new) in &self.replace {
            change = change.replace_server(old, new);
        }
        change = entries(&self.remove)
            .into_iter()
            .fold(change, Change::remove_server);
        let added = self
            .add
            .iter()
            .flat_map(|value| servers::entries(value, reader));
        added.fold(change, Change::add_server)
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
