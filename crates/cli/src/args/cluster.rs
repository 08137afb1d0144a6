//! The flags that describe a cluster.

use std::path::{Path, PathBuf};

use shardhash_core::{Char, Cluster, ClusterBuilder, Error, Result};
use shardhash_live::Access;

use super::access::AccessArgs;
use super::keys::KeyArgs;
use super::servers::{ServerArgs, warn_of_servers_among};
use super::values::name_and_value;
use crate::cluster_file;
use crate::failure::Failure;
use crate::render::report;

/// The flags that a cluster file or an option string stands in for.
const REPLACED: [&str; 5] = [
    "servers",
    "servers_file",
    "discover",
    "ring_name",
    "behaviors",
];

#[derive(clap::Args)]
#[command(next_help_heading = "Cluster")]
pub(crate) struct ClusterArgs {
    #[command(flatten)]
    pub(super) servers: ServerArgs,

    /// Read the cluster from FILE: a cluster file, a router's own file or a php.ini. --then,
    /// --cloned, --down and --char apply on top of it
    #[arg(long, value_name = "FILE", conflicts_with_all = REPLACED, conflicts_with = "client")]
    pub(super) config: Option<PathBuf>,

    /// The pool to take from a file that has several, such as twemproxy's or mcrouter's
    #[arg(long, value_name = "NAME")]
    pool: Option<String>,

    /// A libmemcached option string, such as "--SERVER=cache1 --SERVER=cache2"
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = REPLACED, conflicts_with = "config")]
    options: Option<String>,

    /// The client to match, as NAME or NAME@VERSION [default: pylibmc]
    #[arg(long, value_name = "NAME")]
    client: Option<String>,

    /// A behavior given to the client's constructor; may be repeated
    #[arg(long = "behavior", short, value_name = "NAME=VALUE", value_parser = name_and_value)]
    behaviors: Vec<(String, String)>,

    /// A behavior set after construction, which can place keys differently; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = name_and_value)]
    then: Vec<(String, String)>,

    /// Match a clone of the client, as pylibmc's pools hand out
    #[arg(long)]
    cloned: bool,

    /// A server that the client has given up on; may be repeated
    #[arg(long, value_name = "SERVER", value_delimiter = ',')]
    down: Vec<String>,

    /// Plain C char on the client's machine: signed (x86-64) or unsigned (arm64 Linux)
    /// [default: this machine's]
    #[arg(long, value_name = "KIND")]
    char: Option<Char>,

    #[command(flatten)]
    pub(super) access: AccessArgs,
}

/// For a command that has no other argument without a flag.
#[derive(clap::Args)]
pub(crate) struct ClusterOrFileArgs {
    /// The cluster's file, as --config takes it
    #[arg(id = "cluster_file", value_name = "FILE", conflicts_with_all = REPLACED)]
    #[arg(conflicts_with_all = ["client", "config", "options"])]
    file: Option<PathBuf>,

    #[command(flatten)]
    flags: ClusterArgs,
}

impl ClusterOrFileArgs {
    pub(crate) fn flags(mut self) -> ClusterArgs {
        self.flags.config = self.file.or(self.flags.config);
        self.flags
    }
}

impl ClusterArgs {
    pub(crate) fn cluster(&self) -> Result<Cluster, Failure> {
        Ok(self.cluster_and_access()?.0)
    }

    /// The cluster in which `keys` are to be looked up.
    pub(crate) fn cluster_for(&self, keys: &KeyArgs) -> Result<Cluster, Failure> {
        let cluster = self.cluster()?;
        if self.servers.is_on_command_line() {
            warn_of_servers_among(&keys.listed, cluster.servers());
        }
        Ok(cluster)
    }

    pub(crate) fn cluster_and_access(&self) -> Result<(Cluster, Access), Failure> {
        let mut access = self.access.access()?;
        let cluster = self.constructed(&mut access)?;
        Ok((self.adjusted(cluster)?, access))
    }

    /// The clusters in two files.
    pub(crate) fn of_files(&self, paths: [&Path; 2]) -> Result<[Cluster; 2], Failure> {
        let [old, new] = cluster_file::read_both(paths, self.pool.as_deref())?;
        Ok([self.adjusted(old)?, self.adjusted(new)?])
    }

    fn adjusted(&self, mut cluster: Cluster) -> Result<Cluster, Failure> {
        if let Some(char) = self.char {
            cluster = cluster.with_char(char);
        }
        for (name, value) in &self.then {
            cluster.set_behavior(name, value.as_str())?;
        }
        if self.cloned {
            cluster = cluster.client_clone();
        }
        for server in &self.down {
            cluster
                .mark_down(server.trim())
                .map_err(|error| error.within("--down"))?;
        }
        if cluster.down().len() == cluster.servers().len().max(1) {
            return Err(cluster.no_server().into());
        }
        report::warn_of(&cluster);
        Ok(cluster)
    }

    fn constructed(&self, access: &mut Access) -> Result<Cluster, Failure> {
        let refuse = |message: &str| Err(Failure::BadInput(message.to_owned()));
        match (&self.config, &self.options) {
            (Some(path), _) => Ok(cluster_file::read(path, self.pool.as_deref())?),
            _ if self.pool.is_some() => refuse("--pool needs a file with pools; add --config FILE"),
            (_, Some(options)) => Ok(self.of_options(options)?),
            _ if self.servers.is_given() => {
                let client = self.client.as_deref().unwrap_or("pylibmc");
                let mut reader = Cluster::empty(client, Char::NATIVE)?;
                reader.set_behaviors(self.behaviors.iter().cloned())?;
                self.servers.list(&reader)?.build(|specs| {
                    let cluster = self.builder().servers(specs).build()?;
                    self.servers.check(cluster.servers()).map(|()| cluster)
                })
            }
            _ => {
                let client = self.client.as_deref().unwrap_or("pylibmc");
                match self.servers.discovered(client, access)? {
                    Some(servers) => Ok(self.builder().servers(servers).build()?),
                    None => refuse(
                        "no cluster; give --servers, --servers-file, --discover, --config or --options",
                    ),
                }
            }
        }
    }

    fn builder(&self) -> ClusterBuilder {
        let builder = self.client.iter();
        let builder = builder.fold(Cluster::builder(), |to, client| to.client(client));
        builder.behaviors(self.behaviors.iter().cloned())
    }

    fn of_options(&self, options: &str) -> Result<Cluster> {
        const CLIENT: &str = "libmemcached";
        let client = self.client.as_deref().unwrap_or(CLIENT);
        let empty = Cluster::empty(client, Char::NATIVE)?;
        if !empty.client().starts_with(CLIENT) {
            return Err(Error::invalid(format!(
                "--options is {CLIENT}'s syntax, not {client}'s; leave --client out, or use --servers"
            )));
        }
        empty.with_options(options)
    }
}
