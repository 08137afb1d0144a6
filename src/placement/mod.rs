//! The hot path: an immutable, pure function from key to server index.

mod key_hash;
mod key_view;
mod ring;
mod slots;
mod sort;
mod table;
mod words;

use std::sync::Arc;

pub use key_hash::CustomHash;
pub(crate) use key_hash::{CRC32, KeyHash, OtherHash};
pub(crate) use key_view::{KeyView, Scratch};
pub(crate) use ring::{Point, Ring};
pub(crate) use table::Table;

/// The index of a key that no server can take.
pub(crate) const NO_SERVER: u32 = u32::MAX;

/// Keys hashed at a time: enough to fill the vector lanes, few enough to stay in the first cache.
pub(crate) const CHUNK: usize = 256;

/// Up to this many keys, a loop beats setting a batch up.
pub(crate) const FEW: usize = 3;

/// Which part of a key is hashed, by what, and which server each hash value goes to.
#[derive(Debug)]
pub(crate) struct Placement {
    view: Option<Arc<dyn KeyView>>,
    hash: KeyHash,
    table: Table,
}

impl Placement {
    pub(crate) fn new(hash: KeyHash, table: Table) -> Self {
        Self {
            view: None,
            hash,
            table,
        }
    }

    /// Hashes what `view` shows of each key, in place of the key.
    pub(crate) fn viewing(self, view: impl KeyView + 'static) -> Self {
        let view: Option<Arc<dyn KeyView>> = Some(Arc::new(view));
        Self { view, ..self }
    }

    pub(crate) fn table(&self) -> &Table {
        &self.table
    }

    #[inline]
    pub(crate) fn index(&self, key: &[u8]) -> u32 {
        self.table.index(self.digest(key))
    }

    /// Writes the index of each key to `indexes`, which is as long as `keys`.
    pub(crate) fn index_many(&self, keys: &[&[u8]], indexes: &mut [u32]) {
        for (keys, indexes) in keys.chunks(CHUNK).zip(indexes.chunks_mut(CHUNK)) {
            match &self.view {
                None => self.hash.digest_many(keys, indexes),
                Some(view) => key_view::digest_many(&**view, &self.hash, keys, indexes),
            }
            self.table.index_in_place(indexes);
        }
    }

    #[inline]
    fn digest(&self, key: &[u8]) -> u32 {
        match &self.view {
            None => self.hash.digest(key),
            Some(view) => key_view::digest(&**view, &self.hash, key),
        }
    }
}
