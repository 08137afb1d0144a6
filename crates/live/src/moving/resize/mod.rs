//! The work that each stage of a [`Resize`] calls for, while the applications keep running.

mod hosts;
pub(crate) mod journal;
mod keys;
mod report;
mod signs;
mod step;
mod unlisted;
mod visit;

use journal::{Lock, ResizeJournal};
pub use report::{Hosts, HostsAnswer, Resizing};
use shardhash_core::{Error, Resize, Result, Side, Stage};
use step::Step;
use unlisted::Leave;
use visit::Visit;

use super::MoveOptions;
use super::job::MoveJob;
use super::routes::Routes;
use crate::Access;

/// What [`resize`] takes besides [`MoveOptions`].
#[derive(Clone, Copy, Debug)]
pub struct ResizeOptions<'a> {
    /// The stage that every application is at. Without it, only the journal is read.
    pub at: Option<Stage>,
    /// The end to head for, if not the one that the last two stages point to.
    pub towards: Option<Side>,
    /// Empties one server that lists no keys and may hold outdated values, though it is in use.
    pub flush: bool,
    /// The command line for this change and journal, to which a refusal adds the step that is due.
    pub command: &'a str,
}

/// Checks that every host is at a stage, does the work that is due there, and records that. The
/// stage of `change` itself doesn't count.
///
/// # Errors
/// The journal can't be used or written, the step is out of order, or the work was cancelled. A
/// server's problem is no error: go by the verdict.
pub fn resize(
    change: &Resize,
    access: &Access,
    asked: ResizeOptions,
    mut options: MoveOptions,
) -> Result<Resizing> {
    let watch = &mut *std::mem::take(&mut options.watch).0;
    let mut job = MoveJob::on(
        Routes::of_resize(change, options.wanted_prefix())?,
        access,
        &options,
    )?;
    job.without_listing = "run again";
    let path = options.journal.as_ref().ok_or_else(|| {
        Error::invalid("no journal; name a file to record the stage in, as with --journal FILE")
    })?;
    let lock = match (asked.at, job.apply) {
        (None, _) => Lock::None,
        (_, false) => Lock::Shared,
        (_, true) => Lock::Exclusive,
    };
    let (mut journal, last) = ResizeJournal::open(path, job.routes.fingerprint(), lock)?;
    let Some(stage) = asked.at else {
        return Ok(Resizing::of(&job, &last));
    };
    let step = Step::after(&last, stage, asked.towards, asked.command)?;
    job.identify(watch)?;
    let leave = Leave {
        flush: asked.flush,
        force: options.force,
    };
    Visit::new(&job, step, &last, leave).run(&mut journal, watch)
}
