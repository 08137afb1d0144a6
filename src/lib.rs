//! Which memcached server holds this key? The same answer as the real client.

mod error;
mod hash;

pub use error::{Error, ErrorKind, Result};
pub use hash::{Char, Hash};
