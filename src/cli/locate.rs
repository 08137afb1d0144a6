//! `shardhash locate`.

use super::cluster_args::ClusterArgs;
use super::failure::Failure;
use super::keys::KeyArgs;
use super::output::{self, KeyStyle};
use crate::Server;

/// Print the server that holds each key
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash locate --servers cache1,cache2,cache3 -b ketama_weighted=true user:1 user:2
  shardhash locate --servers cache1:11211:2,cache2 --keys keys.txt --json")]
pub(super) struct Locate {
    #[command(flatten)]
    keys: KeyArgs,

    /// Print one JSON object a line, with key, server and index
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    cluster: ClusterArgs,
}

impl Locate {
    pub(super) fn run(self) -> Result<(), Failure> {
        let cluster = self.cluster.cluster()?;
        let servers = cluster.servers().iter().enumerate();
        let line_ends: Vec<Vec<u8>> = servers
            .map(|(at, server)| self.line_end(at, server))
            .collect();
        let style = KeyStyle::new(self.json);
        let mut lines = Vec::new();
        self.keys.for_each_batch(|keys| {
            lines.clear();
            for (key, index) in keys.iter().zip(cluster.index_many(keys)?) {
                style.push(&mut lines, key);
                lines.extend_from_slice(&line_ends[index as usize]);
            }
            output::print(&lines)
        })
    }

    /// What follows the key on the line of every key that `server` holds.
    fn line_end(&self, index: usize, server: &Server) -> Vec<u8> {
        let mut end = Vec::new();
        if self.json {
            end.extend_from_slice(b",\"server\":");
            output::push_json_string(&mut end, &server.to_string());
            end.extend_from_slice(format!(",\"index\":{index}}}").as_bytes());
        } else {
            end.push(b'\t');
            output::push_printable(&mut end, server.to_string().as_bytes());
        }
        end.push(b'\n');
        end
    }
}
