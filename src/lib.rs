//! Which memcached server holds this key? The same answer as the real client.

mod error;

pub use error::{Error, ErrorKind, Result};
