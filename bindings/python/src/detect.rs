//! The native half of `shardhash.detect`.

use pyo3::prelude::*;
use shardhash::live::{self, DetectOptions};

use crate::convert;
use crate::errors::guard;
use crate::live::{Access, interruptible};
use crate::reports;

type Object<'py> = Bound<'py, PyAny>;

/// Samples the servers, and returns a `shardhash.Detection`.
#[pyfunction]
pub fn detect<'py>(
    servers: &Object<'py>,
    access: &Bound<'py, Access>,
    sample: Option<u64>,
    down: Vec<String>,
) -> PyResult<Object<'py>> {
    let (py, access) = (servers.py(), &access.get().0);
    let servers = convert::server_specs(servers)?;
    let found = guard(|| {
        interruptible(py, |watch| {
            let options = DetectOptions::new().sample(sample.unwrap_or(u64::MAX));
            let options = down.iter().fold(options, DetectOptions::down);
            live::detect(servers, access, options.watch(watch))
        })
    })?;
    guard(|| Ok(reports::wrap_with_summary(py, "Detection", &found)?))
}
