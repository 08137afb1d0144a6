//! `shardhash warm`.

use std::ffi::OsString;

use shardhash_live::MoveVerdict;

use crate::args::moving::{MoveArgs, NextStep};
use crate::failure::Failure;
use crate::render::moving;

/// Copy the keys that a change moves, before the clients switch
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash warm old.toml new.toml
  shardhash warm old.toml new.toml --journal resize --apply --rate 20MB
  shardhash warm old.toml new.toml --journal resize --apply --finish

Look at a dry run, copy with --apply, switch the clients, run with --finish, and then sweep.
Between the switch and --finish, a value that was written after its last copy can be read stale.
It can't keep a rolling deploy free of stale values, and needs servers that list their keys.
Exit status: 0 complete; 1 the keys on the servers call for another step first, which it names;
2 bad usage, input or journal; 3 a server is unreachable or unfit, or failed on the way.")]
pub(crate) struct Warm {
    /// After the switch: delete each key from its new server unless its source is unchanged
    #[arg(long, requires = "journal")]
    finish: bool,

    #[command(flatten)]
    common: MoveArgs,
}

impl Warm {
    /// `words` are those of the whole command line.
    pub(crate) fn run(self, words: &[OsString]) -> Result<(), Failure> {
        let ([old, new], access) = self.common.clusters()?;
        let work = if self.finish {
            shardhash_live::finish_warm
        } else {
            shardhash_live::warm
        };
        let found = work(&old, &new, &access, self.common.options())?;
        let asked = moving::WarmFlags {
            json: self.common.json,
            finish: self.finish,
            has_journal: self.common.journal.is_some(),
        };
        let step = match found.verdict {
            // Without transfers, they are most likely the live values.
            MoveVerdict::Leftovers if !found.transfers.is_empty() => Some(NextStep::ReverseSweep),
            MoveVerdict::Switched | MoveVerdict::CutShort => Some(NextStep::Finish),
            MoveVerdict::Incomplete if self.finish && found.applied => Some(NextStep::Finish),
            _ => None,
        };
        let next = step.map(|step| (step, self.common.command_for(step, words)));
        moving::tell_warming(found, &asked, next)
    }
}
