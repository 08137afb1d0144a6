//! The native half of `shardhash.warm` and `shardhash.sweep`.

use std::fmt::Display;
use std::path::PathBuf;

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use serde::Serialize;
use shardhash::live::{self, MoveOptions};

use crate::cluster::Cluster;
use crate::errors::guard;
use crate::live::{Access, interruptible};
use crate::reports;

type Object<'py> = Bound<'py, PyAny>;
type Work<T> = fn(
    &shardhash::Cluster,
    &shardhash::Cluster,
    &live::Access,
    MoveOptions,
) -> shardhash::Result<T>;

/// A `shardhash._moving.Order`.
#[derive(FromPyObject)]
pub struct Order<'py> {
    old: Bound<'py, Cluster>,
    new: Bound<'py, Cluster>,
    access: Bound<'py, Access>,
    apply: bool,
    force: bool,
    journal: Option<PathBuf>,
    prefix: Option<Vec<u8>>,
    rate: Option<u64>,
    byte_rate: Option<u64>,
}

/// Copies keys, or finishes the journal, and returns a `shardhash.Warming`.
#[pyfunction]
pub fn warm(order: Order<'_>, finish: bool) -> PyResult<Object<'_>> {
    order.run(
        "Warming",
        if finish {
            live::finish_warm
        } else {
            live::warm
        },
    )
}

/// Deletes the keys that have moved away, and returns a `shardhash.Sweeping`.
#[pyfunction]
pub fn sweep(order: Order<'_>) -> PyResult<Object<'_>> {
    order.run("Sweeping", live::sweep)
}

impl<'py> Order<'py> {
    fn run<T: Serialize + Display + Send>(
        self,
        class: &str,
        work: Work<T>,
    ) -> PyResult<Object<'py>> {
        let (py, access) = (self.old.py(), &self.access.get().0);
        guard(|| {
            let old = shardhash::Cluster::clone(&self.old.get().state()?.load());
            let new = shardhash::Cluster::clone(&self.new.get().state()?.load());
            let (apply, journal, prefix) = (self.apply, &self.journal, &self.prefix);
            let (force, rate, byte_rate) = (self.force, self.rate, self.byte_rate);
            let outcome = interruptible(py, |watch| {
                let options = MoveOptions::new().apply(apply).force(force).watch(watch);
                let options = prefix.iter().fold(options, MoveOptions::prefix);
                let options = journal.iter().fold(options, MoveOptions::journal);
                let options = rate.into_iter().fold(options, MoveOptions::rate);
                let options = byte_rate.into_iter().fold(options, MoveOptions::byte_rate);
                Ok(work(&old, &new, access, options))
            })?;
            if let Err(error) = &outcome
                && let Some(number) = error.raw_os_error()
            {
                return Err(PyOSError::new_err((number, error.to_string())).into());
            }
            Ok(reports::wrap_with_summary(py, class, &outcome?)?)
        })
    }
}
