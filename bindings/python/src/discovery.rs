//! The native half of `shardhash.discover` and `shardhash.watch`.

use pyo3::prelude::*;
use shardhash::live::{self, RingName, WatchOptions};

use crate::convert;
use crate::errors::guard;
use crate::live::Access;
use crate::reports;
use crate::server::Server;

type Fields = (String, String, u16);

/// A discovery endpoint, and how to reach it.
#[pyclass(frozen, module = "shardhash._native")]
pub struct Endpoint(live::Endpoint);

#[pymethods]
impl Endpoint {
    #[new]
    fn new(address: &str, access: &Bound<'_, Access>) -> PyResult<Self> {
        guard(|| Ok(Self(live::Endpoint::new(address, &access.get().0)?)))
    }

    /// A `shardhash.Discovery`. Gives up on Ctrl-C, or once `stopped()` is true.
    fn ask<'py>(&self, py: Python<'py>, stopped: Py<PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let mut raised = None;
        let mut wanted = || {
            let stopped = Python::attach(|py| {
                py.check_signals()?;
                stopped.call0(py)?.is_truthy(py)
            });
            matches!(stopped.map_err(|error| raised = Some(error)), Ok(false))
        };
        let outcome = guard(|| Ok(py.detach(|| live::discover_while(&self.0, &mut wanted))))?;
        match (raised, outcome) {
            (Some(error), _) => Err(error),
            (None, Ok(found)) => reports::wrap(py, "Discovery", &found),
            (None, Err(problem)) => {
                let fields = (problem.message, problem.kind.name());
                let types = py.import("shardhash._discovery")?;
                let error = types.call_method1("DiscoveryError", fields)?;
                Err(PyErr::from_value(error))
            }
        }
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }
}

/// The nodes as servers of `client`.
#[pyfunction]
pub fn node_servers(nodes: Vec<Fields>, client: &str, ring_name: &str) -> PyResult<Vec<Server>> {
    guard(|| {
        let nodes = nodes.iter().map(|(host, ip, port)| (&**host, &**ip, *port));
        let servers = ring_name.parse::<RingName>()?.servers(client, nodes)?;
        Ok(servers.into_iter().map(Server).collect())
    })
}

/// The seconds until the next poll, with jitter.
#[pyfunction]
pub fn poll_pause(interval: f64) -> PyResult<f64> {
    let seconds = convert::duration("interval", interval, 60.0)?;
    guard(|| Ok(WatchOptions::new().interval(seconds)?.pause().as_secs_f64()))
}
