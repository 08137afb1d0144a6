//! Keys as a server shows them, in a dump or a log.

use super::{Cluster, Compiled};
use crate::client::{Storage, StoredPlace};
use crate::{Error, Result, Server};

impl Cluster {
    /// The server that holds a key that is given as the server shows it, with the prefix of the
    /// client or framework and whatever else that did to it.
    ///
    /// ```
    /// let builder = shardhash::Cluster::builder().servers(["a", "b", "c"]);
    /// let cluster = builder.client("dalli").behavior("namespace", "app").build()?;
    /// assert_eq!(cluster.locate_stored("app:foo")?, cluster.locate("foo")?);
    /// assert!(cluster.locate_stored("foo").is_err());
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`index`](Self::index); or the key lacks the prefix, or looks like the digest of a long
    /// key, from which no place follows.
    pub fn locate_stored(&self, key: impl AsRef<[u8]>) -> Result<&Server> {
        Ok(&self.servers()[self.index_stored(key.as_ref())?])
    }

    #[doc(hidden)]
    pub fn index_stored(&self, key: &[u8]) -> Result<usize> {
        let Compiled {
            placement, storage, ..
        } = self.compiled();
        self.index_at(storage.place_one(placement, key), key, storage)
    }

    #[doc(hidden)]
    pub fn explain_stored(&self, key: &[u8]) -> Result<crate::Explanation> {
        self.index_stored(key)?;
        let storage = self.storage();
        let given = storage.unescaped(storage.given(key).unwrap_or(key));
        self.explanation(self.placement().trace_rewritten(&given))
    }

    /// What a server shows for a `key` of the application's.
    pub(super) fn stored_name(&self, key: &[u8]) -> Vec<u8> {
        let compiled = self.compiled();
        compiled.storage.stored(&compiled.placement, key)
    }

    /// The index in `place`, or the error that says why `key` has none.
    #[doc(hidden)]
    pub fn index_at(&self, place: StoredPlace, key: &[u8], how: &Storage) -> Result<usize> {
        match place {
            StoredPlace::At(index) => Ok(index),
            StoredPlace::NoServer => Err(self.no_server()),
            _ => Err(how.why_no_place(key, place)),
        }
    }

    /// Refuses the application's keys, if a function of its own makes the stored ones from them.
    /// The placement of such a cluster takes keys as that function returns them.
    #[inline]
    #[doc(hidden)]
    pub fn check_takes_keys(&self) -> Result<()> {
        self.compiled().storage.check_takes_keys()
    }

    /// Refuses to compare two Django caches if a function that can't be run may rename the keys.
    #[doc(hidden)]
    pub fn check_comparable(&self, new: &Self) -> Result<()> {
        let [ours, theirs] = [self, new].map(|side| side.storage().framework.key_function);
        let is_doubtful = ours != theirs && self.client_family() == new.client_family();
        match ours.or(theirs).filter(|_| is_doubtful) {
            None => Ok(()),
            Some(why) => Err(Error::invalid(format!(
                "{why}, and the other side makes them otherwise, so every key may go cold; give \
                 both the same KEY_FUNCTION, KEY_PREFIX and VERSION, or compare the two \
                 Cluster.from_client(cache) in Python"
            ))),
        }
    }

    #[doc(hidden)]
    pub fn storage(&self) -> Storage {
        self.state.client.storage()
    }
}
