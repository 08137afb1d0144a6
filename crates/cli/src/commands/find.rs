//! `shardhash find`.

use std::ffi::OsString;

use shardhash_live::{FindOptions, Finding, KeyCopy};

use crate::args::cluster::ClusterArgs;
use crate::args::gates::StrayArgs;
use crate::args::keys::KeyFlags;
use crate::failure::{Failure, MISMATCH, UNCHECKED};
use crate::render::report;
use crate::render::verdict::{self, Destination};

/// Show every copy of a key, and the one that the client gets
#[derive(clap::Args)]
#[command(
    after_help = "Examples:
  shardhash find user:1 --servers cache1,cache2,cache3 -b ketama_weighted=true
  shardhash find user:1 --config cluster.toml --delete-strays --apply

No value is printed, and no key is made to look used. Exit status: 0 no stray copy is left; 1 a
server has a copy that the client doesn't read; 2 bad usage or input; 3 a server failed.",
    mut_arg("key_column", |flag| flag.hide(true)),
    mut_arg("null", |flag| flag.hide(true)),
    mut_arg("key_format", |flag| flag.help("How the key is written, if it has a %XX or is a line of a dump"))
)]
pub(crate) struct Find {
    /// The key, as the application has it
    #[arg(value_name = "KEY")]
    key: OsString,

    #[command(flatten)]
    flags: KeyFlags,

    #[command(flatten)]
    strays: StrayArgs,

    /// Print one JSON object, with key, owner, copies, equal, problems and warnings
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    cluster: ClusterArgs,
}

impl Find {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let (cluster, access) = self.cluster.cluster_and_access()?;
        let source = self.flags.of_arguments(std::slice::from_ref(&self.key))?;
        let (mut options, mut keys) = (FindOptions::new(), Vec::new());
        if source.is_stored() {
            options = options.stored();
        }
        if self.strays.apply {
            options = options.delete_strays();
        }
        source.of_cluster(&cluster).for_each_batch(|batch| {
            keys.extend(batch.keys.iter().map(|key| key.to_vec()));
            Ok(())
        })?;
        let [key] = &keys[..] else {
            return Err(Failure::BadInput(format!(
                "{} keys were given; give one",
                keys.len()
            )));
        };
        let found = shardhash_live::find(&cluster, &access, key, options)?;

        let problems = found
            .problems
            .iter()
            .map(|one| (&one.server, Some(&one.problem)));
        verdict::tell_notes(&found.warnings, problems);
        verdict::print(&found, self.json, |to| text(&found, to))?;
        let left = found
            .copies
            .iter()
            .filter(|copy| copy.is_stray && !copy.deleted);
        let left = left.count() as u64;
        self.strays.tell_how_to_delete(left);
        match (left, found.problems.len()) {
            (0, 0) => Ok(()),
            (0, _) => Err(Failure::Verdict(UNCHECKED)),
            _ => Err(Failure::Verdict(MISMATCH)),
        }
    }
}

fn text(found: &Finding, destination: Destination) -> String {
    let verdict = destination.sentence("", &found.to_string());
    if found.copies.is_empty() {
        return verdict;
    }
    let row = |copy: &KeyCopy| {
        let role = match copy {
            KeyCopy { is_owner: true, .. } => "owner",
            KeyCopy { deleted: true, .. } => "deleted",
            KeyCopy { is_stray: true, .. } => "stray",
            _ => "replica",
        };
        vec![
            copy.server.to_string(),
            role.to_owned(),
            format!("#{}", copy.variant),
            copy.bytes.to_string(),
            copy.ttl
                .map_or("never".to_owned(), |left| format!("in {left} s")),
            copy.idle
                .map_or("-".to_owned(), |idle| format!("{idle} s ago")),
        ]
    };
    let heads = ["server", "copy", "value", "bytes", "expires", "last used"];
    let mut rows = vec![heads.map(str::to_owned).to_vec()];
    rows.extend(found.copies.iter().map(row));
    format!("{}\n{verdict}", report::table(3, &rows))
}
