//! The native half of `shardhash.detect`.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyTuple};
use shardhash::live::{self, DetectOptions, Match, ServerSample, Settings};

use crate::convert;
use crate::errors::guard;
use crate::live::{Access, interruptible};
use crate::server::Server;

type Object<'py> = Bound<'py, PyAny>;
type Types<'py> = Bound<'py, PyModule>;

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
    let types = py.import("shardhash._detect")?;
    let fields = (
        found.verdict.name(),
        tuple(&types, &found.matches, match_object)?,
        tuple(&types, &found.partial, match_object)?,
        found.checked,
        tuple(&types, &found.servers, server_object)?,
        PyTuple::new(py, &found.warnings)?,
        found.to_string(),
    );
    types.call_method1("Detection", fields)
}

fn tuple<'py, T>(
    types: &Types<'py>,
    items: &[T],
    convert: fn(&Types<'py>, &T) -> PyResult<Object<'py>>,
) -> PyResult<Bound<'py, PyTuple>> {
    let objects: PyResult<Vec<_>> = items.iter().map(|item| convert(types, item)).collect();
    PyTuple::new(types.py(), objects?)
}

fn match_object<'py>(types: &Types<'py>, found: &Match) -> PyResult<Object<'py>> {
    let equivalents = tuple(types, &found.equivalents, |types, settings| {
        types.call_method("Settings", (), Some(&keywords(types.py(), settings)?))
    })?;
    let fields = (found.agreement, found.chance, found.strays, equivalents);
    let settings = keywords(types.py(), &found.settings)?;
    types.call_method("Match", fields, Some(&settings))
}

fn keywords<'py>(py: Python<'py>, settings: &Settings) -> PyResult<Bound<'py, PyDict>> {
    let stored = guard(|| Ok(settings.cluster.to_json()?))?;
    let cluster = py
        .import("shardhash")?
        .call_method1("_restore", (stored,))?;
    let fields = PyDict::new(py);
    fields.set_item("cluster", cluster)?;
    fields.set_item("client", settings.cluster.client())?;
    fields.set_item("behaviors", convert::to_dict(py, &settings.behaviors, &[])?)?;
    fields.set_item("then", convert::to_dict(py, &settings.then, &[])?)?;
    fields.set_item("cloned", settings.cloned)?;
    fields.set_item("prefix", PyBytes::new(py, &settings.prefix))?;
    Ok(fields)
}

fn server_object<'py>(types: &Types<'py>, read: &ServerSample) -> PyResult<Object<'py>> {
    let problem = read.problem.as_ref();
    let problem = problem.map(|p| types.call_method1("Problem", (p.kind.name(), &p.message)));
    let server = Server(read.server.clone());
    let fields = (server, read.checked, read.sampled, problem.transpose()?);
    types.call_method1("ServerSample", fields)
}
