//! How the values in a report are serialized.
//!
//! A format for people, such as JSON, gets text. Any other, such as the Python binding's, gets
//! all that it takes to make the value again.

use std::fmt::Write;

use serde::ser::{Error, Serialize, SerializeMap, SerializeStruct, Serializer};

use crate::value::Plain;
use crate::{Cluster, Server};

impl Serialize for Server {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        if to.is_human_readable() {
            return to.collect_str(self);
        }
        let mut fields = to.serialize_struct("Server", 4)?;
        fields.serialize_field("host", self.host())?;
        fields.serialize_field("port", &self.port())?;
        fields.serialize_field("weight", &self.weight())?;
        fields.serialize_field("name", &self.name())?;
        fields.end()
    }
}

/// A cluster's file: as a table for people, and else as the text that `Cluster::from_json` reads.
pub struct ClusterFile<'a>(pub &'a Cluster);

impl Serialize for ClusterFile<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match to.is_human_readable() {
            true => Plain(&self.0.to_stored()).serialize(to),
            false => to.serialize_str(&self.0.to_json().map_err(S::Error::custom)?),
        }
    }
}

/// For a flattened field of bytes: `name`, and `name_hex` too if they are not UTF-8.
pub(crate) fn with_hex<S: Serializer>(name: &str, bytes: &[u8], to: S) -> Result<S::Ok, S::Error> {
    let mut fields = to.serialize_map(None)?;
    fields.serialize_entry(name, &Lossy(bytes))?;
    if std::str::from_utf8(bytes).is_err() {
        let mut hex = String::new();
        for byte in bytes {
            write!(hex, "{byte:02x}").expect("a String takes any text");
        }
        fields.serialize_entry(&format!("{name}_hex"), &hex)?;
    }
    fields.end()
}

struct Lossy<'a>(&'a [u8]);

impl Serialize for Lossy<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match to.is_human_readable() {
            true => to.serialize_str(&String::from_utf8_lossy(self.0)),
            false => to.serialize_bytes(self.0),
        }
    }
}

/// For a flattened field of bytes: `key`, and `key_hex` too if they are not UTF-8.
pub fn key<S: Serializer>(key: &[u8], to: S) -> Result<S::Ok, S::Error> {
    with_hex("key", key, to)
}

/// As [`key`], for `prefix`.
pub fn prefix<S: Serializer>(prefix: &[u8], to: S) -> Result<S::Ok, S::Error> {
    with_hex("prefix", prefix, to)
}

/// Serializes an enum as its `name()`.
#[macro_export]
macro_rules! serialize_by_name {
    ($kind:ty) => {
        impl serde::Serialize for $kind {
            fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                to.serialize_str(self.name())
            }
        }
    };
}
