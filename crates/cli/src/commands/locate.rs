//! `shardhash locate`.

use shardhash_core::client::Storage;
use shardhash_core::cluster::KeyBatch;
use shardhash_core::{Cluster, Location};
use shardhash_placement::threads::Threads;

use crate::args::cluster::ClusterArgs;
use crate::args::keys::KeyArgs;
use crate::failure::Failure;
use crate::render::escape::push_printable;
use crate::render::json;
use crate::render::output::KeyStyle;

/// Print the server that holds each key
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash locate --servers cache1,cache2 -b ketama_weighted=true user:1
  shardhash locate --servers cache1:11211:2,cache2 --keys keys.txt --json
  shardhash locate --config cluster.toml --explain user:1
  shardhash locate --client dalli -s cache1,cache2 -b namespace=a --stored a:key
  shardhash locate --config nutcracker.yml --pool sessions < metadump.txt
  shardhash locate --config cluster.toml --keys report.csv --key-column name
  printf 'a key\\0another\\0' | shardhash locate --config cluster.toml --null")]
pub(crate) struct Locate {
    #[command(flatten)]
    keys: KeyArgs,

    /// Print one JSON object a line, with key, server, index and name
    #[arg(long)]
    json: bool,

    /// Show each key's hash, its point on the ring, and why it goes where it does
    #[arg(long)]
    explain: bool,

    /// Work on a file with at most N threads; 0 means one for each core that is allowed
    #[arg(long, value_name = "N", default_value_t = 0)]
    threads: usize,

    #[command(flatten)]
    cluster: ClusterArgs,
}

impl Locate {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let cluster = self.cluster.cluster_for(&self.keys)?;
        let storage = cluster.storage();
        let style = KeyStyle::new(self.json, self.keys.flags.null);
        let line_ends: Vec<_> = cluster.locations().map(|at| line_end(style, &at)).collect();
        let source = self.keys.source()?.of_cluster(&cluster);
        if self.explain {
            return source.for_each_batch(|batch| {
                super::explain::print(batch.keys, self.json, |key| match batch.is_stored {
                    true => cluster.explain_stored(key),
                    false => cluster.explain(key),
                })
            });
        }
        let warning =
            |batch: KeyBatch| (!batch.is_stored).then(|| cluster.key_warning(batch.keys))?;
        let threads = Threads::at_most(self.threads);
        source.print_each_batch(threads, warning, |batch, lines| {
            let (indexes, style) = match batch.is_stored {
                true => (
                    stored_indexes(&cluster, &storage, batch.keys)?,
                    style.for_strangers(),
                ),
                false => (cluster.index_many(batch.keys)?, style),
            };
            let ends = indexes.iter().map(|&index| &line_ends[index as usize][..]);
            style.set_lines(lines, batch.keys.iter().copied().zip(ends));
            Ok(())
        })
    }
}

fn stored_indexes(
    cluster: &Cluster,
    storage: &Storage,
    keys: &[&[u8]],
) -> shardhash_core::Result<Vec<u32>> {
    let places = storage.place(cluster.placement(), keys).into_iter();
    let index = |(place, key): (_, &&[u8])| Ok(cluster.index_at(place, key, storage)? as u32);
    places.zip(keys).map(index).collect()
}

/// What follows the key on the line of every key at `location`.
fn line_end(style: KeyStyle, location: &Location) -> Vec<u8> {
    let (server, mut end) = (&location.server, Vec::new());
    match style {
        KeyStyle::Json => return json::line_end(location),
        KeyStyle::Raw => end.extend_from_slice(format!("\0{server}\0").as_bytes()),
        KeyStyle::Terminal | KeyStyle::Pipe | KeyStyle::StrangersPipe => {
            end.push(b'\t');
            push_printable(&mut end, server.to_string().as_bytes());
            // Scripts count on two columns, so only a person gets a third.
            if let (KeyStyle::Terminal, Some(name)) = (style, &location.name) {
                end.push(b'\t');
                push_printable(&mut end, name.as_bytes());
            }
            end.push(b'\n');
        }
    }
    end
}
