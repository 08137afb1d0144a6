//! Looking up many keys in one call.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PySequence, PyTuple};
use shardhash::Cluster;

use crate::column::Column;
use crate::errors::{Result, with_bookkeeping};
use crate::items::{Items, PrivateList};
use crate::pace::{CHUNK, GATHERED, RELEASE_GIL_FROM, detach_if_long};
use crate::state::State;
use crate::typed_keys::{Typed, untyped};
use crate::{index_array, keys};

/// Up to this many keys, setting up a batch takes longer than looking them up in turn.
const FEW: usize = 3;

/// Up to this many, clearing room for more would be a large part of the call.
const SOME: usize = 32;

/// Each key's index, as an `array("I")`. PyO3 need not know that the thread is attached.
#[inline(always)]
pub fn index_many<'py>(state: &State, keys: &Bound<'py, PyAny>) -> Result<Bound<'py, PySequence>> {
    let cluster = state.load();
    let items = match keys.cast_exact::<PyList>() {
        // SAFETY: the functions that get the items keep the GIL, and have read them before they
        // run any Python code. The cluster has no Python function to call.
        Ok(list) if !state.has_functions() => Some(unsafe { Items::of_list(list) }),
        _ => keys.cast_exact().ok().map(Items::of_tuple),
    };
    let short = match items.map(|items| (items.len(), items)) {
        Some((..=FEW, items)) => index_in_turn(&cluster, items)?,
        Some((..=SOME, items)) => index_in_steps::<SOME, SOME>(&cluster, items)?,
        Some((..RELEASE_GIL_FROM, items)) => {
            index_in_steps::<RELEASE_GIL_FROM, GATHERED>(&cluster, items)?
        }
        _ => None,
    };
    let any = || with_bookkeeping(keys.py(), || index_any(&cluster, keys));
    short.map_or_else(any, Ok)
}

/// Up to [`FEW`] keys, if their bytes alone say where they go.
#[inline(always)]
fn index_in_turn<'py>(
    cluster: &Cluster,
    items: Items<'_, 'py>,
) -> Result<Option<Bound<'py, PySequence>>> {
    let mut all = [0; FEW];
    for (index, key) in all.iter_mut().zip(items.iter()) {
        let Some(key) = untyped(key.py(), cluster, || keys::bytes(key)) else {
            return Ok(None);
        };
        *index = cluster.index(key)? as u32;
    }
    Ok(Some(index_array::of(items.py(), &all[..items.len()])?))
}

/// The same for up to `MOST` keys, `STEP` at a time.
#[inline(never)]
fn index_in_steps<'py, const MOST: usize, const STEP: usize>(
    cluster: &Cluster,
    items: Items<'_, 'py>,
) -> Result<Option<Bound<'py, PySequence>>> {
    let (mut keys, mut all): ([&[u8]; STEP], _) = ([&[]; STEP], [0; MOST]);
    let all = &mut all[..items.len()];
    for (step, indexes) in all.chunks_mut(STEP).enumerate() {
        let keys = &mut keys[..indexes.len()];
        if untyped(items.py(), cluster, || items.read(step * STEP, keys)).is_none() {
            return Ok(None);
        }
        cluster.index_slices(keys, indexes)?;
    }
    Ok(Some(index_array::of(items.py(), all)?))
}

#[inline(never)]
fn index_any<'py>(cluster: &Cluster, keys: &Bound<'py, PyAny>) -> Result<Bound<'py, PySequence>> {
    let py = keys.py();
    let array = index_array::of(py, &[])?;
    let extend = |indexes: &[u32]| Ok(index_array::extend(&array, indexes)?);
    match Column::of(keys)? {
        Some(column) => {
            column.warn_if_text(py, cluster)?;
            column.for_each(py, |run| extend(&run.indexes(py, cluster)?))?;
        }
        None => for_each_chunk(keys, |chunk| extend(&look_up(cluster, chunk)?))?,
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
    let mut add = |key: Borrowed<'_, 'py, PyAny>, index: u32| {
        let list = match &mut lists[index as usize] {
            Some(list) => list,
            vacant => vacant.insert(list_for(index as usize)?),
        };
        list.append(key)
    };
    let Some(column) = Column::of(keys)? else {
        for_each_chunk(keys, |chunk| {
            let mut placed = chunk.iter().zip(look_up(cluster, chunk)?);
            Ok(placed.try_for_each(|(key, index)| add(key, index))?)
        })?;
        return Ok(groups);
    };
    column.warn_if_text(py, cluster)?;
    // NumPy makes objects of its own class for the keys.
    let is_numpy = matches!(column, Column::NumPy(_));
    let mut own = is_numpy.then(|| keys.try_iter()).transpose()?;
    column.for_each(py, |run| {
        let indexes = run.indexes(py, cluster)?;
        let objects = match &mut own {
            Some(own) => own.take(indexes.len()).collect::<PyResult<_>>()?,
            None => run.objects(py)?,
        };
        let mut placed = objects.iter().zip(indexes);
        Ok(placed.try_for_each(|(key, index)| add(key.as_borrowed(), index))?)
    })?;
    Ok(groups)
}

fn look_up(cluster: &Cluster, chunk: Items) -> Result<Vec<u32>> {
    let (py, count) = (chunk.py(), chunk.len());
    let mut keys: Vec<&[u8]> = vec![&[]; count];
    if untyped(py, cluster, || chunk.read(0, &mut keys)).is_some() {
        let mut indexes = vec![0; count];
        detach_if_long(py, count, || cluster.index_slices(&keys, &mut indexes))?;
        return Ok(indexes);
    }
    let keys: Vec<Typed> = chunk.iter().map(Typed::new).collect::<PyResult<_>>()?;
    let index = |key: &Typed| Ok(key.index(cluster)? as u32);
    detach_if_long(py, count, || keys.iter().map(index).collect())
}

/// Shows `visit` the keys of any iterable, [`CHUNK`] at a time.
///
/// A chunk is a copy, which keeps its keys alive whatever other threads do to the caller's list.
fn for_each_chunk<'py>(
    keys: &Bound<'py, PyAny>,
    mut visit: impl FnMut(Items<'_, 'py>) -> Result<()>,
) -> Result<()> {
    let py = keys.py();
    let mut is_last = |chunk: Items<'_, 'py>| -> Result<bool> {
        visit(chunk)?;
        py.check_signals()?;
        Ok(chunk.len() < CHUNK)
    };
    let mut start = 0;
    // A subclass may iterate in its own way.
    if let Ok(list) = keys.cast_exact::<PyList>() {
        while !is_last(PrivateList::of(list, start..start + CHUNK).items())? {
            start += CHUNK;
        }
    } else if let Ok(tuple) = keys.cast_exact::<PyTuple>() {
        while !is_last(Items::of_tuple(&tuple.get_slice(start, start + CHUNK)))? {
            start += CHUNK;
        }
    } else {
        let mut rest = keys.try_iter()?;
        let mut take = || PyTuple::new(py, (&mut rest).take(CHUNK).collect::<PyResult<Vec<_>>>()?);
        while !is_last(Items::of_tuple(&take()?))? {}
    }
    Ok(())
}
