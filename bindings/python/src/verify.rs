//! The native half of `shardhash.verify`.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyTuple};
use shardhash::live::{self, ServerCheck, VerifyOptions};

use crate::cluster::Cluster;
use crate::errors::guard;
use crate::live::{Access, interruptible};
use crate::server::Server;

type Object<'py> = Bound<'py, PyAny>;

/// Checks the cluster's servers, and returns a `shardhash.Verification`.
#[pyfunction]
pub fn verify<'py>(
    cluster: &Bound<'py, Cluster>,
    access: &Bound<'py, Access>,
    sample: Option<u64>,
    prefix: Option<&[u8]>,
) -> PyResult<Object<'py>> {
    let (py, access) = (cluster.py(), &access.get().0);
    let found = guard(|| {
        let cluster = shardhash::Cluster::clone(&cluster.get().state()?.load());
        interruptible(py, |watch| {
            let mut options = VerifyOptions::new().watch(watch);
            if let Some(keys) = sample {
                options = options.sample(keys);
            }
            if let Some(prefix) = prefix {
                options = options.prefix(prefix);
            }
            live::verify(&cluster, access, options)
        })
    })?;
    let types = py.import("shardhash._verify")?;
    let servers = found.servers.iter().map(|check| to_python(&types, check));
    let fields = (
        found.verdict.name(),
        found.checked,
        found.misplaced,
        found.skipped,
        PyTuple::new(py, servers.collect::<PyResult<Vec<_>>>()?)?,
        PyTuple::new(py, &found.warnings)?,
        found.to_string(),
    );
    types.call_method1("Verification", fields)
}

fn to_python<'py>(types: &Bound<'py, PyModule>, check: &ServerCheck) -> PyResult<Object<'py>> {
    let py = types.py();
    let examples = check.examples.iter().map(|example| {
        let expected = example.expected.clone().map(Server);
        types.call_method1("MisplacedKey", (PyBytes::new(py, &example.key), expected))
    });
    let problem = check.problem.as_ref();
    let problem = problem.map(|p| types.call_method1("Problem", (p.kind.name(), &p.message)));
    let fields = (
        Server(check.server.clone()),
        check.checked,
        check.misplaced,
        check.skipped,
        check.sampled,
        PyTuple::new(py, examples.collect::<PyResult<Vec<_>>>()?)?,
        problem.transpose()?,
    );
    types.call_method1("ServerCheck", fields)
}
