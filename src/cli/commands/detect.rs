//! `shardhash detect`.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};

use crate::ServerSpec;
use crate::cli::args::access::AccessArgs;
use crate::cli::args::asked_keys::AskedKeyArgs;
use crate::cli::args::servers::ServerArgs;
use crate::cli::cluster_file;
use crate::cli::failure::Failure;
use crate::cli::render::{json, output, progress};
use crate::live::{self, DetectOptions, DetectVerdict, Detection, Settings};

const MOST_LISTED: usize = 6;

/// Work out which client and settings put the keys on the running servers
#[derive(clap::Args)]
#[command(
    after_help = "Examples:
  shardhash detect --servers cache1,cache2,cache3
  shardhash detect --servers @servers.txt --sample 20000 --write cluster.toml
  shardhash detect --servers 'cache1:11211:2 alpha,cache2:11211:1 beta' --json

Give every server, in any order, with the host name and weight that the client has. The servers
are only read. Exit status: 0 one placement explains the keys; 1 none does, or it takes two;
2 bad usage or input; 3 a server could not be read, or there are too few keys to tell.",
    mut_arg("servers", |servers| servers.help(
        "The servers, as host[:port[:weight]], between commas, or @FILE; may be repeated"
    ))
)]
pub(in crate::cli) struct Detect {
    #[command(flatten)]
    servers: ServerArgs,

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

    /// Print one JSON object, with verdict, matches, partial, checked, servers and warnings
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    access: AccessArgs,
}

impl Detect {
    pub(in crate::cli) fn run(self) -> Result<(), Failure> {
        let mut access = self.access.access()?;
        let specs: Vec<ServerSpec> = match self.servers.discovered("pylibmc", &mut access)? {
            Some(servers) => servers.into_iter().map(Into::into).collect(),
            None => {
                let list = self.servers.list()?;
                list.build(|specs| live::detect::parse_servers(specs))?;
                list.specs.into_iter().map(Into::into).collect()
            }
        };
        let options = DetectOptions::new().sample(self.sample);
        let options = self.down.iter().fold(options, DetectOptions::down);
        let options = self
            .asked
            .keys()?
            .into_iter()
            .fold(options, DetectOptions::keys);
        let found = live::detect(
            specs,
            &access,
            options.watch(progress::bar("trying settings")),
        );
        let found = self.asked.checked(found)?;
        match output::print(&if self.json {
            json::line(&found)
        } else {
            text(&found)
        }) {
            // A reader that stops early must not turn no match into a match.
            Ok(()) | Err(Failure::ClosedPipe) => {}
            Err(failure) => return Err(failure),
        }
        for warning in &found.warnings {
            output::tell("warning", warning);
        }
        if let Some(best) = found.matches.first() {
            crate::cli::render::report::warn_of_lapse(&best.settings.cluster);
        }
        for read in &found.servers {
            if let Some(problem) = &read.problem {
                output::tell("error", &format!("{}: {problem}", read.server));
            }
        }
        match (&self.write, found.matches.first()) {
            (Some(path), Some(best)) => best.settings.cluster.save(path)?,
            (Some(path), None) => {
                output::tell("warning", &format!("{} was not written", path.display()));
            }
            (None, _) => {}
        }
        match found.verdict {
            DetectVerdict::Match => Ok(()),
            DetectVerdict::Mixed | DetectVerdict::NoMatch => {
                Err(Failure::Mismatch(found.to_string()))
            }
            DetectVerdict::TooFewKeys | DetectVerdict::Unchecked => {
                Err(Failure::Unchecked(found.to_string()))
            }
        }
    }
}

fn text(found: &Detection) -> Vec<u8> {
    let mut lines = Vec::new();
    for shown in found.matches.iter().take(1).chain(&found.partial) {
        let Settings {
            cluster, prefix, ..
        } = &shown.settings;
        lines.push(shown.settings.to_string());
        // Rounded down, so that 100% means every key.
        lines.push(format!(
            "  agreement  {:.2}% of {} keys; chance would give {:.2}%",
            (shown.agreement * 1e4).floor() / 100.0,
            found.checked,
            shown.chance * 100.0
        ));
        if !prefix.is_empty() {
            let prefix = String::from_utf8_lossy(prefix);
            lines.push(format!("  prefix     {prefix} (stored, but not hashed)"));
        }
        let given = found.servers.iter().map(|read| read.server.address());
        if !given.eq(cluster.servers().iter().map(crate::Server::address)) {
            lines.push(format!(
                "  order      {}",
                server_names(&shown.settings).join(",")
            ));
        }
        list(&mut lines, "places identically", shown.equivalents.iter());
        if found.verdict == DetectVerdict::Match {
            let others = found.matches[1..].iter().map(|other| &other.settings);
            list(
                &mut lines,
                "differs, but these keys don't rule it out",
                others,
            );
        }
        lines.push(String::new());
    }
    lines.push(format!("{}: {found}", found.verdict.name()));
    let mut text = Vec::new();
    for line in lines {
        output::push_printable(&mut text, line.as_bytes());
        text.push(b'\n');
    }
    text
}

fn list<'a>(lines: &mut Vec<String>, head: &str, all: impl ExactSizeIterator<Item = &'a Settings>) {
    let count = all.len();
    if count > 0 {
        lines.push(format!("  {head}:"));
    }
    lines.extend(all.take(MOST_LISTED).map(|one| format!("    {one}")));
    if count > MOST_LISTED {
        lines.push(format!("    and {} more; see --json", count - MOST_LISTED));
    }
}

fn server_names(settings: &Settings) -> Vec<String> {
    let servers = settings.cluster.servers().iter();
    servers.map(ToString::to_string).collect()
}
