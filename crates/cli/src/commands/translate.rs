//! `shardhash translate`.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use shardhash_core::client::ClientId;
use shardhash_core::cluster::translate::{OwnKeys, Translation};
use shardhash_core::limits;

use crate::args::cluster::ClusterOrFileArgs;
use crate::args::keys::KeyFileArgs;
use crate::cluster_file;
use crate::failure::Failure;
use crate::render::flags::Flags;
use crate::render::verdict::{self, Destination};
use crate::render::{escape, json, output};

/// They are all kept in memory, and a sample shows as much as the whole.
const MOST_KEYS: usize = 2_000_000;

/// Find settings under which another client shares this cache
#[derive(clap::Args)]
#[command(
    after_help = "Examples:
  shardhash translate cluster.toml --to-client php-memcached
  shardhash translate -s cache1,cache2 -b hash=crc --to-client python-memcached
  shardhash translate cluster.toml --to-client twemproxy --write proxy.toml

No connection is opened. Exit status: 0 the settings exist; 1 none do; 2 bad usage or input.",
    mut_arg("file", |keys| keys.help(
        "The settings must suit the keys in FILE too: a list, a table, or a listing of memcached's \
         (\"-\" is standard input)"
    ))
)]
pub(crate) struct Translate {
    /// The client that must place and name keys alike, as NAME or NAME@VERSION
    #[arg(long, value_name = "NAME")]
    to_client: String,

    #[command(flatten)]
    keys: KeyFileArgs,

    /// Write the settings, if they exist, as a cluster file: TOML, or JSON if named .json
    #[arg(long, value_name = "FILE")]
    #[arg(value_parser = PathBufValueParser::new().try_map(cluster_file::path_to_write))]
    write: Option<PathBuf>,

    /// Print one JSON object, with cluster, agreement, prefix, code, warnings and alternatives
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    cluster: ClusterOrFileArgs,
}

impl Translate {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let known = self.to_client.parse::<ClientId>();
        known.map_err(|error| error.within("--to-client"))?;
        let source = self.cluster.flags().cluster()?;
        let (mut keys, mut count) = (OwnKeys::default(), 0);
        self.keys.for_each_batch(&source, |batch| {
            count += batch.keys.len();
            limits::check("keys", count, MOST_KEYS).map_err(|error| error.within("--keys"))?;
            keys.add(batch);
            Ok(())
        })?;
        let found = source.translate_for(&self.to_client, keys)?;
        verdict::print(&found, self.json, |to| text(&found, to))?;
        for warning in &found.warnings {
            output::tell("warning", warning);
        }
        match (&found.cluster, &self.write) {
            (Some(cluster), Some(path)) if !found.prefix.is_empty() => {
                let prefix = escape::printable_bytes(&found.prefix);
                let note = format!("The program puts {prefix} before each key.");
                return Ok(cluster.save_with_note(path, &note)?);
            }
            (Some(cluster), Some(path)) => return Ok(cluster.save(path)?),
            (Some(_), None) => return Ok(()),
            (None, Some(path)) => {
                output::tell("warning", &format!("{} was not written", path.display()));
            }
            (None, None) => {}
        }
        Err(Failure::Mismatch(found.to_string()).told_unless(self.json))
    }
}

fn text(found: &Translation, destination: Destination) -> String {
    let mut text = destination.sentence("", &found.to_string());
    for alternative in &found.alternatives {
        text.extend(["\n", &destination.sentence("", alternative)]);
    }
    let cluster = found.cluster.as_ref().or(found.nearest.as_ref());
    let Some((cluster, code)) = cluster.zip(found.code.as_ref()) else {
        return text;
    };
    if found.cluster.is_none() {
        text += "\nThe nearest settings, under which a few keys have two homes:\n";
    }
    if found.language != Some("json") {
        return format!("{text}\n{code}");
    }
    let lines = Vec::from_iter(code.lines().map(json::printable_line)).join("\n");
    text +=
        &format!("\nAs a cluster file, with the client's own names for its options:\n\n{lines}\n");
    let [behaviors, then] = &found.calls;
    if let Ok(flags) = Flags::of_calls(cluster, behaviors, then, false) {
        text += &format!("\nAs flags:\n\n{}", flags.text("  ", destination));
    }
    text
}
