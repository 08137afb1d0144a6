//! Keys whose type has a say in where they go.

use shardhash_placement::{KeyType, NO_SERVER};

use super::Cluster;
use crate::Result;
use crate::client::python_memcached;

/// A key with the type that it has in a Python program, for [`Cluster::index_typed`].
///
/// pymemcache hashes the `repr` of a `bytes` key, so the two types can part ways:
///
/// ```
/// use shardhash::{Cluster, Key};
///
/// let cluster = Cluster::builder().client("pymemcache").servers(["a", "b"]).build()?;
/// assert!(cluster.tells_text_from_bytes());
/// assert_eq!(cluster.explain_typed(Key::Text("foo"))?.hashed, b"foo");
/// assert_eq!(cluster.explain_typed(Key::Bytes(b"foo"))?.hashed, b"b'foo'");
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Key<'a> {
    /// A `str`.
    Text(&'a str),
    /// A `bytes`.
    Bytes(&'a [u8]),
    /// The `h` of python-memcached's `(h, key)`, in decimal: it can be negative and of any size.
    Hashed(&'a str),
}

impl Cluster {
    /// [`index`](Self::index) for a key of a known type, whatever the `key_type` behavior says.
    ///
    /// ```
    /// use shardhash::{Cluster, Key};
    ///
    /// let pool = Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
    /// let cluster = pool.client("pymemcache").build()?;
    /// assert_eq!(cluster.index_typed(Key::Text("foo"))?, 0);
    /// assert_eq!(cluster.index_typed(Key::Bytes(b"foo"))?, 1);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`index`](Self::index), or a [`Key::Hashed`] is not a whole number or not for this client.
    pub fn index_typed(&self, key: Key<'_>) -> Result<usize> {
        self.check_takes_keys()?;
        let index = match key {
            Key::Text(text) => self.placement().index_as(KeyType::Text, text.as_bytes()),
            Key::Bytes(bytes) => self.placement().index_as(KeyType::Bytes, bytes),
            Key::Hashed(hash) => python_memcached::index_hashed(
                &*self.state.client,
                hash,
                self.servers(),
                self.placement(),
            )?,
        };
        match index {
            // A tuple key never meets the placement, which is what knows that no server is up.
            _ if matches!(key, Key::Hashed(_)) && self.state.is_all_down() => Err(self.no_server()),
            NO_SERVER => Err(self.no_server()),
            index => Ok(index as usize),
        }
    }

    /// Whether a [`Key::Text`] and the [`Key::Bytes`] of its UTF-8 can go to different servers, as
    /// in pymemcache. If not, [`index`](Self::index) and the batch calls are right for both.
    #[inline]
    pub fn tells_text_from_bytes(&self) -> bool {
        self.placement().tells_text_from_bytes()
    }

    /// Whether it rewrites keys for a client under it. A framework's keys are text.
    #[doc(hidden)]
    pub fn is_framework(&self) -> bool {
        self.state.client.inner().is_some()
    }
}
