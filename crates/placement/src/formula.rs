//! Rules that are neither a ring nor a modulo of one 32-bit hash value, such as jump hashing.

use std::fmt::Debug;

use super::key_view::Comparable;
use super::{KeyHash, Table};

/// A function from the bytes that a client hashes to a server's index. It never allocates.
///
/// It derives `Debug` and `PartialEq`. Equal formulas must give the same index for every key.
pub trait Formula: Comparable + Debug + Send + Sync {
    /// The index, or [`NO_SERVER`](super::NO_SERVER).
    fn index(&self, hashed: &[u8]) -> u32;

    /// Writes the index of each key, of which there are at most [`CHUNK`](super::CHUNK).
    fn index_many(&self, hashed: &[&[u8]], indexes: &mut [u32]) {
        for (key, index) in hashed.iter().zip(indexes) {
            *index = self.index(key);
        }
    }

    /// How [`index`](Self::index) comes to its answer.
    fn explain(&self, hashed: &[u8]) -> FormulaTrace;

    /// For a ring of more than 32 bits: that of its top 32, which gives the same index unless a
    /// key's hash value equals a point. Shares, pictures and the search for holes go by it.
    fn outline(&self) -> Option<(&KeyHash, &Table)> {
        None
    }

    /// How many servers' scores a look-up takes.
    fn scores_a_key(&self) -> usize {
        0
    }

    /// If servers that are appended to the list take keys only for themselves: whether `more` of
    /// them would take this key. That shows a list whose end is missing.
    fn is_taken_by(&self, _more: u32, _hashed: &[u8]) -> Option<bool> {
        None
    }

    /// Whether a server's position decides its keys, and few move when the list changes at its end.
    fn grows_at_end(&self) -> bool {
        self.is_taken_by(1, b"").is_some()
    }
}

/// How a formula came to its index, for people.
pub struct FormulaTrace {
    /// Such as `xxh3`.
    pub hash_name: &'static str,
    /// The low 32 bits of the hash value or winning score.
    pub hash: u32,
    /// How the hash value leads to the server.
    pub reason: String,
}
