//! The value of a behavior.

#[cfg_attr(not(feature = "config"), allow(dead_code))]
pub(crate) mod node;
#[cfg(feature = "json")]
mod plain;

use std::fmt;

#[cfg(feature = "json")]
pub use plain::Plain;
#[cfg(feature = "config")]
pub(crate) use plain::{BYTES, table_or_bytes};
use shardhash_placement::error::{passwords, quoted};

use crate::{CustomHash, Error, ErrorKind, Hash, Result};

/// Named values, in the order given: some clients' placement depends on it.
pub(crate) type Behaviors = Vec<(String, Value)>;

/// The value of a behavior. Plain Rust values convert into one.
///
/// Text such as `"3"`, `"1e9"` or `"True"` is accepted where a number or a flag belongs.
///
/// Name it only to mix types in one list:
///
/// ```
/// use shardhash::{Cluster, Value};
///
/// let behaviors = [("hash", Value::from("crc")), ("tcp_nodelay", Value::from(true))];
/// let builder = Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// assert_eq!(builder.behaviors(behaviors).build()?.index("foo")?, 1);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// No value: Python's `None`, JSON's `null`.
    None,
    /// A flag.
    Bool(bool),
    /// A whole number.
    Int(i64),
    /// A number with a fraction, such as a time-out in seconds.
    Float(f64),
    /// A name or other text.
    Text(String),
    /// Bytes that need not be UTF-8, such as a namespace.
    Bytes(Vec<u8>),
    /// Several values, such as a bucket map.
    List(Vec<Value>),
    /// Named values, in order.
    Map(Vec<(String, Value)>),
    /// Your own function, for the `hash` behavior of clients built on libmemcached.
    ///
    /// ```
    /// use shardhash::{Cluster, CustomHash};
    ///
    /// let first_byte = CustomHash::new(|key| key.first().copied().unwrap_or(0).into());
    /// let cluster = Cluster::builder()
    ///     .servers(["a", "b"])
    ///     .behavior("hash", first_byte)
    ///     .build()?;
    /// assert_eq!(cluster.index("apple")?, usize::from(b'a') % 2);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    Hash(CustomHash),
}

impl Value {
    pub(crate) fn int(&self) -> Result<i64> {
        let number = match self {
            Self::Bool(flag) => Some(i64::from(*flag)),
            Self::Int(number) => Some(*number),
            Self::Float(number) => whole(*number),
            Self::Text(text) => match text.trim().to_ascii_lowercase().as_str() {
                "true" | "on" | "yes" => Some(1),
                "false" | "off" | "no" => Some(0),
                literal => whole_literal(literal),
            },
            _ => None,
        };
        number.ok_or_else(|| self.wrong_type("a whole number, true or false"))
    }

    pub(crate) fn flag(&self) -> Result<bool> {
        Ok(self.int()? != 0)
    }

    /// Whether this is no value, or a language's word for that.
    pub(crate) fn is_nothing(&self) -> bool {
        let is_word = |text: &str| ["None", "null", "undefined"].contains(&text.trim());
        *self == Self::None || matches!(self, Self::Text(text) if is_word(text))
    }

    /// A flag of a client that takes no value for false.
    pub(crate) fn truthy(&self) -> Result<bool> {
        Ok(!self.is_nothing() && self.flag()?)
    }

    #[doc(hidden)]
    pub fn text(&self) -> Result<&str> {
        std::str::from_utf8(self.bytes()?).map_err(|_| self.wrong_type("UTF-8 text"))
    }

    pub(crate) fn bytes(&self) -> Result<&[u8]> {
        match self {
            Self::Text(text) => Ok(text.as_bytes()),
            Self::Bytes(bytes) => Ok(bytes),
            _ => Err(self.wrong_type("a string")),
        }
    }

    pub(crate) fn list(&self) -> Result<&[Value]> {
        match self {
            Self::List(items) => Ok(items),
            _ => Err(self.wrong_type("a list")),
        }
    }

    /// The text of a port or weight, which may come as a number or as digits.
    pub(crate) fn digits(&self) -> Result<String> {
        match self {
            Self::Int(number) => Ok(number.to_string()),
            Self::Float(number) if whole(*number).is_some() => Ok(number.to_string()),
            Self::Text(text) => Ok(text.clone()),
            _ => Err(self.wrong_type("a whole number")),
        }
    }

    pub(crate) fn wrong_type(&self, wanted: &str) -> Error {
        Error::new(ErrorKind::WrongType, format!("got {self}; give {wanted}"))
    }
}

fn whole(number: f64) -> Option<i64> {
    (number.fract() == 0.0 && number.abs() < i64::MAX as f64).then_some(number as i64)
}

/// A whole number as programs spell one, in lower case: `1_000`, `1000l`, `0x10`, `1e9` or `2.0`.
fn whole_literal(literal: &str) -> Option<i64> {
    let digits = literal.strip_suffix('l').unwrap_or(literal);
    if digits.split('_').any(str::is_empty) {
        return None;
    }
    let digits = digits.replace('_', "");
    match digits.strip_prefix("0x") {
        Some(hex) => i64::from_str_radix(hex, 16).ok(),
        None => digits.parse().ok().or_else(|| whole(digits.parse().ok()?)),
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const LONGEST_LIST: usize = 8;
        const MOST_BYTES: usize = 256;
        match self {
            Self::None => f.write_str("none"),
            Self::Bool(flag) => flag.fmt(f),
            Self::Int(number) => number.fmt(f),
            Self::Float(number) => write!(f, "{number:?}"),
            Self::Text(text) => f.write_str(&quoted(text)),
            Self::Bytes(bytes) if bytes.len() > MOST_BYTES => write!(f, "{} bytes", bytes.len()),
            Self::Bytes(bytes) => {
                write!(
                    f,
                    "b\"{}\"",
                    passwords::masked(&bytes.escape_ascii().to_string())
                )
            }
            Self::List(items) if items.len() > LONGEST_LIST => {
                write!(f, "a list of {}", items.len())
            }
            Self::List(items) => {
                let items: Vec<String> = items.iter().map(Self::to_string).collect();
                write!(f, "[{}]", items.join(", "))
            }
            Self::Map(_) => f.write_str("a table"),
            Self::Hash(_) => f.write_str("a hash function"),
        }
    }
}

macro_rules! convert {
    ($($from:ty => $variant:ident),* $(,)?) => {$(
        impl From<$from> for Value {
            fn from(value: $from) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

convert! {
    bool => Bool, i32 => Int, u32 => Int, i64 => Int, f64 => Float, &str => Text, String => Text,
    &[u8] => Bytes, Vec<u8> => Bytes, Vec<Value> => List, CustomHash => Hash,
}

impl From<Hash> for Value {
    fn from(hash: Hash) -> Self {
        hash.name().into()
    }
}
