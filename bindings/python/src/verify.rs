//! The native half of `shardhash.verify`.

use std::ops::ControlFlow;

use pyo3::prelude::*;
use shardhash::live::{self, MisplacedKey, VerifyOptions};

use crate::cluster::Cluster;
use crate::errors::guard;
use crate::live::{Access, AskedKeys, interruptible};
use crate::reports;
use crate::server::Server;

type Object<'py> = Bound<'py, PyAny>;

/// Checks the cluster's servers, and returns a `shardhash.Verification`.
#[pyfunction]
#[expect(clippy::too_many_arguments, reason = "one for each keyword")]
pub fn verify<'py>(
    cluster: &Bound<'py, Cluster>,
    access: &Bound<'py, Access>,
    keys: Option<&Object<'py>>,
    stored: bool,
    sample: Option<u64>,
    prefix: Option<&[u8]>,
    on_misplaced: Option<Py<PyAny>>,
    max_misplaced: Option<f64>,
    deletes_by_force: Option<bool>,
) -> PyResult<Object<'py>> {
    let (py, access) = (cluster.py(), &access.get().0);
    let asked = AskedKeys::new(keys)?;
    let mut raised = None;
    let found = guard(|| {
        let cluster = shardhash::Cluster::clone(&cluster.get().state()?.load());
        interruptible(py, |watch| {
            let mut options = VerifyOptions::new().watch(asked.watching(watch));
            if let Some(keys) = sample {
                options = options.sample(keys);
            }
            if let Some(keys) = asked.keys() {
                options = match stored {
                    true => options.stored_keys(keys),
                    false => options.keys(keys),
                };
            }
            if let Some(share) = max_misplaced {
                options = options.max_misplaced(share);
            }
            if let Some(force) = deletes_by_force {
                options = options.delete_strays(force);
            }
            if let Some(prefix) = prefix {
                options = options.prefix(prefix);
            }
            if let Some(function) = &on_misplaced {
                options = options.on_misplaced(|server, stray| {
                    raised = Python::attach(|py| call(function.bind(py), server, &stray)).err();
                    match raised {
                        Some(_) => ControlFlow::Break(()),
                        None => ControlFlow::Continue(()),
                    }
                });
            }
            live::verify(&cluster, access, options)
        })
    });
    let found = asked.checked(raised.map_or(found, Err))?;
    guard(|| Ok(reports::wrap_with_summary(py, "Verification", &found)?))
}

fn call(function: &Object, server: &shardhash::Server, stray: &MisplacedKey) -> PyResult<()> {
    let stray = reports::wrap(function.py(), "MisplacedKey", stray)?;
    function.call1((Server(server.clone()), stray)).map(drop)
}
