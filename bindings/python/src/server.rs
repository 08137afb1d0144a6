//! `shardhash.Server`.

use std::hash::{Hash, Hasher};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyTuple, PyType};

use crate::errors::{guard, shown};

/// One memcached server. It is immutable and hashable, and goes wherever a server string does.
///
/// `str()` gives "host:port", "[IPv6]:port" or the path of a Unix socket.
///
///     >>> print(Server("::1", 11212, weight=2))
///     [::1]:11212
#[pyclass(frozen, eq, hash, module = "shardhash")]
pub struct Server(pub shardhash::Server);

type Fields<'a> = (&'a str, u16, u32, Option<&'a str>);

/// The `name` argument, if it was passed at all.
type GivenName = Option<Option<String>>;

impl Server {
    /// All that Python sees of a server, and so all that it compares.
    fn fields(&self) -> Fields<'_> {
        (self.host(), self.port(), self.weight(), self.name())
    }
}

impl PartialEq for Server {
    fn eq(&self, other: &Self) -> bool {
        self.fields() == other.fields()
    }
}

impl Hash for Server {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.fields().hash(state);
    }
}

#[pymethods]
impl Server {
    #[new]
    #[pyo3(signature = (host, port = 11211, weight = 1, name = None))]
    fn new(
        host: &str,
        #[pyo3(from_py_with = read_port)] port: u16,
        #[pyo3(from_py_with = read_weight)] weight: u32,
        #[pyo3(from_py_with = read_name)] name: GivenName,
    ) -> PyResult<Self> {
        guard(|| {
            let server = shardhash::Server::new(host, port, weight)?;
            // A pickle gives every field, and must open whatever its host. A cluster checks again.
            if name.is_none() {
                server.check_host()?;
            }
            Ok(Self(match name.flatten() {
                Some(name) => server.with_name(&name)?,
                None => server,
            }))
        })
    }

    /// The host name, IP address or socket path. It is never resolved.
    #[getter]
    fn host(&self) -> &str {
        self.0.host()
    }

    /// The port; usually 0 for a Unix socket.
    #[getter]
    fn port(&self) -> u16 {
        self.0.port()
    }

    /// The weight, whether or not the placement heeds it.
    #[getter]
    fn weight(&self) -> u32 {
        self.0.weight()
    }

    /// The name that some clients hash in place of the address, or None.
    #[getter]
    fn name(&self) -> Option<&str> {
        self.0.name()
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let fields: Bound<'_, PyTuple> = self.fields().into_pyobject(py)?;
        let labelled = ["host", "port", "weight", "name"].into_iter().zip(fields);
        let parts = labelled
            .filter(|(_, value)| !value.is_none())
            .map(|(label, value)| Ok(format!("{label}={}", value.repr()?)));
        let parts = parts.collect::<PyResult<Vec<_>>>()?;
        Ok(format!("Server({})", parts.join(", ")))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, Fields<'_>) {
        (py.get_type::<Self>(), self.fields())
    }
}

fn read_name(name: &Bound<'_, PyAny>) -> PyResult<GivenName> {
    name.extract::<Option<String>>().map(Some)
}

fn read_port(number: &Bound<'_, PyAny>) -> PyResult<u16> {
    number
        .extract()
        .map_err(|error| out_of_range("port", number, u16::MAX.into()).unwrap_or(error))
}

fn read_weight(number: &Bound<'_, PyAny>) -> PyResult<u32> {
    number
        .extract()
        .map_err(|error| out_of_range("weight", number, u32::MAX).unwrap_or(error))
}

/// The `ValueError` for an int that didn't fit, where PyO3 would raise `OverflowError`.
fn out_of_range(what: &str, number: &Bound<'_, PyAny>, most: u32) -> Option<PyErr> {
    number.is_instance_of::<PyInt>().then(|| {
        let number = shown(number);
        PyValueError::new_err(format!(
            "bad {what} {number}; use a whole number from 0 to {most}"
        ))
    })
}
