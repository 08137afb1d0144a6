//! `shardhash detect`.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use shardhash_core::{Char, Cluster, ServerSpec};
use shardhash_live::{DetectOptions, DetectVerdict};

use crate::args::access::AccessArgs;
use crate::args::asked_keys::AskedKeyArgs;
use crate::args::servers::ServerArgs;
use crate::cluster_file;
use crate::failure::Failure;
use crate::render::{detection, output, progress, report, verdict};

/// Work out which client and settings placed the servers' keys
#[derive(clap::Args)]
#[command(
    after_help = "Examples:
  shardhash detect --servers cache1,cache2,cache3
  shardhash detect --servers @servers.txt --sample 20000 --write cluster.toml
  shardhash detect --config nutcracker.yml --pool sessions
  shardhash detect --servers 'cache1:11211:2 alpha,cache2:11211:1 beta' --json

Give every server, in any order, with the host name and weight that the client has. The servers
are only read. Exit status: 0 one placement explains the keys; 1 none does, or it takes two;
2 bad usage or input; 3 a server could not be read, or there are too few keys to tell.",
    mut_arg("servers", |servers| servers.help(
        "The servers, as host[:port[:weight]], between commas, or @FILE; may be repeated"
    ))
)]
pub(crate) struct Detect {
    #[command(flatten)]
    servers: ServerArgs,

    /// Take the servers, with their weights and names, from any file that the other commands'
    /// --config reads. Its client and settings are not used
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["servers", "servers_file", "discover", "ring_name"])]
    config: Option<PathBuf>,

    /// The pool to take from a file that has several
    #[arg(long, value_name = "NAME", requires = "config")]
    #[arg(conflicts_with_all = ["servers", "servers_file", "discover"])]
    pool: Option<String>,

    /// One of the servers that the client has given up on; may be repeated. The servers must then
    /// be in the client's order
    #[arg(long, value_name = "SERVER", value_delimiter = ',')]
    down: Vec<String>,

    /// Read at most this many keys from each server
    #[arg(long, value_name = "N", default_value_t = DetectOptions::DEFAULT_SAMPLE)]
    sample: u64,

    #[command(flatten)]
    asked: AskedKeyArgs,

    /// Write the best match, if there is one, as a cluster file: TOML, or JSON if named .json
    #[arg(long, value_name = "FILE")]
    #[arg(value_parser = PathBufValueParser::new().try_map(cluster_file::path_to_write))]
    write: Option<PathBuf>,

    /// Print one JSON object, with verdict, reason, matches, partial, checked, servers and warnings
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    access: AccessArgs,
}

impl Detect {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let mut access = self.access.access()?;
        let known = match &self.config {
            Some(path) => Some(cluster_file::servers(path, self.pool.as_deref())?),
            None => self.servers.discovered("pylibmc", &mut access)?,
        };
        let specs: Vec<ServerSpec> = match known {
            Some(servers) => servers.into_iter().map(Into::into).collect(),
            None => {
                let list = self
                    .servers
                    .list(&Cluster::empty("pylibmc", Char::NATIVE)?)?;
                list.build(|specs| self.servers.check(&shardhash_detect::parse_servers(specs)?))?;
                list.specs
            }
        };
        let options = DetectOptions::new().sample(self.sample);
        let options = self.down.iter().fold(options, DetectOptions::down);
        let keys = self.asked.source()?.map(|source| self.asked.keys(source));
        let options = keys.into_iter().fold(options, DetectOptions::keys);
        let found = shardhash_live::detect(
            specs,
            &access,
            options.watch(progress::bar("trying settings")),
        );
        let found = self.asked.checked(found)?;
        let problems = found
            .servers
            .iter()
            .map(|s| (&s.server, s.problem.as_ref()));
        verdict::tell_notes(&found.warnings, problems);
        let best = found.matches.first().map(|best| &best.settings.cluster);
        match (best, &self.write) {
            (Some(best), _) => report::warn_of(best),
            (None, Some(path)) => {
                output::tell("warning", &format!("{} was not written", path.display()));
            }
            (None, None) => {}
        }
        verdict::print(&found, self.json, |to| detection::text(&found, to))?;
        if let Some((best, path)) = best.zip(self.write) {
            match detection::resize_note(&found) {
                Some(note) => best.save_with_note(&path, &note)?,
                None => best.save(path)?,
            }
        }
        let summary = found.to_string();
        let failure = match found.verdict {
            DetectVerdict::Match => return Ok(()),
            DetectVerdict::Mixed | DetectVerdict::NoMatch => Failure::Mismatch(summary),
            _ => Failure::Unchecked(summary),
        };
        Err(failure.told_unless(self.json))
    }
}
