//! The namespace, which libmemcached sends before every key but hashes only when told to.

use shardhash_placement::{KeyView, Scratch};

use crate::{Error, Result, Value, limits};

const LONGEST_NAMESPACE: usize = 127;
const LONGEST_KEY: usize = 250;

/// Checks a namespace as libmemcached does. No value, or an empty one, clears it.
pub(super) fn from_value(value: &Value, binary_protocol: bool) -> Result<Vec<u8>> {
    if *value == Value::None {
        return Ok(Vec::new());
    }
    let bytes = value.bytes()?;
    limits::check("bytes", bytes.len(), LONGEST_NAMESPACE)?;
    let allowed = |byte: &u8| byte.is_ascii_graphic() || (binary_protocol && *byte != 0);
    if !bytes.iter().all(allowed) {
        return Err(Error::invalid(format!(
            "libmemcached refuses {value}; use printable ASCII without spaces"
        )));
    }
    Ok(bytes.to_vec())
}

/// The namespace and then the key, joined as C strings in a buffer that fits the longest key.
#[derive(Debug, PartialEq)]
pub(super) struct Namespaced(pub(super) Vec<u8>);

impl KeyView for Namespaced {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        if self.0.len() + key.len() > LONGEST_KEY {
            return false;
        }
        to.extend_from_slice(&self.0);
        let start = to.len();
        to.extend_from_slice(key);
        if let Some(nul) = memchr::memchr(0, key) {
            to[start + nul..].fill(0);
        }
        true
    }
}
