//! `shardhash discover`.

use std::sync::{Arc, mpsc};

use shardhash_core::{Cluster, SharedCluster};
use shardhash_live::{Discovery, Endpoint, WatchOptions};

use crate::args::access::AccessArgs;
use crate::args::values::Seconds;
use crate::failure::Failure;
use crate::render::{json, output};

/// List the nodes of an ElastiCache or Memorystore endpoint
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash discover my-endpoint:11211
  shardhash discover my-endpoint --tls --watch --interval 10 --json
  shardhash verify --discover my-endpoint --ring-name ip -b ketama=true

Exit status: 0 fine; 2 bad usage or input; 3 the endpoint gave no node list. Once --watch has
printed a list, a poll that fails is only a warning.")]
pub(crate) struct Discover {
    /// The endpoint, as HOST or HOST:PORT
    endpoint: String,

    /// Keep polling, and print each newer version
    #[arg(long)]
    watch: bool,

    /// The pause between polls, give or take a tenth
    #[arg(long, value_name = "SECONDS", requires = "watch")]
    #[arg(default_value_t = Seconds(WatchOptions::DEFAULT_INTERVAL))]
    interval: Seconds,

    /// Print one JSON object a version, with version and nodes
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    access: AccessArgs,
}

impl Discover {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let endpoint = Endpoint::new(&self.endpoint, &self.access.access()?)?;
        if self.watch {
            self.follow(endpoint)
        } else {
            self.print(&shardhash_live::discover(&endpoint)?)
        }
    }

    fn follow(&self, endpoint: Endpoint) -> Result<(), Failure> {
        let (sender, changes) = mpsc::sync_channel(0);
        let options = WatchOptions::new()
            .interval(self.interval.0)?
            .on_change(move |found, _| drop(sender.send(found.clone())))
            .on_error(|problem| output::tell("warning", &problem.message));
        // Only the lists are shown, so any cluster will do to put them in.
        let cluster = Arc::new(SharedCluster::new(Cluster::new(["localhost"])?));
        let watcher = shardhash_live::watch(endpoint, cluster, options)?;
        let first = watcher.discovery();
        let later = changes.into_iter();
        let later = later.filter(|found| found.version > first.version);
        // `later` goes before the watcher, which frees a callback that is waiting to send.
        self.print(&first)?;
        { later }.try_for_each(|found| self.print(&found))
    }

    fn print(&self, found: &Discovery) -> Result<(), Failure> {
        output::print(&match self.json {
            true => json::line(found),
            false => text(found).into_bytes(),
        })
    }
}

// The reply's parser lets through no character that a terminal would need escaped.
fn text(found: &Discovery) -> String {
    let nodes = found.nodes.iter();
    let nodes = nodes.map(|node| format!("{}\t{}\t{}\n", node.host, node.ip, node.port));
    format!("version {}\n{}", found.version, nodes.collect::<String>())
}
