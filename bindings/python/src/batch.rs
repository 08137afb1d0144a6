//! Looking up many keys in one call.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PySequence, PyTuple};
use shardhash::Cluster;
use shardhash_placement::threads::Threads;
use shardhash_placement::{CHUNK, FEW};

use crate::chunks::{Sequence, index_alike};
use crate::column::Column;
use crate::errors::{Result, with_bookkeeping};
use crate::items::Items;
use crate::pace::{Job, RELEASE_GIL_FROM};
use crate::state::State;
use crate::typed_keys::{alike, untyped};
use crate::{index_array, keys};

/// Up to this many keys, their indexes are set in the array one by one.
const SOME: usize = 8;

/// Up to this many, clearing room for a whole chunk would be a large part of the call.
const STEP: usize = 32;

/// Each key's index, as an `array("I")`. PyO3 need not know that the thread is attached.
#[inline(always)]
pub fn index_many<'py>(
    state: &State,
    keys: &Bound<'py, PyAny>,
    threads: Threads,
) -> Result<Bound<'py, PySequence>> {
    let cluster = state.load();
    // SAFETY: the functions that get the items keep the GIL, and have read them before they run any
    // Python code. The cluster has no Python function to call.
    let items = || unsafe { Items::of_either(keys).filter(|_| !state.has_functions()) };
    let short = match items().map(|items| (items.len(), items)) {
        Some((..=FEW, items)) => index_in_turn(&cluster, items)?,
        Some((count @ ..=SOME, items)) => {
            let indexes = &mut [0; SOME][..count];
            let is_done = index_in_steps::<SOME>(&cluster, items, indexes)?;
            (is_done.then(|| index_array::of_few(keys.py(), indexes))).transpose()?
        }
        Some((count @ ..RELEASE_GIL_FROM, _)) => {
            // SAFETY: it is returned only once the slice has been filled.
            let (array, indexes) = unsafe { index_array::to_fill(keys.py(), count) }?;
            // Making the array may collect garbage, and so run code that changes a list.
            let is_done = match items().filter(|items| items.len() == count) {
                Some(items) if count <= STEP => index_in_steps::<STEP>(&cluster, items, indexes)?,
                Some(items) => index_in_steps::<CHUNK>(&cluster, items, indexes)?,
                None => false,
            };
            is_done.then_some(array)
        }
        _ => None,
    };
    // A hash function in Python needs the GIL, so more threads would only wait for each other.
    let threads = if state.has_functions() {
        Threads::ONE
    } else {
        threads
    };
    let any = || with_bookkeeping(keys.py(), || index_any(&cluster, keys, threads));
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
        if keys::has_line_end(key) {
            return Ok(None);
        }
        *index = cluster.index(key)? as u32;
    }
    Ok(Some(index_array::of_few(items.py(), &all[..items.len()])?))
}

/// Writes the indexes, `KEYS` at a time, and returns whether the keys were alike enough for that.
#[inline(never)]
fn index_in_steps<const KEYS: usize>(
    cluster: &Cluster,
    items: Items,
    all: &mut [u32],
) -> Result<bool> {
    let mut keys: [&[u8]; KEYS] = [&[]; KEYS];
    for (step, indexes) in all.chunks_mut(KEYS).enumerate() {
        let keys = &mut keys[..indexes.len()];
        let Some(key_type) = alike(items.py(), cluster, items.read(step * KEYS, keys)) else {
            return Ok(false);
        };
        // The slower way warns of it.
        if step == 0 && keys::has_line_end(keys[0]) {
            return Ok(false);
        }
        index_alike(cluster, key_type, keys, indexes)?;
    }
    Ok(true)
}

#[inline(never)]
fn index_any<'py>(
    cluster: &Cluster,
    keys: &Bound<'py, PyAny>,
    threads: Threads,
) -> Result<Bound<'py, PySequence>> {
    keys::warn_of_line_ends(keys)?;
    let (py, mut all) = (keys.py(), None);
    let mut add = |indexes| Ok(index_array::append(&mut all, indexes)?);
    match Column::of(keys)? {
        Some(column) => {
            column.warn_if_text(py, cluster)?;
            column
                .for_each_whole(|run| run.look_up_all(py, cluster, threads, |_, more| add(more)))?;
        }
        None => Sequence::for_each(keys, |keys| {
            keys.look_up(py, cluster, threads, |_, more| add(more))
        })?,
    }
    Ok(all.map_or_else(|| index_array::of_few(py, &[]), Ok)?)
}

/// The key objects in lists, under those of `servers` that hold any.
pub fn group<'py>(
    cluster: &Cluster,
    servers: &Bound<'py, PyTuple>,
    keys: &Bound<'py, PyAny>,
) -> Result<Bound<'py, PyDict>> {
    let py = keys.py();
    keys::warn_of_line_ends(keys)?;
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
        Sequence::for_each(keys, |keys| {
            keys.look_up(py, cluster, Threads::ONE, |keys, indexes| {
                let mut placed = keys.iter().zip(index_array::to_vec(&indexes)?);
                Ok(placed.try_for_each(|(key, index)| add(key, index))?)
            })
        })?;
        return Ok(groups);
    };
    column.warn_if_text(py, cluster)?;
    // NumPy makes objects of its own class for the keys.
    let is_numpy = matches!(column, Column::NumPy(_));
    let mut own = is_numpy.then(|| keys.try_iter()).transpose()?;
    column.for_each_whole(|all| {
        all.look_up_all(py, cluster, Threads::ONE, |run, indexes| {
            let objects = match &mut own {
                Some(own) => own.take(run.len()).collect::<PyResult<_>>()?,
                None => run.objects(py)?,
            };
            let mut placed = objects.iter().zip(index_array::to_vec(&indexes)?);
            Ok(placed.try_for_each(|(key, index)| add(key.as_borrowed(), index))?)
        })
    })?;
    Ok(groups)
}
