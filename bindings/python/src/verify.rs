//! The native half of `shardhash.verify`.

use pyo3::prelude::*;
use shardhash::live::{self, VerifyOptions};

use crate::cluster::Cluster;
use crate::errors::guard;
use crate::live::{Access, AskedKeys, interruptible};
use crate::reports;

type Object<'py> = Bound<'py, PyAny>;

/// Checks the cluster's servers, and returns a `shardhash.Verification`.
#[pyfunction]
pub fn verify<'py>(
    cluster: &Bound<'py, Cluster>,
    access: &Bound<'py, Access>,
    keys: Option<&Object<'py>>,
    sample: Option<u64>,
    prefix: Option<&[u8]>,
) -> PyResult<Object<'py>> {
    let (py, access) = (cluster.py(), &access.get().0);
    let asked = AskedKeys::new(keys)?;
    let found = guard(|| {
        let cluster = shardhash::Cluster::clone(&cluster.get().state()?.load());
        interruptible(py, |watch| {
            let mut options = VerifyOptions::new().watch(asked.watching(watch));
            if let Some(keys) = sample {
                options = options.sample(keys);
            }
            if let Some(keys) = asked.keys() {
                options = options.keys(keys);
            }
            if let Some(prefix) = prefix {
                options = options.prefix(prefix);
            }
            live::verify(&cluster, access, options)
        })
    });
    let found = asked.checked(found)?;
    guard(|| Ok(reports::wrap_with_summary(py, "Verification", &found)?))
}
