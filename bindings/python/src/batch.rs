//! Looking up many keys in one call.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator, PyList, PySequence, PyTuple};
use shardhash::Cluster;

use crate::column::Column;
use crate::errors::Result;
use crate::index_array;
use crate::keys::{self, Items};
use crate::pace::{CHUNK, GATHERED, RELEASE_GIL_FROM, detach_if_long};
use crate::state::State;
use crate::typed_keys::{Typed, untyped};

/// Up to this many keys, clearing room for more would be a large part of the call.
const FEW: usize = 16;

/// Each key's index, as an `array("I")`.
#[inline(always)]
pub fn index_many<'py>(state: &State, keys: &Bound<'py, PyAny>) -> Result<Bound<'py, PySequence>> {
    let cluster = state.load();
    let items = match keys.cast_exact::<PyList>() {
        // SAFETY: `index_short` keeps the GIL, the cluster has no Python function to call, and
        // the items are not read again once anything else has run.
        Ok(list) if !state.has_functions() => Some(unsafe { Items::of_list(list.clone()) }),
        _ => keys.cast_exact().ok().cloned().map(Items::of_tuple),
    };
    let short = match items {
        Some(items) if items.len() <= FEW => index_short::<FEW, FEW>(&cluster, items)?,
        Some(items) if items.len() <= GATHERED => {
            index_short::<GATHERED, GATHERED>(&cluster, items)?
        }
        Some(items) if items.len() < RELEASE_GIL_FROM => {
            index_short::<RELEASE_GIL_FROM, GATHERED>(&cluster, items)?
        }
        _ => None,
    };
    short.map_or_else(|| index_any(&cluster, keys), Ok)
}

/// Up to `MOST` keys, `STEP` at a time, if their bytes alone say where they go.
#[inline(never)]
fn index_short<'py, const MOST: usize, const STEP: usize>(
    cluster: &Cluster,
    items: Items<'py>,
) -> Result<Option<Bound<'py, PySequence>>> {
    let (mut keys, mut all): ([&[u8]; STEP], _) = ([&[]; STEP], [0; MOST]);
    let all = &mut all[..items.len()];
    for (step, indexes) in all.chunks_mut(STEP).enumerate() {
        let keys = &mut keys[..indexes.len()];
        if untyped(cluster, || items.read(step * STEP, keys)).is_none() {
            return Ok(None);
        }
        cluster.index_into(keys, indexes)?;
    }
    Ok(Some(index_array::of(items.py(), all)?))
}

#[inline(never)]
fn index_any<'py>(cluster: &Cluster, keys: &Bound<'py, PyAny>) -> Result<Bound<'py, PySequence>> {
    let py = keys.py();
    let array = index_array::of(py, &[])?;
    let extend = |indexes: &[u32]| Ok(index_array::extend(&array, indexes)?);
    match Column::of(keys)? {
        Some(column) => column.for_each(py, |run| extend(&run.indexes(py, cluster)?))?,
        None => Chunks::new(keys)?.for_each(|chunk| extend(&look_up(cluster, chunk)?))?,
    }
    Ok(array)
}

/// The key objects in lists, under those of `servers` that hold any.
pub fn group<'py>(
    cluster: &Cluster,
    servers: &Bound<'py, PyTuple>,
    keys: &Bound<'py, PyAny>,
) -> Result<Bound<'py, PyDict>> {
    let py = keys.py();
    let groups = PyDict::new(py);
    // A server that is listed twice has two indexes but one list.
    let list_for = |index: usize| -> PyResult<Bound<'py, PyList>> {
        let server = servers.get_borrowed_item(index)?;
        if let Some(list) = groups.get_item(server)? {
            return Ok(list.cast_into()?);
        }
        let list = PyList::empty(py);
        groups.set_item(server, &list)?;
        Ok(list)
    };
    let mut lists = vec![None; servers.len()];
    let mut add = |chunk: &Items<'py>| {
        for (key, index) in chunk.from(0).zip(look_up(cluster, chunk)?) {
            let list = match &mut lists[index as usize] {
                Some(list) => list,
                vacant => vacant.insert(list_for(index as usize)?),
            };
            list.append(key)?;
        }
        Ok(())
    };
    match Column::of(keys)? {
        Some(column @ Column::Arrow(_)) => column.for_each(py, |run| {
            add(&Items::of_tuple(PyTuple::new(py, run.objects(py)?)?))
        })?,
        // NumPy makes objects of its own class for the keys.
        _ => Chunks::new(keys)?.for_each(add)?,
    }
    Ok(groups)
}

fn look_up(cluster: &Cluster, chunk: &Items<'_>) -> Result<Vec<u32>> {
    let (py, count) = (chunk.py(), chunk.len());
    let mut keys: Vec<&[u8]> = vec![&[]; count];
    if untyped(cluster, || chunk.read(0, &mut keys)).is_some() {
        return Ok(detach_if_long(py, count, || cluster.index_many(&keys))?);
    }
    let keys: Vec<Typed> = chunk.from(0).map(Typed::new).collect::<PyResult<_>>()?;
    let index = |key: &Typed| Ok(key.index(cluster)? as u32);
    detach_if_long(py, count, || keys.iter().map(index).collect())
}

/// Where the next keys come from, and for a sequence how many have gone before.
///
/// A chunk is a copy, which keeps its keys alive whatever other threads do to the caller's list.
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

    fn for_each(mut self, mut visit: impl FnMut(&Items<'py>) -> Result<()>) -> Result<()> {
        loop {
            let chunk = self.take()?;
            visit(&chunk)?;
            if chunk.len() < CHUNK {
                return Ok(());
            }
            chunk.py().check_signals()?;
        }
    }

    /// The next [`CHUNK`] keys, or all that are left.
    fn take(&mut self) -> PyResult<Items<'py>> {
        Ok(match self {
            Self::List(list, taken) => {
                *taken += CHUNK;
                Items::of_slice(list, *taken - CHUNK..*taken)
            }
            Self::Tuple(tuple, taken) => {
                *taken += CHUNK;
                Items::of_tuple(tuple.get_slice(*taken - CHUNK, *taken))
            }
            Self::Other(iterator) => {
                let py = iterator.py();
                let keys = iterator.take(CHUNK).collect::<PyResult<Vec<_>>>()?;
                Items::of_tuple(PyTuple::new(py, keys)?)
            }
        })
    }
}
