//! What the calls that talk to servers share.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use shardhash::live::{self, Progress};

use crate::errors::{Result, guard};

/// How to reach servers. `shardhash._access` makes one from a call's keywords.
#[pyclass(frozen, module = "shardhash._native")]
pub struct Access(pub live::Access);

/// A `shardhash.Tls`.
#[derive(FromPyObject)]
struct Tls {
    ca: Option<PathBuf>,
    cert: Option<PathBuf>,
    key: Option<PathBuf>,
    server_name: Option<String>,
}

#[pymethods]
impl Access {
    #[new]
    fn new(connect: Vec<(String, String)>, tls: Option<Tls>, timeout: f64) -> PyResult<Self> {
        let seconds = Duration::try_from_secs_f64(timeout).map_err(|_| {
            PyValueError::new_err(format!("bad timeout {timeout}; give seconds, such as 2.5"))
        })?;
        guard(|| {
            let mut access = live::Access::new().timeout(seconds)?;
            for (name, address) in connect {
                access = access.connect(&name, &address)?;
            }
            Ok(Self(match tls {
                Some(tls) => access.tls(&tls.settings())?,
                None => access,
            }))
        })
    }
}

impl Tls {
    fn settings(self) -> live::Tls {
        let mut tls = live::Tls::new();
        if let Some(file) = self.ca {
            tls = tls.ca(file);
        }
        if let Some(cert) = &self.cert {
            tls = tls.client_cert(cert, self.key.as_ref().unwrap_or(cert));
        }
        if let Some(name) = self.server_name {
            tls = tls.server_name(name);
        }
        tls
    }
}

/// Runs `work` without the GIL. The watcher that it is given cancels it when a signal handler
/// raises, as on Ctrl-C.
pub fn interruptible<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&mut dyn FnMut(Progress) -> ControlFlow<()>) -> shardhash::Result<T> + Send,
) -> Result<T> {
    let mut raised = None;
    let outcome = py.detach(|| {
        work(&mut |_| {
            raised = Python::attach(|py| py.check_signals()).err();
            match raised {
                Some(_) => ControlFlow::Break(()),
                None => ControlFlow::Continue(()),
            }
        })
    });
    match raised {
        Some(error) => Err(error.into()),
        None => Ok(outcome?),
    }
}
