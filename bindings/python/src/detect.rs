//! The native half of `shardhash.detect`.

use pyo3::prelude::*;
use shardhash::live::{self, DetectOptions};

use crate::errors::guard;
use crate::live::{Access, AskedKeys, interruptible};
use crate::{convert, reports};

type Object<'py> = Bound<'py, PyAny>;

/// Samples the servers, and returns a `shardhash.Detection`.
#[pyfunction]
pub fn detect<'py>(
    servers: &Object<'py>,
    access: &Bound<'py, Access>,
    keys: Option<&Object<'py>>,
    sample: Option<u64>,
    down: Vec<String>,
) -> PyResult<Object<'py>> {
    let (py, access) = (servers.py(), &access.get().0);
    let servers = convert::server_specs(servers)?;
    let asked = AskedKeys::new(keys)?;
    let found = guard(|| {
        interruptible(py, |watch| {
            let options = DetectOptions::new().sample(sample.unwrap_or(u64::MAX));
            let options = down.iter().fold(options, DetectOptions::down);
            let options = asked.keys().into_iter().fold(options, DetectOptions::keys);
            live::detect(servers, access, options.watch(asked.watching(watch)))
        })
    });
    let found = asked.checked(found)?;
    guard(|| Ok(reports::wrap_with_summary(py, "Detection", &found)?))
}
