//! `shardhash resize`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use shardhash_core::config::save::syntax_to_save;
use shardhash_core::{Resize, Side, Stage};
use shardhash_live::{Access, MoveVerdict, ResizeOptions, Resizing};

use crate::args::moving::MoveArgs;
use crate::args::values::name_and_address;
use crate::failure::Failure;
use crate::render::escape::shell_argument;
use crate::render::resize::{ResizeFlags, tell};

/// Take a cluster through a rolling change, with no stale read
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash resize old.toml new.toml --journal stages
  shardhash resize old.toml new.toml --journal stages --at read-old
  shardhash resize old.toml new.toml --journal stages --at read-old --apply

The stages are old, read-old, prefer-old, prefer-new, read-new and new. Deploy each to every
application, and then run this with --at and --apply. It watches the servers for three seconds for
a host that is behind, does the work that is due, and says what to deploy next. A rollback is the
same stages in reverse, with the clusters in the same order.
Exit status: 0 done; 1 the servers call for another step first, which it names; 2 bad usage, input
or journal, or a step out of order; 3 a server is unreachable, or failed on the way.")]
#[command(mut_arg("journal", |journal| {
    journal.required(true).help("The file that records where the resize stands")
}))]
pub(crate) struct ResizeCommand {
    /// The stage that every application is now at. Without it, this only says where the resize stands
    #[arg(long, value_name = "STAGE")]
    at: Option<Stage>,

    /// Head for old or for new from here [default: the way that the last step went]
    #[arg(long, value_name = "SIDE", requires = "at")]
    towards: Option<Side>,

    /// Go on despite a host at another stage, stray keys, or a server that was never swept
    #[arg(long, requires = "at")]
    force: bool,

    /// Empty one server that is in use, lists no keys, and may hold outdated values
    #[arg(long, requires = "at")]
    flush: bool,

    /// With --apply, save a resize file for the stage to deploy next, as TOML or JSON
    #[arg(long, value_name = "FILE")]
    write: Option<PathBuf>,

    /// The old side reaches the server NAME at ADDRESS; may be repeated
    #[arg(long, value_name = "NAME=ADDRESS", value_parser = name_and_address)]
    old_address: Vec<(String, String)>,

    /// The same for the new side, as for new hardware under an old name; may be repeated
    #[arg(long, value_name = "NAME=ADDRESS", value_parser = name_and_address)]
    new_address: Vec<(String, String)>,

    #[command(flatten)]
    common: MoveArgs,
}

impl ResizeCommand {
    /// `words` are those of the whole command line.
    pub(crate) fn run(self, words: &[OsString]) -> Result<(), Failure> {
        let (change, access) = self.change()?;
        if let Some(path) = &self.write {
            self.check_writable(path)?;
        }
        let command = &without_step(words);
        let asked = ResizeOptions {
            at: self.at,
            towards: self.towards,
            flush: self.flush,
            command,
        };
        let options = self.common.options().force(self.force);
        let mut found = shardhash_live::resize(&change, &access, asked, options)?;
        let written = self.save(change, &mut found, command)?;
        let flags = ResizeFlags {
            json: self.common.json,
            has_stage: self.at.is_some(),
            written,
            command,
        };
        tell(&found, &flags)
    }

    fn change(&self) -> Result<(Resize, Access), Failure> {
        let ([old, new], access) = match self.old_address.is_empty() && self.new_address.is_empty()
        {
            true => self.common.clusters()?,
            false => self.common.clusters_or_one()?,
        };
        let mut change = Resize::new(&old, &new, Stage::Old)?;
        for (side, addresses) in [
            (Side::Old, &self.old_address),
            (Side::New, &self.new_address),
        ] {
            let given = change.with_addresses(side, addresses.iter().cloned());
            change = given.map_err(|error| error.within(format!("--{side}-address")))?;
        }
        Ok((change, access))
    }

    /// What can be known before the work is done.
    fn check_writable(&self, path: &Path) -> Result<(), Failure> {
        let within = format!("--write {}", path.display());
        syntax_to_save(path).map_err(|error| error.within(&within))?;
        let folder = path.parent().filter(|folder| *folder != Path::new(""));
        if folder.is_some_and(|folder| !folder.is_dir()) || path.is_dir() {
            return Err(Failure::BadInput(format!(
                "{within}: name a file in a folder that exists"
            )));
        }
        let real = |path: &Path| {
            path.canonicalize()
                .or_else(|_| std::path::absolute(path))
                .ok()
        };
        if self.common.files().any(|file| real(file) == real(path)) {
            return Err(Failure::BadInput(format!(
                "{within}: every later run reads that file, as a cluster or the journal; name another"
            )));
        }
        Ok(())
    }

    /// Saves the resize file if that is due, and returns its path.
    fn save(
        &self,
        change: Resize,
        found: &mut Resizing,
        command: &str,
    ) -> Result<Option<&Path>, Failure> {
        let Some(path) = self.write.as_deref() else {
            return Ok(None);
        };
        let (stage, name) = (found.stage, path.display());
        if !self.common.apply {
            found
                .warnings
                .push(format!("{name} is written only with --apply"));
        } else if found.done {
            let saved = change.at(found.next.unwrap_or(stage)).save(path);
            saved.map_err(|error| error.within(format!("the work at {stage} is done")))?;
            return Ok(Some(path));
        } else if found.verdict == MoveVerdict::Complete {
            return Err(Failure::BadInput(format!(
                "no stage can follow until the work at {stage} is done; run: {command} --at {stage} --apply"
            )));
        }
        Ok(None)
    }
}

/// The command line for a shell, less the flags that belong to one run.
fn without_step(words: &[OsString]) -> String {
    let mut kept = vec!["shardhash".to_owned()];
    let mut words = words.iter().skip(1);
    while let Some(word) = words.next() {
        let text = word.to_string_lossy();
        match text
            .split_once('=')
            .map_or((&*text, false), |(flag, _)| (flag, true))
        {
            ("--at" | "--towards", false) => drop(words.next()),
            ("--at" | "--towards" | "--apply" | "--force" | "--flush" | "--json", _) => {}
            _ => kept.push(shell_argument(word)),
        }
    }
    kept.join(" ")
}
