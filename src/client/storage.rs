//! How the keys on a server differ from those that the client was given.

#[derive(Clone, Debug, Default)]
#[cfg_attr(not(feature = "live"), allow(dead_code))]
pub(crate) struct Storage {
    /// What the client puts before every key that it sends.
    pub(crate) prefix: Vec<u8>,
    /// The placement adds the prefix by itself, and hashes it.
    pub(crate) prefix_is_hashed: bool,
    /// A long key is placed by its text but stored as its MD5, from which no place follows.
    /// This says so to a user whose keys were skipped.
    pub(crate) long_keys_as_md5: Option<&'static str>,
}
