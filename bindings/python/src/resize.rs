//! `shardhash.Resize`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyMapping, PyTuple};
use shardhash::{Key, Side, Stage};

use crate::cluster::Cluster;
use crate::errors::{Result, file_error, guard, wrong_type};
use crate::keys;
use crate::server::Server;
use crate::state::State;

type Object<'py> = Bound<'py, PyAny>;

/// A change from the cluster `old` to `new` that hosts make one by one, with no stale read.
///
/// Give it to a client or Django backend of `shardhash.contrib` in place of a `Cluster`. `stage` is
/// one of `STAGES`, and hosts at neighbouring stages can run side by side. Once every host is at a
/// stage, run `shardhash resize`. Both clusters are copied.
///
/// `old_addresses` and `new_addresses` map a server to the address at which that side reaches it,
/// as when new hardware is to take over an old name.
///
///     >>> old = Cluster(["127.0.1.1", "127.0.1.2"], {"ketama_weighted": True})
///     >>> new = Cluster(["127.0.1.1", "127.0.1.2", "127.0.1.3"], {"ketama_weighted": True})
///     >>> Resize(old, new, Resize.STAGES[1]).stage
///     'read-old'
#[pyclass(frozen, weakref, module = "shardhash")]
pub struct Resize(shardhash::Resize);

fn side(is_new: bool) -> Side {
    if is_new { Side::New } else { Side::Old }
}

fn plain_cluster(name: &str, given: &Object<'_>) -> Result<shardhash::Cluster> {
    let wanted = "a shardhash.Cluster, as in Cluster(servers, behaviors)";
    let cluster = (given.cast::<Cluster>()).map_err(|_| wrong_type(name, given, wanted))?;
    let (cluster, state) = (cluster.get().state()?.load(), cluster.get().state()?);
    let fault = if state.has_functions() {
        "its hash is a Python function, which `shardhash resize` can't call; give a built-in hash"
    } else if given.hasattr("_stored")? {
        "this cluster of a framework's cache rewrites keys in Python, which a client can't follow; \
         save it and load the file"
    } else {
        return Ok(shardhash::Cluster::clone(&cluster));
    };
    Err(PyValueError::new_err(format!("{name}: {fault}")).into())
}

fn addresses(name: &str, given: Option<&Object<'_>>) -> PyResult<Vec<(String, String)>> {
    let Some(given) = given else {
        return Ok(Vec::new());
    };
    let wanted = "a dict from server to address";
    let pairs = (given.cast::<PyMapping>()).map_err(|_| wrong_type(name, given, wanted))?;
    let texts = |pair: Object<'_>| {
        let (server, address): (Object<'_>, Object<'_>) = pair.extract()?;
        Ok((server.str()?.to_string(), address.str()?.to_string()))
    };
    pairs.items()?.iter().map(texts).collect()
}

#[pymethods]
impl Resize {
    /// The stages in order. A rollback takes them in reverse.
    #[classattr]
    #[pyo3(name = "STAGES")]
    fn stages(py: Python<'_>) -> PyResult<Bound<'_, PyTuple>> {
        PyTuple::new(py, Stage::ALL.iter().map(|stage| stage.name()))
    }

    #[classattr]
    const _HAND_OVER_ONE_IN: u32 = shardhash::Resize::HAND_OVER_ONE_IN;

    #[new]
    #[pyo3(signature = (old, new, stage, *, old_addresses = None, new_addresses = None))]
    fn create(
        old: &Object<'_>,
        new: &Object<'_>,
        stage: &Object<'_>,
        old_addresses: Option<&Object<'_>>,
        new_addresses: Option<&Object<'_>>,
    ) -> PyResult<Self> {
        guard(|| {
            let py = old.py();
            let (old, new) = (plain_cluster("old", old)?, plain_cluster("new", new)?);
            let name = stage.extract::<String>();
            let name = name.map_err(|_| wrong_type("stage", stage, "one of Resize.STAGES"))?;
            let old_addresses = addresses("old_addresses", old_addresses)?;
            let new_addresses = addresses("new_addresses", new_addresses)?;
            let make = || {
                shardhash::Resize::new(&old, &new, name.parse()?)?
                    .with_addresses(Side::Old, old_addresses)?
                    .with_addresses(Side::New, new_addresses)
            };
            Ok(Self(py.detach(make)?))
        })
    }

    /// The resize in a resize file. An adapter that is given the path follows the file instead.
    ///
    /// Raises OSError if the file can't be read, and ValueError, with the line, for its content.
    #[staticmethod]
    fn from_file(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        guard(|| {
            let read = py.detach(|| shardhash::Resize::from_file(&path));
            Ok(Self(read.map_err(|error| file_error(py, error, &path))?))
        })
    }

    /// Writes a resize file, in the way that `Cluster.save` writes a cluster file.
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        guard(|| {
            let saved = py.detach(|| self.0.save(&path));
            Ok(saved.map_err(|error| file_error(py, error, &path))?)
        })
    }

    /// A copy of the cluster that was in use before.
    #[getter]
    fn old(&self, py: Python<'_>) -> PyResult<Cluster> {
        self._cluster(py, false)
    }

    /// A copy of the cluster that replaces it.
    #[getter]
    fn get_new(&self, py: Python<'_>) -> PyResult<Cluster> {
        self._cluster(py, true)
    }

    /// This host's stage.
    #[getter]
    fn stage(&self) -> &'static str {
        self.0.stage().name()
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let [old, new] = [false, true].map(|is_new| Bound::new(py, self._cluster(py, is_new)?));
        let mut text = format!("Resize({:?}, {:?}, '{}'", old?, new?, self.stage());
        for side in [Side::Old, Side::New] {
            let pairs = self.0.addresses(side).iter();
            let pairs = BTreeMap::from_iter(pairs.map(|(server, at)| (server, at.to_string())));
            if !pairs.is_empty() {
                let pairs: Bound<'_, PyDict> = pairs.into_pyobject(py)?;
                text += &format!(", {side}_addresses={pairs:?}");
            }
        }
        Ok(text + ")")
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Object<'py>, (String,))> {
        let restore = py.import("shardhash")?.getattr("_restore_resize")?;
        guard(|| Ok((restore, (self.0.to_json()?,))))
    }

    /// The resize in a file's bytes. A plain cluster gives one that changes nothing.
    #[staticmethod]
    fn _from_bytes(py: Python<'_>, name: &str, bytes: &[u8]) -> PyResult<Self> {
        guard(|| {
            let read = py.detach(|| shardhash::Resize::from_any_file(name, bytes));
            Ok(Self(read.map_err(|e| file_error(py, e, name.as_ref()))?))
        })
    }

    fn _cluster(&self, py: Python<'_>, is_new: bool) -> PyResult<Cluster> {
        let copy = || Ok(self.0.cluster(side(is_new)).clone());
        guard(|| Ok(State::new(py, Vec::new(), copy)?.into()))
    }

    /// The address that a side dials for each of its cluster's servers.
    fn _dialled(&self, is_new: bool) -> Vec<Server> {
        let positions = self.0.positions(side(is_new)).iter();
        Vec::from_iter(positions.map(|&at| Server(self.0.servers()[at].clone())))
    }

    /// Whether the own side is the new one, and whether the other is deleted on, and read.
    #[getter]
    fn _rules(&self) -> (bool, bool, bool) {
        let stage = self.0.stage();
        let is_new = stage.side() == Side::New;
        (is_new, stage.deletes_on_other(), stage.reads_other())
    }

    /// Whether a key moves, by its bytes alone.
    fn _moves(&self, key: &Object<'_>) -> PyResult<bool> {
        let key = keys::bytes(key.as_borrowed())?;
        guard(|| Ok(self.0.moves(|cluster| cluster.index(key))))
    }

    /// The same for a client that can tell a str from its bytes.
    fn _moves_text(&self, key: &str) -> PyResult<bool> {
        guard(|| Ok(self.0.moves(|cluster| cluster.index_typed(Key::Text(key)))))
    }

    /// The same for a key as the servers show it.
    fn _moves_stored(&self, key: &[u8]) -> PyResult<bool> {
        guard(|| Ok(self.0.moves(|cluster| cluster.index_stored(key))))
    }

    /// Those of `keys` that move, once each has `prefix` before it. If they `are_stored`, each has
    /// the clusters' own prefix already.
    #[pyo3(signature = (keys, prefix = None, are_stored = false))]
    fn _moving<'py>(
        &self,
        keys: &Object<'py>,
        prefix: Option<&Object<'_>>,
        are_stored: bool,
    ) -> PyResult<Vec<Object<'py>>> {
        let keys = match keys.cast_exact::<PyList>() {
            Ok(list) => Vec::from_iter(list),
            Err(_) => keys.try_iter()?.collect::<PyResult<_>>()?,
        };
        let prefix = prefix.map_or(Ok(&[][..]), |text| keys::bytes(text.as_borrowed()))?;
        let stored = are_stored.then(|| self.0.prefix(Side::Old));
        let mut bytes = Vec::with_capacity(keys.len());
        for key in &keys {
            let key = keys::bytes(key.as_borrowed())?;
            bytes.push(
                stored
                    .and_then(|stored| key.strip_prefix(stored))
                    .unwrap_or(key),
            );
        }
        let prefixed = (!prefix.is_empty())
            .then(|| Vec::from_iter(bytes.iter().map(|key| [prefix, key].concat())));
        if let Some(prefixed) = &prefixed {
            bytes = prefixed.iter().map(Vec::as_slice).collect();
        }
        guard(|| {
            let moving = keys.iter().zip(self.0.each_moves(&bytes));
            Ok(moving
                .filter(|pair| pair.1)
                .map(|pair| pair.0.clone())
                .collect())
        })
    }

    /// Whether a cluster can place a str and its bytes differently.
    #[getter]
    fn _tells_text_from_bytes(&self) -> bool {
        let clusters = [Side::Old, Side::New].map(|side| self.0.cluster(side));
        clusters.iter().any(|one| one.tells_text_from_bytes())
    }

    /// Raises ValueError unless a running host may go from this to `next`.
    fn _check_next(&self, py: Python<'_>, next: &Self) -> PyResult<()> {
        guard(|| Ok(py.detach(|| self.0.check_next(&next.0))?))
    }

    fn _beneath_django(&self, py: Python<'_>) -> PyResult<Self> {
        guard(|| Ok(Self(py.detach(|| self.0.beneath_django())?)))
    }
}
