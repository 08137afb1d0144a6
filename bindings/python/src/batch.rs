//! Looking up many keys in one call.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyDict, PyIterator, PyList, PySequence, PyTuple};
use shardhash::Cluster;

use crate::errors::Result;
use crate::keys;
use crate::state::State;
use crate::typed_keys::{self, Typed, untyped};

/// Keys looked up for each release of the GIL. Taking it back from a busy thread takes 5 ms, so
/// this is large.
const CHUNK: usize = 1 << 16;

/// Fewer keys than this take too little time for another thread to gain by it.
const RELEASE_GIL_FROM: usize = 2048;

/// Up to this many keys, setting up a batch takes longer than looking them up in turn.
const FEW: usize = 4;

/// Each key's index, as an `array("I")`.
pub fn index_many<'py>(state: &State, keys: &Bound<'py, PyAny>) -> Result<Bound<'py, PyAny>> {
    let (py, cluster) = (keys.py(), state.load());
    if let Ok(list) = keys.cast_exact::<PyList>()
        && (FEW + 1..RELEASE_GIL_FROM).contains(&list.len())
        && state.functions().is_empty()
        // SAFETY: the look-up keeps the GIL, and the cluster has no Python function to call.
        && let Some(keys) = untyped(&cluster, || unsafe { keys::list_bytes(list) })
    {
        let indexes = cluster.index_many(&keys)?;
        let array = zeros(py, 0)?;
        extend(&array, &indexes)?;
        return Ok(array.into_any());
    }
    let mut chunks = Chunks::new(keys)?;
    let first = chunks.take()?;
    if first.len() <= FEW {
        let array = zeros(py, first.len())?;
        for (position, key) in first.iter_borrowed().enumerate() {
            array.set_item(position, typed_keys::index(&cluster, key)?)?;
        }
        return Ok(array.into_any());
    }
    let array = zeros(py, 0)?;
    chunks.for_each(first, &cluster, |_, indexes| extend(&array, indexes))?;
    Ok(array.into_any())
}

fn extend(array: &Bound<'_, PySequence>, indexes: &[u32]) -> PyResult<()> {
    let bytes = PyBytes::new_with(array.py(), size_of_val(indexes), |bytes| {
        for (to, index) in bytes.as_chunks_mut().0.iter_mut().zip(indexes) {
            *to = index.to_ne_bytes();
        }
        Ok(())
    })?;
    array.call_method1(intern!(array.py(), "frombytes"), (bytes,))?;
    Ok(())
}

/// A new `array("I")`. Repeating one takes a fraction of the time that calling the class does.
fn zeros(py: Python<'_>, count: usize) -> PyResult<Bound<'_, PySequence>> {
    static ZERO: PyOnceLock<Py<PySequence>> = PyOnceLock::new();
    let zero = ZERO.get_or_try_init(py, || {
        let array = py.import("array")?.call_method1("array", ("I", [0u32]))?;
        PyResult::Ok(array.cast_into()?.unbind())
    })?;
    zero.bind(py).repeat(count)
}

/// The key objects in lists, under those of `servers` that hold any.
pub fn group<'py>(
    cluster: &Cluster,
    servers: &Bound<'py, PyTuple>,
    keys: &Bound<'py, PyAny>,
) -> Result<Bound<'py, PyDict>> {
    let groups = PyDict::new(keys.py());
    // A server that is listed twice has two indexes but one list.
    let list_for = |index: usize| -> PyResult<Bound<'py, PyList>> {
        let server = servers.get_borrowed_item(index)?;
        if let Some(list) = groups.get_item(server)? {
            return Ok(list.cast_into()?);
        }
        let list = PyList::empty(keys.py());
        groups.set_item(server, &list)?;
        Ok(list)
    };
    let mut lists = vec![None; servers.len()];
    let mut chunks = Chunks::new(keys)?;
    let first = chunks.take()?;
    chunks.for_each(first, cluster, |chunk, indexes| {
        for (key, &index) in chunk.iter_borrowed().zip(indexes) {
            let list = match &mut lists[index as usize] {
                Some(list) => list,
                vacant => vacant.insert(list_for(index as usize)?),
            };
            list.append(key)?;
        }
        Ok(())
    })?;
    Ok(groups)
}

fn look_up(cluster: &Cluster, chunk: &Bound<'_, PyTuple>) -> Result<Vec<u32>> {
    if let Some(keys) = untyped(cluster, || keys::all_bytes(chunk)) {
        return detach_if_long(chunk, || cluster.index_many(&keys));
    }
    let keys: Vec<Typed> = chunk
        .iter_borrowed()
        .map(Typed::new)
        .collect::<PyResult<_>>()?;
    let index = |key: &Typed| Ok(key.index(cluster)? as u32);
    detach_if_long(chunk, || keys.iter().map(index).collect())
}

fn detach_if_long(
    chunk: &Bound<'_, PyTuple>,
    look_up: impl FnOnce() -> shardhash::Result<Vec<u32>> + Send,
) -> Result<Vec<u32>> {
    if chunk.len() < RELEASE_GIL_FROM {
        return Ok(look_up()?);
    }
    Ok(chunk.py().detach(look_up)?)
}

/// Where the next keys come from, and for a sequence how many have gone before.
///
/// A chunk is a tuple, which keeps its keys alive whatever other threads do to the caller's list.
enum Chunks<'a, 'py> {
    List(&'a Bound<'py, PyList>, usize),
    Tuple(&'a Bound<'py, PyTuple>, usize),
    Other(Bound<'py, PyIterator>),
}

impl<'a, 'py> Chunks<'a, 'py> {
    fn new(keys: &'a Bound<'py, PyAny>) -> PyResult<Self> {
        // A subclass may iterate in its own way.
        if let Ok(list) = keys.cast_exact() {
            return Ok(Self::List(list, 0));
        }
        if let Ok(tuple) = keys.cast_exact() {
            return Ok(Self::Tuple(tuple, 0));
        }
        keys::refuse_single("keys", keys)?;
        keys.try_iter().map(Self::Other)
    }

    /// Shows `visit` the chunk already taken and then the rest, each with its indexes.
    fn for_each(
        mut self,
        mut chunk: Bound<'py, PyTuple>,
        cluster: &Cluster,
        mut visit: impl FnMut(&Bound<'py, PyTuple>, &[u32]) -> PyResult<()>,
    ) -> Result<()> {
        loop {
            visit(&chunk, &look_up(cluster, &chunk)?)?;
            if chunk.len() < CHUNK {
                return Ok(());
            }
            chunk.py().check_signals()?;
            chunk = self.take()?;
        }
    }

    /// The next [`CHUNK`] keys, or all that are left.
    fn take(&mut self) -> PyResult<Bound<'py, PyTuple>> {
        match self {
            Self::List(list, 0) if list.len() < CHUNK => Ok(list.to_tuple()),
            Self::List(list, taken) => {
                *taken += CHUNK;
                Ok(list.get_slice(*taken - CHUNK, *taken).to_tuple())
            }
            Self::Tuple(tuple, taken) => {
                *taken += CHUNK;
                Ok(tuple.get_slice(*taken - CHUNK, *taken))
            }
            Self::Other(iterator) => {
                let py = iterator.py();
                PyTuple::new(py, iterator.take(CHUNK).collect::<PyResult<Vec<_>>>()?)
            }
        }
    }
}
