//! `shardhash locate`.

use crate::Location;
use crate::cli::args::cluster::ClusterArgs;
use crate::cli::args::keys::KeyArgs;
use crate::cli::failure::Failure;
use crate::cli::render::json;
use crate::cli::render::output::{self, KeyStyle};

/// Print the server that holds each key
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash locate --servers cache1,cache2 -b ketama_weighted=true user:1
  shardhash locate --servers cache1:11211:2,cache2 --keys keys.txt --json
  shardhash locate --config cluster.toml --explain user:1
  shardhash locate --config nutcracker.yml --pool sessions < keys.txt
  printf 'a key\\0another\\0' | shardhash locate --config cluster.toml --null")]
pub(in crate::cli) struct Locate {
    #[command(flatten)]
    keys: KeyArgs,

    /// Print one JSON object a line, with key, server and index
    #[arg(long)]
    json: bool,

    /// Show each key's hash, its point on the ring, and why it goes where it does
    #[arg(long)]
    explain: bool,

    #[command(flatten)]
    cluster: ClusterArgs,
}

impl Locate {
    pub(in crate::cli) fn run(self) -> Result<(), Failure> {
        let cluster = self.cluster.cluster()?;
        if self.explain {
            return super::explain::run(&cluster, &self.keys, self.json);
        }
        let style = KeyStyle::new(self.json, self.keys.null);
        let line_ends: Vec<_> = cluster.locations().map(|at| line_end(style, &at)).collect();
        let (mut lines, mut has_doubted) = (Vec::new(), false);
        self.keys.for_each_batch(|keys| {
            if !has_doubted && let Some(doubt) = cluster.doubt(keys) {
                output::tell("warning", &doubt);
                has_doubted = true;
            }
            let indexes = cluster.index_many(keys)?;
            let ends = indexes.iter().map(|&index| &line_ends[index as usize][..]);
            style.set_lines(&mut lines, keys.iter().copied().zip(ends));
            output::print(&lines)
        })
    }
}

/// What follows the key on the line of every key at `location`.
fn line_end(style: KeyStyle, location: &Location) -> Vec<u8> {
    let (server, mut end) = (&location.server, Vec::new());
    match style {
        KeyStyle::Json => return json::line_end(location),
        KeyStyle::Raw => end.extend_from_slice(format!("\0{server}\0").as_bytes()),
        KeyStyle::Terminal | KeyStyle::Pipe => {
            end.push(b'\t');
            output::push_printable(&mut end, server.to_string().as_bytes());
            end.push(b'\n');
        }
    }
    end
}
