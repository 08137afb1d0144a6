//! Python's values to the core's, and back.

use std::time::Duration;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyMapping, PyString, PyTuple};
use shardhash::{Char, ServerSpec, Value, limits};

use crate::custom_hash::HashFunction;
use crate::errors::{Result, shown, type_name, wrong_type};
use crate::keys::{is_table, refuse_single};
use crate::server::Server;

const DEEPEST: usize = 8;

/// Room for the longest list of servers, each with a host, a name and some numbers.
const SERVER_LIST_BYTES: usize = limits::SERVERS * (2 * limits::HOST_BYTES + 64);

pub fn char(name: Option<&str>) -> Result<Char> {
    Ok(name.map(str::parse).transpose()?.unwrap_or_default())
}

pub fn duration(name: &str, seconds: f64, example: f64) -> PyResult<Duration> {
    Duration::try_from_secs_f64(seconds).map_err(|_| {
        PyValueError::new_err(format!(
            "bad {name} {seconds}; give seconds, such as {example}"
        ))
    })
}

/// Behaviors in the order given, and the functions among their values.
#[derive(Default)]
pub struct Behaviors {
    pub pairs: Vec<(String, Value)>,
    pub functions: Vec<HashFunction>,
}

impl Behaviors {
    /// [`server_specs`], or one string that these settings hold too, as Django's do a `LOCATION`.
    pub fn server_specs(&self, servers: &Bound<'_, PyAny>) -> PyResult<Vec<ServerSpec>> {
        let is_held = |text: &&str| self.pairs.iter().any(|pair| pair.1 == Value::from(*text));
        match servers.extract().ok().filter(is_held) {
            Some(text) => Ok(vec![text.into()]),
            None => server_specs(servers),
        }
    }
}

pub fn behaviors(mapping: Option<&Bound<'_, PyAny>>) -> PyResult<Behaviors> {
    let mut behaviors = Behaviors::default();
    let Some(mapping) = mapping.filter(|mapping| !mapping.is_none()) else {
        return Ok(behaviors);
    };
    let wanted = "a dict, such as {\"ketama\": True}";
    let mapping = mapping
        .cast::<PyMapping>()
        .map_err(|_| wrong_type("behaviors", mapping, wanted))?;
    let mut reader = Reader::new(limits::FILE_BYTES);
    for (key, given) in items(mapping)? {
        let name = reader.name(&key)?;
        let value = if name.eq_ignore_ascii_case("hash") && given.is_callable() {
            let function = HashFunction::new(&given);
            behaviors.functions.push(function.clone());
            function.hash.into()
        } else {
            reader.value(&given, 0)?
        };
        behaviors.pairs.push((name, value));
    }
    Ok(behaviors)
}

pub fn server_specs(servers: &Bound<'_, PyAny>) -> PyResult<Vec<ServerSpec>> {
    refuse_single("servers", servers)?;
    if !is_list(servers) && is_table(servers) {
        let kind = type_name(servers);
        return Err(PyTypeError::new_err(format!(
            "servers: the {kind} holds columns; give the one that holds the servers"
        )));
    }
    let mut reader = Reader::new(SERVER_LIST_BYTES);
    if let Ok(mapping) = servers.cast::<PyMapping>() {
        let fields = |(key, item)| {
            Ok(ServerSpec::Fields(vec![
                reader.value(&key, 0)?,
                reader.value(&item, 0)?,
            ]))
        };
        return items(mapping)?.into_iter().map(fields).collect();
    }
    // One more than the limit is enough for the core to refuse an endless iterator.
    let specs = servers.try_iter()?.take(limits::SERVERS + 1);
    specs.map(|spec| read_spec(&spec?, &mut reader)).collect()
}

pub fn server_spec(spec: &Bound<'_, PyAny>) -> PyResult<ServerSpec> {
    read_spec(spec, &mut Reader::new(SERVER_LIST_BYTES))
}

fn read_spec(spec: &Bound<'_, PyAny>, reader: &mut Reader) -> PyResult<ServerSpec> {
    if let Ok(server) = spec.cast::<Server>() {
        return Ok(server.get().0.clone().into());
    }
    if is_list(spec) {
        return reader.list(spec, 0).map(ServerSpec::Fields);
    }
    // Laravel's settings have a table for each server.
    if spec.is_instance_of::<PyDict>() {
        return Ok(ServerSpec::Fields(vec![reader.value(spec, 0)?]));
    }
    if let Some(spec) = emcache_address(spec, reader)? {
        return Ok(spec);
    }
    let wanted = "a str such as \"127.0.0.1:11211\", or a Server";
    let text = spec
        .cast::<PyString>()
        .map_err(|_| wrong_type("server", spec, wanted))?;
    Ok(reader.counted(text.to_str()?)?.into())
}

/// emcache's two address classes, known by name so that emcache need not be imported.
fn emcache_address(spec: &Bound<'_, PyAny>, reader: &mut Reader) -> PyResult<Option<ServerSpec>> {
    if spec.is_instance_of::<PyString>() {
        return Ok(None);
    }
    let mut field = |name| reader.value(&spec.getattr(name)?, 0);
    Ok(match &*type_name(spec) {
        "MemcachedHostAddress" => Some(ServerSpec::Fields(vec![field("address")?, field("port")?])),
        "MemcachedUnixSocketPath" => Some(format!("unix:{}", spec.getattr("path")?.str()?).into()),
        _ => None,
    })
}

pub fn to_dict<'py>(
    py: Python<'py>,
    pairs: &[(String, Value)],
    functions: &[HashFunction],
) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    for (name, value) in pairs {
        dict.set_item(name, to_python(py, value, functions)?)?;
    }
    Ok(dict)
}

fn to_python<'py>(
    py: Python<'py>,
    value: &Value,
    functions: &[HashFunction],
) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Bool(flag) => flag.into_bound_py_any(py),
        Value::Int(number) => number.into_bound_py_any(py),
        Value::Float(number) => number.into_bound_py_any(py),
        Value::Text(text) => text.into_bound_py_any(py),
        Value::Bytes(bytes) => PyBytes::new(py, bytes).into_bound_py_any(py),
        Value::List(items) => {
            let items = items.iter().map(|item| to_python(py, item, functions));
            items.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        Value::Map(pairs) => to_dict(py, pairs, functions).map(Bound::into_any),
        Value::Hash(hash) => {
            let known = functions.iter().find(|known| known.hash == *hash);
            known.map(|known| &*known.function).into_bound_py_any(py)
        }
        _ => Ok(py.None().into_bound(py)),
    }
}

/// Counts what it copies, since a small list can hold one large object many times over.
struct Reader {
    values: usize,
    bytes: usize,
    most_bytes: usize,
}

impl Reader {
    fn new(most_bytes: usize) -> Self {
        Self {
            values: 0,
            bytes: 0,
            most_bytes,
        }
    }

    fn counted<T: AsRef<[u8]>>(&mut self, text: T) -> PyResult<T> {
        self.bytes += text.as_ref().len();
        if self.bytes > self.most_bytes {
            let most = self.most_bytes;
            let message = format!("the strings are too long; give at most {most} bytes in all");
            return Err(PyValueError::new_err(message));
        }
        Ok(text)
    }

    fn name(&mut self, key: &Bound<'_, PyAny>) -> PyResult<String> {
        self.counted(name(key)?)
    }

    fn value(&mut self, object: &Bound<'_, PyAny>, depth: usize) -> PyResult<Value> {
        self.values += 1;
        if depth > DEEPEST || self.values > limits::VALUES {
            let most = limits::VALUES;
            return Err(PyValueError::new_err(format!(
                "a value is too large; give at most {most} items, nested at most {DEEPEST} deep"
            )));
        }
        Ok(if object.is_none() {
            Value::None
        } else if let Ok(flag) = object.cast::<PyBool>() {
            flag.is_true().into()
        } else if object.is_instance_of::<PyInt>() {
            whole_number(object)?.into()
        } else if let Ok(number) = object.cast::<PyFloat>() {
            number.value().into()
        } else if let Ok(text) = object.cast::<PyString>() {
            self.counted(text.to_str()?)?.into()
        } else if let Ok(bytes) = object.cast::<PyBytes>() {
            self.counted(bytes.as_bytes())?.into()
        } else if is_list(object) {
            self.list(object, depth)?.into()
        } else if let Ok(mapping) = object.cast::<PyMapping>() {
            let pair = |(key, item)| Ok((self.name(&key)?, self.value(&item, depth + 1)?));
            Value::Map(
                items(mapping)?
                    .into_iter()
                    .map(pair)
                    .collect::<PyResult<_>>()?,
            )
        } else {
            // Such as a serializer. A client that ignores the option accepts this, and no
            // behavior that has a say in placement does.
            vec![Value::from(format!("<{} object>", type_name(object)))].into()
        })
    }

    fn list(&mut self, list: &Bound<'_, PyAny>, depth: usize) -> PyResult<Vec<Value>> {
        let items = list.try_iter()?;
        items.map(|item| self.value(&item?, depth + 1)).collect()
    }
}

fn is_list(object: &Bound<'_, PyAny>) -> bool {
    object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>()
}

fn items<'py>(
    mapping: &Bound<'py, PyMapping>,
) -> PyResult<Vec<(Bound<'py, PyAny>, Bound<'py, PyAny>)>> {
    mapping.items()?.iter().map(|item| item.extract()).collect()
}

/// Some clients name their options by numeric constants.
fn name(key: &Bound<'_, PyAny>) -> PyResult<String> {
    if key.is_instance_of::<PyInt>() && !key.is_instance_of::<PyBool>() {
        return Ok(whole_number(key)?.to_string());
    }
    let text = key
        .cast::<PyString>()
        .map_err(|_| wrong_type("name", key, "a str"))?;
    Ok(text.to_str()?.to_owned())
}

fn whole_number(number: &Bound<'_, PyAny>) -> PyResult<i64> {
    number.extract().map_err(|_| {
        let number = shown(number);
        PyValueError::new_err(format!(
            "bad number {number}; give one that fits in 64 bits"
        ))
    })
}
