//! Any serde type as Python's plain data: dicts, lists, strings, bytes and numbers.
//!
//! pythonize would do, but that it asks for the form for people, in which a server is only text.

use std::fmt;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList};
use serde::ser::{self, Impossible, Serialize};

type Object<'py> = Bound<'py, PyAny>;
type Result<T> = std::result::Result<T, Error>;

pub fn to_plain<'py>(py: Python<'py>, value: &impl Serialize) -> PyResult<Object<'py>> {
    value.serialize(Plain(py)).map_err(|error| error.0)
}

#[derive(Debug)]
struct Error(PyErr);

impl From<PyErr> for Error {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}

impl ser::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(PyValueError::new_err(message.to_string()))
    }
}

struct Plain<'py>(Python<'py>);

macro_rules! scalars {
    ($($method:ident: $kind:ty),*) => {$(
        fn $method(self, value: $kind) -> Result<Self::Ok> {
            Ok(value.into_bound_py_any(self.0)?)
        }
    )*};
}

/// The shapes that no report has.
macro_rules! refused {
    ($($method:ident($($kind:ty),*) -> $result:ident;)*) => {$(
        fn $method(self, $(_: $kind),*) -> Result<Self::$result> {
            Err(ser::Error::custom(concat!("a report can't ", stringify!($method))))
        }
    )*};
}

impl<'py> ser::Serializer for Plain<'py> {
    type Ok = Object<'py>;
    type Error = Error;
    type SerializeSeq = List<'py>;
    type SerializeMap = Dict<'py>;
    type SerializeStruct = Dict<'py>;
    type SerializeTuple = Impossible<Self::Ok, Error>;
    type SerializeTupleStruct = Impossible<Self::Ok, Error>;
    type SerializeTupleVariant = Impossible<Self::Ok, Error>;
    type SerializeStructVariant = Impossible<Self::Ok, Error>;

    fn is_human_readable(&self) -> bool {
        false
    }

    scalars! {
        serialize_bool: bool, serialize_char: char, serialize_str: &str,
        serialize_i8: i8, serialize_i16: i16, serialize_i32: i32, serialize_i64: i64,
        serialize_u8: u8, serialize_u16: u16, serialize_u32: u32, serialize_u64: u64,
        serialize_f32: f32, serialize_f64: f64
    }

    refused! {
        serialize_unit_struct(&'static str) -> Ok;
        serialize_tuple(usize) -> SerializeTuple;
        serialize_tuple_struct(&'static str, usize) -> SerializeTupleStruct;
        serialize_tuple_variant(&'static str, u32, &'static str, usize) -> SerializeTupleVariant;
        serialize_struct_variant(&'static str, u32, &'static str, usize) -> SerializeStructVariant;
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<Self::Ok> {
        Ok(PyBytes::new(self.0, bytes).into_any())
    }

    fn serialize_none(self) -> Result<Self::Ok> {
        Ok(self.0.None().into_bound(self.0))
    }

    fn serialize_some<T: ?Sized + Serialize>(self, value: &T) -> Result<Self::Ok> {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Result<Self::Ok> {
        self.serialize_none()
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Result<Self::Ok> {
        self.serialize_str(variant)
    }

    fn serialize_newtype_struct<T: ?Sized + Serialize>(
        self,
        _: &str,
        value: &T,
    ) -> Result<Self::Ok> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: ?Sized + Serialize>(
        self,
        _: &str,
        _: u32,
        variant: &str,
        value: &T,
    ) -> Result<Self::Ok> {
        self.collect_map([(variant, value)])
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<List<'py>> {
        Ok(List(PyList::empty(self.0)))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Dict<'py>> {
        Ok(Dict {
            dict: PyDict::new(self.0),
            key: None,
        })
    }

    fn serialize_struct(self, _: &str, _: usize) -> Result<Dict<'py>> {
        self.serialize_map(None)
    }
}

struct List<'py>(Bound<'py, PyList>);

impl<'py> ser::SerializeSeq for List<'py> {
    type Ok = Object<'py>;
    type Error = Error;

    fn serialize_element<T: ?Sized + Serialize>(&mut self, item: &T) -> Result<()> {
        Ok(self.0.append(item.serialize(Plain(self.0.py()))?)?)
    }

    fn end(self) -> Result<Self::Ok> {
        Ok(self.0.into_any())
    }
}

struct Dict<'py> {
    dict: Bound<'py, PyDict>,
    key: Option<Object<'py>>,
}

impl<'py> ser::SerializeMap for Dict<'py> {
    type Ok = Object<'py>;
    type Error = Error;

    fn serialize_key<T: ?Sized + Serialize>(&mut self, key: &T) -> Result<()> {
        self.key = Some(key.serialize(Plain(self.dict.py()))?);
        Ok(())
    }

    fn serialize_value<T: ?Sized + Serialize>(&mut self, value: &T) -> Result<()> {
        let value = value.serialize(Plain(self.dict.py()))?;
        Ok(self.dict.set_item(self.key.take(), value)?)
    }

    fn end(self) -> Result<Self::Ok> {
        Ok(self.dict.into_any())
    }
}

impl<'py> ser::SerializeStruct for Dict<'py> {
    type Ok = Object<'py>;
    type Error = Error;

    fn serialize_field<T: ?Sized + Serialize>(
        &mut self,
        name: &'static str,
        value: &T,
    ) -> Result<()> {
        ser::SerializeMap::serialize_entry(self, name, value)
    }

    fn end(self) -> Result<Self::Ok> {
        ser::SerializeMap::end(self)
    }
}
