//! The flags for checks that run unattended: limits, metrics, and deleting strays.

use std::path::{Path, PathBuf};

use shardhash_core::atomic;

use crate::failure::Failure;
use crate::render::output;
use crate::render::report::counted;
use crate::render::verdict::unless_closed;

/// Refuses a file that can't be written, before any work is done for it.
pub(crate) fn check_writable(path: Option<&Path>) -> Result<(), Failure> {
    path.map_or(Ok(()), |path| {
        atomic::check(path).map_err(Failure::unwritable(path))
    })
}

#[derive(clap::Args)]
pub(crate) struct MetricsArgs {
    /// Write the figures to FILE in Prometheus's text format ("-" prints them in place of the report)
    #[arg(long, value_name = "FILE")]
    prometheus: Option<PathBuf>,
}

impl MetricsArgs {
    fn is_printed(&self) -> bool {
        self.prometheus.as_deref() == Some(Path::new("-"))
    }

    /// `prints_more` says that another flag wants standard output.
    pub(crate) fn check(&self, prints_more: bool) -> Result<(), Failure> {
        if self.is_printed() && prints_more {
            let message = "--prometheus - takes standard output for itself; give it a file";
            return Err(Failure::BadInput(message.to_owned()));
        }
        check_writable(self.prometheus.as_deref().filter(|_| !self.is_printed()))
    }

    /// Returns whether the metrics have taken the report's place.
    pub(crate) fn write(&self, metrics: impl FnOnce() -> String) -> Result<bool, Failure> {
        match &self.prometheus {
            Some(_) if self.is_printed() => unless_closed(output::print(metrics().as_bytes()))?,
            // A collector must never find half a file.
            Some(path) => {
                atomic::write(path, metrics().as_bytes()).map_err(Failure::unwritable(path))?
            }
            None => {}
        }
        Ok(self.is_printed())
    }
}

#[derive(clap::Args)]
pub(crate) struct StrayArgs {
    /// With --apply, delete the copies on servers where the client doesn't look for them
    #[arg(long)]
    pub(crate) delete_strays: bool,

    /// Really delete. Without it, nothing is changed
    #[arg(long, requires = "delete_strays")]
    pub(crate) apply: bool,
}

impl StrayArgs {
    pub(crate) fn tell_how_to_delete(&self, strays: u64) {
        if self.delete_strays && !self.apply && strays > 0 {
            let strays = counted(strays, "stray");
            output::tell(
                "note",
                &format!("nothing was deleted; add --apply to delete {strays}"),
            );
        }
    }
}
