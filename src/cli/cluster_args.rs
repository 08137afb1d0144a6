//! The flags that describe a cluster.

use crate::{Char, Cluster, Result};

#[derive(clap::Args)]
#[command(next_help_heading = "Cluster")]
pub(super) struct ClusterArgs {
    /// The servers as the client spells them, between commas
    #[arg(
        long,
        short,
        value_name = "A,B,C",
        value_delimiter = ',',
        required = true
    )]
    servers: Vec<String>,

    /// The client to match, as NAME or NAME@VERSION
    #[arg(long, value_name = "NAME", default_value = "pylibmc")]
    client: String,

    /// A behavior given to the client's constructor; may be repeated
    #[arg(long = "behavior", short, value_name = "NAME=VALUE", value_parser = name_and_value)]
    behaviors: Vec<(String, String)>,

    /// A behavior set after construction, which can place keys differently; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = name_and_value)]
    then: Vec<(String, String)>,

    /// Match a clone of the client, as pylibmc's pools hand out
    #[arg(long)]
    cloned: bool,

    /// Plain C char on the client's machine: signed (x86-64) or unsigned (arm64 Linux)
    /// [default: this machine's]
    #[arg(long, value_name = "KIND")]
    char: Option<Char>,
}

impl ClusterArgs {
    pub(super) fn cluster(&self) -> Result<Cluster> {
        let servers = self.servers.iter().map(|spec| spec.trim());
        let mut cluster = Cluster::builder()
            .client(&self.client)
            .char(self.char.unwrap_or_default())
            .behaviors(self.behaviors.iter().cloned())
            .servers(servers.filter(|spec| !spec.is_empty()))
            .build()?;
        for (name, value) in &self.then {
            cluster.set_behavior(name, value.as_str())?;
        }
        Ok(if self.cloned {
            cluster.client_clone()
        } else {
            cluster
        })
    }
}

fn name_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text
        .split_once('=')
        .ok_or("write NAME=VALUE, as in ketama=true")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}
