//! What the calls that talk to servers share.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::OnceLock;

use pyo3::prelude::*;
use pyo3::types::PyIterator;
use shardhash::live::{self, Progress};

use crate::convert;
use crate::errors::{Result, guard};
use crate::keys;

/// Keys taken from an iterable each time that the GIL is held.
const KEYS_AT_A_TIME: usize = 4096;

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
    fn new(
        connect: Vec<(String, String)>,
        tls: Option<Tls>,
        timeout: f64,
        login: Option<(String, Vec<u8>)>,
    ) -> PyResult<Self> {
        let seconds = convert::duration("timeout", timeout, 2.5)?;
        guard(|| {
            let mut access = live::Access::new().timeout(seconds)?;
            for (name, address) in connect {
                access = access.connect(&name, &address)?;
            }
            if let Some((username, password)) = login {
                access = access.login(&username, password)?;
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

/// The `keys` of a call, which are read as they are needed.
pub struct AskedKeys {
    iterator: Option<Py<PyIterator>>,
    /// What ended the keys early.
    raised: OnceLock<PyErr>,
}

impl AskedKeys {
    pub fn new(keys: Option<&Bound<'_, PyAny>>) -> PyResult<Self> {
        let iterate = |keys| {
            keys::check_container(keys)?;
            keys.try_iter().map(Bound::unbind)
        };
        Ok(Self {
            iterator: keys.map(iterate).transpose()?,
            raised: OnceLock::new(),
        })
    }

    /// The keys, if any were given. Whatever is made of them must go through
    /// [`checked`](Self::checked).
    pub fn keys(&self) -> Option<impl Iterator<Item = Vec<u8>>> {
        let iterator = self.iterator.as_ref()?;
        let batches = std::iter::from_fn(move || {
            let batch: PyResult<Vec<_>> = Python::attach(|py| {
                py.check_signals()?;
                let keys = iterator.bind(py).clone().take(KEYS_AT_A_TIME);
                keys.map(|key| Ok(keys::bytes(key?.as_borrowed())?.to_vec()))
                    .collect()
            });
            let batch = batch.map_err(|error| self.raised.set(error)).ok()?;
            (!batch.is_empty()).then_some(batch)
        });
        Some(batches.flatten())
    }

    /// `watch`, but giving up once the iterable has raised.
    pub fn watching(
        &self,
        mut watch: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> impl FnMut(Progress) -> ControlFlow<()> {
        move |progress| match self.raised.get() {
            Some(_) => ControlFlow::Break(()),
            None => watch(progress),
        }
    }

    /// `outcome`, unless the iterable raised.
    pub fn checked<T>(self, outcome: PyResult<T>) -> PyResult<T> {
        self.raised.into_inner().map_or(outcome, Err)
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
