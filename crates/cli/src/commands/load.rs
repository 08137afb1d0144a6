//! `shardhash load`.

use std::path::PathBuf;

use shardhash_live::LoadOptions;

use crate::args::cluster::ClusterOrFileArgs;
use crate::args::gates::{self, MetricsArgs};
use crate::args::values::Seconds;
use crate::failure::{Failure, UNCHECKED};
use crate::render::{load, metrics, picture, progress, verdict};

/// Show what each server holds and serves, and why one is hot
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash load --servers cache1,cache2,cache3 -b ketama_weighted=true
  shardhash load cluster.toml --watch 1 --svg load.svg
  shardhash load cluster.toml --prometheus load.prom

The servers are only read. Exit status: 0 each told its keys or its statistics; 2 bad usage or
input; 3 a server told neither.")]
pub(crate) struct Load {
    /// Also follow the servers' logs for this many seconds, and show the hottest keys
    #[arg(long, value_name = "SECONDS")]
    watch: Option<Seconds>,

    /// Draw the servers' shares in FILE
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,

    /// Print one JSON object, with servers, prefixes, largest, hot, causes, weighting and warnings
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    metrics: MetricsArgs,

    #[command(flatten)]
    cluster: ClusterOrFileArgs,
}

impl Load {
    pub(crate) fn run(self) -> Result<(), Failure> {
        self.metrics.check(self.json)?;
        gates::check_writable(self.svg.as_deref())?;
        let (cluster, access) = self.cluster.flags().cluster_and_access()?;
        let options = LoadOptions::new().watch(progress::bar("finishing"));
        let options = self
            .watch
            .iter()
            .fold(options, |to, watch| to.traffic(watch.0));
        let found = shardhash_live::load(&cluster, &access, options)?;
        let problems = found
            .servers
            .iter()
            .map(|row| (&row.server, row.problem.as_ref()));
        verdict::tell_notes(&found.warnings, problems);
        let is_watched = self.watch.is_some();
        if let Some(path) = &self.svg {
            picture::load(&found, is_watched).write(path)?;
        }
        if !self
            .metrics
            .write(|| metrics::of_load(&found, is_watched))?
        {
            verdict::print(&found, self.json, |to| {
                load::text(&cluster, &found, is_watched, to)
            })?;
        }
        match found.servers.iter().any(|row| row.problem.is_some()) {
            true => Err(Failure::Verdict(UNCHECKED)),
            false => Ok(()),
        }
    }
}
