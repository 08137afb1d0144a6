//! `shardhash sweep`.

use std::ffi::OsString;

use shardhash_live::MoveVerdict;

use crate::args::moving::{MoveArgs, NextStep};
use crate::failure::Failure;
use crate::render::moving;

/// Delete moved keys from their old servers, for a safe rollback
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash sweep old.toml new.toml
  shardhash sweep old.toml new.toml --journal resize --apply

Run it once every client uses the new cluster, and after `warm --finish`. It first watches the
servers for three seconds, and deletes nothing if the keys are still being read or written.
Exit status: 0 complete; 1 the keys are in use, or call for another step first, which it names;
2 bad usage, input or journal; 3 a server is unreachable or unfit, or failed on the way.")]
pub(crate) struct Sweep {
    /// Swap the two clusters, to delete what only the new one would find
    #[arg(long)]
    reverse: bool,

    /// Go on although the keys are still being read or written
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    common: MoveArgs,
}

impl Sweep {
    /// `words` are those of the whole command line.
    pub(crate) fn run(self, words: &[OsString]) -> Result<(), Failure> {
        let (mut clusters, access) = self.common.clusters()?;
        if self.reverse {
            clusters.reverse();
        }
        let options = self.common.options().force(self.force);
        let found = shardhash_live::sweep(&clusters[0], &clusters[1], &access, options)?;
        let needs_finish = matches!(found.verdict, MoveVerdict::Outdated | MoveVerdict::CutShort);
        // `warm` has no `--reverse`. With no key left, an earlier sweep is the likelier cause.
        let can_offer = self.common.journal.is_some() && !self.reverse && found.keys > 0;
        let step = (needs_finish && can_offer).then_some(NextStep::Finish);
        let next = step.map(|step| (step, self.common.command_for(step, words)));
        moving::tell_sweeping(found, self.common.json, next)
    }
}
