//! `shardhash sweep`.

use crate::args::moving::MoveArgs;
use crate::failure::Failure;
use crate::render::moving;

/// Delete keys from the servers that they have moved away from, so that a rollback is safe
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash sweep old.toml new.toml
  shardhash sweep old.toml new.toml --journal resize --apply

Run it once every client uses the new cluster, and after `warm --finish`.
Exit status: 0 complete; 1 the clusters don't explain the keys; 2 bad usage, input or journal;
3 a server is unreachable or unfit, or failed on the way.")]
pub(crate) struct Sweep {
    /// Swap the two clusters, to delete what only the new one would find
    #[arg(long)]
    reverse: bool,

    #[command(flatten)]
    common: MoveArgs,
}

impl Sweep {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let (mut clusters, access) = self.common.clusters()?;
        if self.reverse {
            clusters.reverse();
        }
        let found =
            shardhash_live::sweep(&clusters[0], &clusters[1], &access, self.common.options())?;
        moving::tell_sweeping(&found, self.common.json)
    }
}
