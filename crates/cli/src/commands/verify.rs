//! `shardhash verify`.

use std::cell::RefCell;
use std::ffi::OsString;
use std::io;
use std::ops::ControlFlow;

use shardhash_live::{Verdict, VerifyOptions};

use crate::args::asked_keys::AskedKeyArgs;
use crate::args::cluster::ClusterOrFileArgs;
use crate::args::gates::{MetricsArgs, StrayArgs};
use crate::args::values;
use crate::failure::Failure;
use crate::render::output::{self, KeyStyle};
use crate::render::verdict::{self, Destination, unless_closed};
use crate::render::{metrics, progress, verification};

/// Check that every key on the running servers is in its place
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash verify --servers cache1,cache2,cache3 -b ketama_weighted=true
  shardhash verify cluster.toml --list
  shardhash verify cluster.toml --max-misplaced 0.1 --prometheus verify.prom
  shardhash verify --config cluster.toml --sample 10000 --tls --json
  shardhash verify --servers cache1,cache2 --connect cache1=127.0.0.1:21211 \\
      --connect cache2=127.0.0.1:21212

Without --apply, the servers are only read. Exit status:
  0  every key is in its place, but for those that are allowed or were deleted
  1  some are misplaced, or a server is missing from the list. Strays in a
     --sample count even if deleted, since the other keys may have more
  2  bad usage or input
  3  a server could not be read or had no keys, or the keys can't tell")]
pub(crate) struct Verify {
    /// Check at most this many keys from each server
    #[arg(long, value_name = "N")]
    sample: Option<u64>,

    #[command(flatten)]
    asked: AskedKeyArgs,

    /// What is stored before each key but not hashed [default: the configuration's own prefix]
    #[arg(long)]
    prefix: Option<OsString>,

    /// Print every misplaced key, with where it is and where it belongs, a line each. The report
    /// then goes to standard error, or with --json is the last line
    #[arg(long)]
    list: bool,

    /// Pass while at most this share of the keys is misplaced, and only warn of an empty server
    #[arg(long, value_name = "PERCENT", value_parser = values::percent)]
    max_misplaced: Option<f64>,

    #[command(flatten)]
    strays: StrayArgs,

    /// Delete even if so many keys would be lost that the configuration looks wrong
    #[arg(long, requires = "delete_strays")]
    force: bool,

    #[command(flatten)]
    metrics: MetricsArgs,

    /// Print one JSON object, with verdict, checked, misplaced, leftovers, deleted, missing_share,
    /// skipped, servers and warnings
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    cluster: ClusterOrFileArgs,
}

impl Verify {
    pub(crate) fn run(self) -> Result<(), Failure> {
        self.metrics.check(self.json || self.list)?;
        let (cluster, access) = self.cluster.flags().cluster_and_access()?;
        let destination = Destination::of(&io::stdout());
        let (lines, mut unwritten) = (RefCell::new(Vec::new()), None);
        // A bar would be drawn across the list.
        let mut bar =
            (!self.list || destination == Destination::Pipe).then(|| progress::bar("finishing"));
        let (listed, failure) = (&lines, &mut unwritten);
        let mut options = VerifyOptions::new().watch(move |progress| {
            *failure = unless_closed(output::print(&listed.take())).err();
            match failure {
                Some(_) => ControlFlow::Break(()),
                None => bar
                    .as_mut()
                    .map_or(ControlFlow::Continue(()), |bar| bar(progress)),
            }
        });
        if self.list {
            let style = KeyStyle::new(self.json, false).for_strangers();
            options = options.on_misplaced(move |server, stray| {
                verification::push_stray(&mut listed.borrow_mut(), style, server, &stray);
                ControlFlow::Continue(())
            });
        }
        if let Some(keys) = self.sample {
            options = options.sample(keys);
        }
        if let Some(source) = self.asked.source()? {
            // The check itself counts those that it skips, and may have another prefix.
            let source = source.of_cluster(&cluster).skipping_foreign(false);
            options = match source.is_stored() {
                true => options.stored_keys(self.asked.keys(source)),
                false => options.keys(self.asked.keys(source)),
            };
        }
        if let Some(share) = self.max_misplaced {
            options = options.max_misplaced(share);
        }
        if self.strays.delete_strays {
            options = options
                .delete_strays(self.force)
                .dry_run(!self.strays.apply);
        }
        if let Some(prefix) = &self.prefix {
            options = options.prefix(prefix.as_encoded_bytes());
        }
        let found = shardhash_live::verify(&cluster, &access, options);
        unwritten.map_or(Ok(()), Err)?;
        let found = self.asked.checked(found)?;

        let problems = found
            .servers
            .iter()
            .map(|c| (&c.server, c.problem.as_ref()));
        verdict::tell_notes(&found.warnings, problems);
        let summary = verification::summary(&found);
        let outcome = match found.verdict {
            Verdict::Pass => Ok(()),
            Verdict::Misplaced | Verdict::Incomplete => Err(Failure::Mismatch(summary)),
            _ => Err(Failure::Unchecked(summary)),
        };
        self.strays.tell_how_to_delete(found.deletable());
        if self.metrics.write(|| metrics::of_verification(&found))? {
            return outcome;
        }
        if self.list && !self.json {
            let destination = Destination::of(&io::stderr());
            output::tell_text(&verification::text(&found, destination, true));
        } else {
            verdict::print(&found, self.json, |to| {
                verification::text(&found, to, false)
            })?;
        }
        outcome.map_err(|failure| failure.told_unless(self.json))
    }
}
