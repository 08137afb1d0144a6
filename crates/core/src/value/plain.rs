//! A [`Value`] as plain data in any serde format, with tables kept in order.

use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess};
use serde::ser::{self, Serialize, Serializer};

use super::Value;

/// The one field of the table that stands for bytes that are not UTF-8.
pub(crate) const BYTES: &str = "bytes";

/// Keeps serde out of the public API.
pub struct Plain<T>(pub T);

impl Serialize for Plain<&Value> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::None => to.serialize_none(),
            Value::Bool(flag) => to.serialize_bool(*flag),
            Value::Int(number) => to.serialize_i64(*number),
            Value::Float(number) => to.serialize_f64(*number),
            Value::Text(text) => to.serialize_str(text),
            Value::Bytes(bytes) if !to.is_human_readable() => to.serialize_bytes(bytes),
            Value::Bytes(bytes) => match std::str::from_utf8(bytes) {
                Ok(text) => to.serialize_str(text),
                Err(_) => to.collect_map([(BYTES, bytes)]),
            },
            Value::List(items) => to.collect_seq(items.iter().map(Plain)),
            Value::Map(pairs) => {
                to.collect_map(pairs.iter().map(|(name, value)| (name, Plain(value))))
            }
            Value::Hash(_) => Err(ser::Error::custom(
                "a custom hash function can't be stored; make the cluster again where it is needed",
            )),
        }
    }
}

impl<'de> Deserialize<'de> for Plain<Value> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(Visitor).map(Plain)
    }
}

struct Visitor;

impl<'de> de::Visitor<'de> for Visitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a flag, number, string, list or table")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::None)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(flag.into())
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Value, E> {
        let too_big = |_| E::custom(format!("{number} is too big; give a number below 2^63"));
        i64::try_from(number).map(Value::Int).map_err(too_big)
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut from: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(Plain(item)) = from.next_element()? {
            items.push(item);
        }
        Ok(Value::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut from: A) -> Result<Value, A::Error> {
        let mut pairs: Vec<(String, Value)> = Vec::new();
        while let Some((name, Plain(value))) = from.next_entry()? {
            pairs.push((name, value));
        }
        Ok(table_or_bytes(pairs))
    }
}

pub(crate) fn table_or_bytes(pairs: Vec<(String, Value)>) -> Value {
    bytes_of(&pairs).map_or(Value::Map(pairs), Value::Bytes)
}

fn bytes_of(pairs: &[(String, Value)]) -> Option<Vec<u8>> {
    let byte = |item: &Value| u8::try_from(item.int().ok()?).ok();
    match pairs {
        [(name, Value::List(items))] if name == BYTES => items.iter().map(byte).collect(),
        _ => None,
    }
}
