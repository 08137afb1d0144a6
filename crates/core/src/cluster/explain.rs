//! Why a key is on its server.

use shardhash_placement::{KeyType, Trace};

use super::{Cluster, Key};
use crate::{Result, Server};

/// The steps from a key to its server, from [`Cluster::explain`].
///
/// When two clients disagree, compare what each hashes. Dalli includes its namespace:
///
/// ```
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2"]);
/// let builder = builder.behavior("namespace", "app");
/// assert_eq!(builder.clone().client("dalli").build()?.explain("foo")?.hashed, b"app:foo");
/// assert_eq!(builder.client("pylibmc").build()?.explain("foo")?.hashed, b"foo");
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "json", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Explanation {
    /// The server that holds the key.
    pub server: Server,
    /// Its position in [`Cluster::servers`].
    pub index: usize,
    /// The [name](Server::name) that stands for its address in the placement, if it has one.
    pub name: Option<String>,
    /// The bytes that the client hashes, which may be more or less than the key.
    #[cfg_attr(feature = "json", serde(flatten, serialize_with = "hashed"))]
    pub hashed: Vec<u8>,
    /// The name of the hash function, for people.
    pub hash_name: String,
    /// The hash value; under rendezvous hashing, the winning score.
    pub hash: u32,
    /// The value of the ring's point that took the key, if there is a ring.
    pub point: Option<u32>,
    /// How the hash value led to the server, for people.
    pub reason: String,
}

#[cfg(feature = "json")]
fn hashed<S: serde::Serializer>(bytes: &[u8], to: S) -> std::result::Result<S::Ok, S::Error> {
    crate::report::with_hex("hashed", bytes, to)
}

impl Cluster {
    /// Shows how `key` comes to its server.
    ///
    /// ```
    /// let builder = shardhash::Cluster::builder().servers(["a", "b", "c"]);
    /// let why = builder.behavior("hash", "crc").build()?.explain("foo")?;
    /// assert_eq!((why.hash, why.reason.as_str()), (3187, "3187 mod 3 = 1"));
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`index`](Self::index).
    pub fn explain(&self, key: impl AsRef<[u8]>) -> Result<Explanation> {
        self.explain_as(None, key.as_ref())
    }

    /// [`explain`](Self::explain) for a key of a known type. The `hash` of a [`Key::Hashed`] is the
    /// low 32 bits of its value.
    ///
    /// # Errors
    /// As [`index_typed`](Self::index_typed).
    pub fn explain_typed(&self, key: Key<'_>) -> Result<Explanation> {
        let value = match key {
            Key::Text(text) => return self.explain_as(Some(KeyType::Text), text.as_bytes()),
            Key::Bytes(bytes) => return self.explain_as(Some(KeyType::Bytes), bytes),
            Key::Hashed(value) => value,
        };
        let index = self.index_typed(key)?;
        let sign = if value.starts_with('-') { -1 } else { 1 };
        let digits = value.chars().filter_map(|digit| digit.to_digit(10));
        let size = digits.fold(0u32, |sum, digit| sum.wrapping_mul(10).wrapping_add(digit));
        Ok(Explanation {
            server: self.servers()[index].clone(),
            name: self.servers()[index].name().map(str::to_owned),
            index,
            hashed: Vec::new(),
            hash_name: "none".to_owned(),
            hash: size.wrapping_mul(sign as u32),
            point: None,
            reason: format!("the key brings its own hash value, {value}"),
        })
    }

    fn explain_as(&self, key_type: Option<KeyType>, key: &[u8]) -> Result<Explanation> {
        self.check_takes_keys()?;
        let mut trace = self.placement().trace(key_type, key);
        if let Some(key_warning) = self.key_warning(&[key]) {
            trace.reason = format!("{}. But {key_warning}", trace.reason);
        }
        self.explanation(trace)
    }

    pub(super) fn explanation(&self, trace: Trace) -> Result<Explanation> {
        let index = trace.index as usize;
        Ok(Explanation {
            server: self
                .servers()
                .get(index)
                .ok_or_else(|| self.no_server())?
                .clone(),
            name: self.servers()[index].name().map(str::to_owned),
            index,
            hashed: trace.hashed,
            hash_name: trace.hash_name.to_owned(),
            hash: trace.hash,
            point: trace.point,
            reason: trace.reason,
        })
    }
}
