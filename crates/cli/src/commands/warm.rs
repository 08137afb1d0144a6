//! `shardhash warm`.

use std::ffi::OsString;

use shardhash_placement::error::passwords;

use crate::args::moving::MoveArgs;
use crate::failure::Failure;
use crate::render::flags::shell_word;
use crate::render::moving;

/// Copy the keys that a change moves to their new servers, before the clients switch
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash warm old.toml new.toml
  shardhash warm old.toml new.toml --journal resize --apply --rate 20MB
  shardhash warm old.toml new.toml --journal resize --apply --finish

Look at a dry run, copy with --apply, switch the clients, run with --finish, and then sweep.
Between the switch and --finish, a value that was written after its last copy can be read stale.
Exit status: 0 complete; 1 the clusters don't explain the keys, or clients have already switched;
2 bad usage, input or journal; 3 a server is unreachable or unfit, or failed on the way.")]
pub(crate) struct Warm {
    /// After the switch: delete the copies whose source has changed, and close the journal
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
        let sweep = (found.leftovers > 0).then(|| self.reverse_sweep(words));
        moving::tell_warming(found, &asked, sweep)
    }

    /// The sweep from the new cluster to the old, with every flag that bears on it.
    fn reverse_sweep(&self, words: &[OsString]) -> String {
        let files = self.common.sides.files();
        let mut kept = vec!["shardhash".to_owned(), "sweep".to_owned()];
        let mut words = words.iter().skip(2);
        while let Some(word) = words.next() {
            let word = match files {
                _ if word == "--journal" => {
                    words.next();
                    continue;
                }
                Some([old, new]) if word == old => new.to_string_lossy(),
                Some([old, new]) if word == new => old.to_string_lossy(),
                _ => word.to_string_lossy(),
            };
            if !(word.starts_with("--journal=") || word == "--apply" || word == "--json") {
                kept.push(shell_word(&passwords::masked(&word)));
            }
        }
        kept.extend(files.is_none().then(|| "--reverse".to_owned()));
        kept.join(" ") + " --apply"
    }
}
