//! Django's default key function: `"%s:%s:%s" % (KEY_PREFIX, VERSION, key)`.

use shardhash_placement::{KeyType, KeyView, Scratch};

use crate::client::options::namespace;
use crate::client::pymemcache::BytesKey;
use crate::{Result, Value};

/// The prefix, then what `%s` makes of a key. What is not UTF-8 can only have been `bytes`.
#[derive(Debug, PartialEq)]
pub(super) struct MadeKey(pub(super) Vec<u8>, pub(super) KeyType);

impl KeyView for MadeKey {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        to.extend_from_slice(&self.0);
        if self.1 == KeyType::Bytes || !(key.is_ascii() || str::from_utf8(key).is_ok()) {
            return BytesKey.write(key, to);
        }
        to.extend_from_slice(key);
        true
    }
}

/// What `%s` makes of a setting.
pub(super) fn printed(value: &Value) -> Result<String> {
    Ok(match value {
        Value::Text(_) => namespace(value)?.to_owned(),
        Value::Int(number) => number.to_string(),
        // Beyond these, Python and Rust write exponents differently.
        Value::Float(number) if (1e-4..1e16).contains(number) => format!("{number:?}"),
        Value::None => "None".to_owned(),
        Value::Bool(true) => "True".to_owned(),
        Value::Bool(false) => "False".to_owned(),
        _ => return Err(value.wrong_type("the text that Python's str() makes of it")),
    })
}
