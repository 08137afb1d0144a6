//! `shardhash verify`.

use std::ffi::OsString;

use crate::cli::args::asked_keys::AskedKeyArgs;
use crate::cli::args::cluster::ClusterArgs;
use crate::cli::failure::Failure;
use crate::cli::render::{json, output, progress};
use crate::live::{self, Verdict, Verification, VerifyOptions};

/// Check that every key on the running servers is where this configuration puts it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash verify --servers cache1,cache2,cache3 -b ketama_weighted=true
  shardhash verify --config cluster.toml --sample 10000 --tls --json
  shardhash verify --servers cache1,cache2 --connect cache1=127.0.0.1:21211 \\
      --connect cache2=127.0.0.1:21212

The servers are only read. Exit status: 0 every key is in its place; 1 some are misplaced;
2 bad usage or input; 3 a server was unreachable, refused, cut its list short or had no keys.")]
pub(in crate::cli) struct Verify {
    /// Check at most this many keys from each server
    #[arg(long, value_name = "N")]
    sample: Option<u64>,

    #[command(flatten)]
    asked: AskedKeyArgs,

    /// What is stored before each key but not hashed [default: the configuration's own prefix]
    #[arg(long)]
    prefix: Option<OsString>,

    /// Print one JSON object, with verdict, checked, misplaced, skipped, servers and warnings
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    cluster: ClusterArgs,
}

impl Verify {
    pub(in crate::cli) fn run(self) -> Result<(), Failure> {
        let (cluster, access) = self.cluster.cluster_and_access()?;
        let mut options = VerifyOptions::new().watch(progress::bar("finishing"));
        if let Some(keys) = self.sample {
            options = options.sample(keys);
        }
        if let Some(keys) = self.asked.keys()? {
            options = options.keys(keys);
        }
        if let Some(prefix) = &self.prefix {
            options = options.prefix(prefix.as_encoded_bytes());
        }
        let found = self
            .asked
            .checked(live::verify(&cluster, &access, options))?;
        match output::print(&if self.json {
            json::line(&found)
        } else {
            table(&found)
        }) {
            // A reader that stops early must not turn a failed check into a pass.
            Ok(()) | Err(Failure::ClosedPipe) => {}
            Err(failure) => return Err(failure),
        }
        for warning in &found.warnings {
            output::tell("warning", warning);
        }
        for check in &found.servers {
            if let Some(problem) = &check.problem {
                output::tell("error", &format!("{}: {problem}", check.server));
            }
        }
        match found.verdict {
            Verdict::Pass => Ok(()),
            Verdict::Misplaced => Err(Failure::Mismatch(format!(
                "{found}; `shardhash detect` finds the settings that wrote them"
            ))),
            Verdict::Unchecked => Err(Failure::Unchecked(found.to_string())),
        }
    }
}

fn table(found: &Verification) -> Vec<u8> {
    let names: Vec<String> = found.servers.iter().map(|c| c.server.to_string()).collect();
    let widths = names.iter().map(|name| name.chars().count());
    let width = widths.fold("server".len(), usize::max);
    let row = |name: &str, [checked, misplaced, skipped]: [String; 3], note: &str| {
        let line = format!("{name:width$} {checked:>10} {misplaced:>10} {skipped:>10}  {note}");
        line.trim_end().as_bytes().to_vec()
    };
    let heads = ["checked", "misplaced", "skipped"].map(str::to_owned);
    let mut lines = vec![row("server", heads, "")];
    for (name, check) in names.iter().zip(&found.servers) {
        let note = match &check.problem {
            Some(problem) => problem.kind.name(),
            None if check.sampled => "sampled",
            None => "",
        };
        let counts = [check.checked, check.misplaced, check.skipped];
        lines.push(row(name, counts.map(|count| count.to_string()), note));
    }
    lines.push(Vec::new());
    if found.misplaced > 0 {
        lines.push(b"For example:".to_vec());
        for (name, check) in names.iter().zip(&found.servers) {
            lines.extend(check.examples.iter().map(|example| {
                let expected = example.expected.as_ref();
                let expected = expected.map_or("no server".to_owned(), ToString::to_string);
                let places = format!(" is on {name} but belongs on {expected}");
                [b"  ", example.key.as_slice(), places.as_bytes()].concat()
            }));
        }
        lines.push(Vec::new());
    }
    lines.push(format!("{}: {found}", found.verdict.name()).into_bytes());
    let mut text = Vec::new();
    for line in lines {
        output::push_printable(&mut text, &line);
        text.push(b'\n');
    }
    text
}
