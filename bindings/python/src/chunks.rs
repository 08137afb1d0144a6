//! The keys of any iterable, taken a chunk at a time to be looked up without the GIL.

use std::mem::transmute;
use std::ops::Range;

use pyo3::prelude::*;
use pyo3::types::{PyList, PySequence, PyTuple};
use shardhash::Cluster;
use shardhash_placement::hash::KeyBuffer;
use shardhash_placement::threads::Threads;
use shardhash_placement::{CHUNK, KeyType};

use crate::errors::Result;
use crate::items::{Items, PrivateList};
use crate::pace::{self, Job};
use crate::typed_keys::{Typed, alike};

/// A copy of some of the keys, which keeps them alive whatever other threads do to the caller's list.
enum Chunk<'py> {
    List(PrivateList<'py>),
    Tuple(Bound<'py, PyTuple>),
}

impl<'py> Chunk<'py> {
    fn items(&self) -> Items<'_, 'py> {
        match self {
            Self::List(list) => list.items(),
            Self::Tuple(tuple) => Items::of_tuple(tuple),
        }
    }
}

/// The keys of a chunk.
enum Gathered<'a> {
    /// Their bytes and this type say where they go.
    Alike(KeyType, Vec<&'a [u8]>),
    Typed(Vec<Typed<'a>>),
}

impl<'a> Gathered<'a> {
    fn of(cluster: &Cluster, items: Items<'a, '_>) -> PyResult<Self> {
        let mut keys: Vec<&[u8]> = vec![&[]; items.len()];
        Ok(match alike(items.py(), cluster, items.read(0, &mut keys)) {
            Some(key_type) => Self::Alike(key_type, keys),
            None => Self::Typed(items.iter().map(Typed::new).collect::<PyResult<_>>()?),
        })
    }
}

impl Job for Gathered<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Alike(_, keys) => keys.len(),
            Self::Typed(keys) => keys.len(),
        }
    }

    fn look_up(&self, cluster: &Cluster, indexes: &mut [u32]) -> Result<()> {
        match self {
            Self::Alike(key_type, keys) => {
                for (keys, indexes) in keys.chunks(CHUNK).zip(indexes.chunks_mut(CHUNK)) {
                    index_alike(cluster, *key_type, keys, indexes)?;
                }
            }
            Self::Typed(keys) => {
                for (key, index) in keys.iter().zip(indexes) {
                    *index = key.index(cluster)? as u32;
                }
            }
        }
        Ok(())
    }
}

/// For up to [`CHUNK`] keys.
pub fn index_alike(cluster: &Cluster, of: KeyType, keys: &[&[u8]], to: &mut [u32]) -> Result<()> {
    let mut buffer = KeyBuffer::default();
    Ok(cluster.index_measured(Some(of), buffer.measure(keys.iter().copied()), to)?)
}

/// A list or a tuple, whose keys can be had by their position. A subclass may iterate in its own way.
pub enum Sequence<'py> {
    List(Bound<'py, PyList>),
    Tuple(Bound<'py, PyTuple>),
}

impl<'py> Sequence<'py> {
    /// Shows `visit` the keys of any iterable: all at once if they are a sequence already.
    pub fn for_each(
        keys: &Bound<'py, PyAny>,
        mut visit: impl FnMut(Self) -> Result<()>,
    ) -> Result<()> {
        if let Ok(list) = keys.cast_exact() {
            return visit(Self::List(list.clone()));
        }
        if let Ok(tuple) = keys.cast_exact() {
            return visit(Self::Tuple(tuple.clone()));
        }
        let mut rest = keys.try_iter()?;
        loop {
            let taken = (&mut rest)
                .take(pace::CHUNK)
                .collect::<PyResult<Vec<_>>>()?;
            let is_last = taken.len() < pace::CHUNK;
            visit(Self::Tuple(PyTuple::new(keys.py(), taken)?))?;
            if is_last {
                return Ok(());
            }
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::List(list) => list.len(),
            Self::Tuple(tuple) => tuple.len(),
        }
    }

    /// Shows `take` the keys in order, some at a time, with an array of their indexes.
    pub fn look_up(
        &self,
        py: Python<'py>,
        cluster: &Cluster,
        threads: Threads,
        mut take: impl FnMut(Items<'_, 'py>, Bound<'py, PySequence>) -> Result<()>,
    ) -> Result<()> {
        let gather = |part: Range<usize>| {
            let chunk = match self {
                Self::List(list) => Chunk::List(PrivateList::of(list, part)),
                Self::Tuple(tuple) => Chunk::Tuple(tuple.get_slice(part.start, part.end)),
            };
            let gathered = Gathered::of(cluster, chunk.items())?;
            // SAFETY: it borrows from the key objects, which the chunk keeps alive wherever that
            // moves. `look_up_all` keeps the chunk for as long as it uses the job.
            let gathered = unsafe { transmute::<Gathered<'_>, Gathered<'py>>(gathered) };
            Ok((gathered, chunk))
        };
        let end = |chunk: Chunk<'py>, indexes| take(chunk.items(), indexes);
        pace::look_up_all(py, cluster, threads, self.len(), gather, end)
    }
}
