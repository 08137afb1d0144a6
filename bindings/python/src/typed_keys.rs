//! Keys for the clients that look at a key's type as well as its bytes.

use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};
use shardhash::{Cluster, Key};
use shardhash_placement::KeyType;

use crate::cached::intern;
use crate::errors::{Result, with_bookkeeping, wrong_type};
use crate::keys::{self, Types};

/// A key that can be looked up without the GIL.
pub enum Typed<'a> {
    Plain(Key<'a>),
    /// The decimal text of a tuple's hash value.
    Hashed(String),
}

impl<'a> Typed<'a> {
    pub fn new(key: Borrowed<'a, '_, PyAny>) -> PyResult<Self> {
        if key.is_instance_of::<PyString>() {
            return Ok(Self::Plain(Key::Text(key.extract()?)));
        }
        match key.cast::<PyTuple>() {
            Ok(pair) if pair.len() == 2 => {
                let hash = pair
                    .get_item(0)?
                    .call_method0(intern!(key.py(), "__index__"));
                let wanted = "str or bytes, or for python-memcached (int, key)";
                let hash = hash.map_err(|_| wrong_type("key", &key, wanted))?;
                Ok(Self::Hashed(hash.str()?.to_str()?.to_owned()))
            }
            _ => Ok(Self::Plain(Key::Bytes(keys::bytes(key)?))),
        }
    }

    pub fn key(&self) -> Key<'_> {
        match self {
            Self::Plain(key) => *key,
            Self::Hashed(digits) => Key::Hashed(digits),
        }
    }

    pub fn index(&self, cluster: &Cluster) -> shardhash::Result<usize> {
        cluster.index_typed(self.key())
    }
}

/// What `borrow` gives, if the bytes alone say where its keys go. If not, [`Typed`] takes the keys
/// or says what is wrong with them.
#[inline(always)]
pub fn untyped<T>(
    py: Python<'_>,
    cluster: &Cluster,
    borrow: impl FnOnce() -> PyResult<T>,
) -> Option<T> {
    if cluster.tells_text_from_bytes() {
        return None;
    }
    borrow().map_err(|error| discard(py, error)).ok()
}

/// The one type under which to look up keys that `Items::read` has read, unless [`Typed`] must take
/// them or say what is wrong with them.
#[inline(always)]
pub fn alike(py: Python<'_>, cluster: &Cluster, read: PyResult<Types>) -> Option<KeyType> {
    match read.map_err(|error| discard(py, error)).ok()? {
        Types::TEXT => Some(KeyType::Text),
        Types::BYTES => Some(KeyType::Bytes),
        _ => (!cluster.tells_text_from_bytes()).then_some(KeyType::Bytes),
    }
}

#[cold]
fn discard(py: Python<'_>, error: PyErr) {
    with_bookkeeping(py, || drop(error));
}

/// The index of a key of any type.
#[inline(always)]
pub fn index(cluster: &Cluster, key: Borrowed<'_, '_, PyAny>) -> Result<usize> {
    match untyped(key.py(), cluster, || keys::bytes(key)) {
        Some(bytes) => Ok(cluster.index(bytes)?),
        None => typed_index(cluster, key),
    }
}

#[inline(never)]
fn typed_index(cluster: &Cluster, key: Borrowed<'_, '_, PyAny>) -> Result<usize> {
    Ok(Typed::new(key)?.index(cluster)?)
}
