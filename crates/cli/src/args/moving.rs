//! The flags that `warm`, `sweep` and `resize` share.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use shardhash_core::Cluster;
use shardhash_live::{Access, MoveOptions};

use super::change::{ChangeArgs, SideArgs};
use super::cluster::ClusterArgs;
use super::values::{Rate, rate};
use crate::failure::Failure;
use crate::render::escape::shell_argument;
use crate::render::progress;

/// What puts right a run that was not complete.
#[derive(Clone, Copy)]
pub(crate) enum NextStep {
    /// A sweep from the new cluster to the old, which removes leftovers.
    ReverseSweep,
    Finish,
}

#[derive(clap::Args)]
pub(crate) struct MoveArgs {
    #[command(flatten)]
    pub(crate) sides: SideArgs,

    /// Write to the servers. Without it, this only tells what it would do
    #[arg(long)]
    pub(crate) apply: bool,

    /// The file that accounts for the copies. warm writes it, and sweep checks the copies against it
    #[arg(long, value_name = "FILE")]
    pub(crate) journal: Option<PathBuf>,

    /// Leave alone every key that doesn't start with this, as the servers show it
    #[arg(long)]
    prefix: Option<OsString>,

    /// The most keys a second, as 5000, or bytes a second, as 20MB; or both, with a comma
    #[arg(long, value_name = "LIMIT", value_delimiter = ',', value_parser = rate)]
    rate: Vec<Rate>,

    /// Print one JSON object, with verdict, applied, the counts, servers and warnings
    #[arg(long)]
    pub(crate) json: bool,

    #[command(flatten)]
    cluster: ClusterArgs,

    #[command(flatten)]
    change: ChangeArgs,
}

impl MoveArgs {
    pub(crate) fn clusters(&self) -> Result<([Cluster; 2], Access), Failure> {
        self.sides.clusters(&self.cluster, &self.change)
    }

    /// As [`clusters`](Self::clusters), but one cluster with no change stands for both sides.
    pub(crate) fn clusters_or_one(&self) -> Result<([Cluster; 2], Access), Failure> {
        if self.sides.is_given() || self.change.is_given() {
            return self.clusters();
        }
        let (cluster, access) = self.cluster.cluster_and_access()?;
        Ok(([cluster.clone(), cluster], access))
    }

    /// The journal and the cluster files.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        let flags = [&self.journal, &self.cluster.config];
        let flags = flags.into_iter().flatten().map(PathBuf::as_path);
        flags.chain(self.sides.files().into_iter().flatten())
    }

    /// Another step of the same change, as a line for a shell. `words` are this command line's.
    pub(crate) fn command_for(&self, step: NextStep, words: &[OsString]) -> String {
        let (verb, is_reversed) = match step {
            NextStep::ReverseSweep => ("sweep", true),
            NextStep::Finish => ("warm", false),
        };
        let files = self.sides.files().filter(|_| is_reversed);
        let mut kept = vec!["shardhash".to_owned(), verb.to_owned()];
        let mut words = words.iter().skip(2);
        while let Some(word) = words.next() {
            let word = match files {
                _ if is_reversed && word == "--journal" => {
                    words.next();
                    continue;
                }
                Some([old, new]) if word == old => new.as_os_str(),
                Some([old, new]) if word == new => old.as_os_str(),
                _ => word,
            };
            let text = word.to_string_lossy();
            let is_own = ["--apply", "--finish", "--force", "--json"].contains(&&*text);
            if !(is_own || (is_reversed && text.starts_with("--journal="))) {
                kept.push(shell_argument(word));
            }
        }
        kept.join(" ")
            + match step {
                NextStep::ReverseSweep if files.is_none() => " --reverse --apply",
                NextStep::ReverseSweep => " --apply",
                NextStep::Finish => " --finish --apply",
            }
    }

    pub(crate) fn options(&self) -> MoveOptions<'static> {
        let options = MoveOptions::new()
            .apply(self.apply)
            .watch(progress::bar("planning"));
        let mut options = self.journal.iter().fold(options, MoveOptions::journal);
        if let Some(prefix) = &self.prefix {
            options = options.prefix(prefix.as_encoded_bytes());
        }
        self.rate.iter().fold(options, |options, rate| match *rate {
            Rate::Keys(keys) => options.rate(keys),
            Rate::Bytes(bytes) => options.byte_rate(bytes),
        })
    }
}
