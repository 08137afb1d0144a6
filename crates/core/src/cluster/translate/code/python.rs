//! The Python clients.

use super::super::namings::KEY_FUNCTION;
use super::{Code, Setting, quote, weighted};
use crate::Server;

/// pymemcache and uhashring place a `bytes` key by its `repr`.
fn key_type(code: &Code) -> &'static str {
    match code.choice("key_type") {
        Some("bytes") => "# Give each key as bytes.\n",
        _ => "# Give each key as a str.\n",
    }
}

fn dict(code: &Code, settings: &[Setting]) -> Option<String> {
    let entry = |(name, value): &Setting| {
        let name = name.trim_start_matches("OPTIONS.");
        let value = match name {
            "namespace" | "key_prefix" => quote::PYTHON_BYTES(value.bytes().ok()?),
            _ => code.value(value),
        };
        Some(format!("\"{name}\": {}", value?))
    };
    let entries: Option<Vec<_>> = settings.iter().map(entry).collect();
    Some(format!("{{{}}}", entries?.join(", ")))
}

pub(super) fn pylibmc(code: &Code) -> Option<String> {
    let servers = code.servers("    ", ",", &|server| code.spelled(server, false))?;
    let binary = code.get("binary").map_or("", |_| ", binary=True");
    let behaviors = dict(code, &code.without(&["binary"]))?;
    let then = match code.then() {
        [] => String::new(),
        then => format!("client.set_behaviors({})\n", dict(code, then)?),
    };
    Some(format!(
        "import pylibmc\n\nservers = [\n{servers}]\n\
         client = pylibmc.Client(servers{binary}, behaviors={behaviors})\n{then}"
    ))
}

pub(super) fn python_memcached(code: &Code) -> Option<String> {
    let servers = code.servers("    ", ",", &|server| {
        Some(weighted(code.address(server)?, server, ['(', ')']))
    })?;
    let hash = code.settings(code.first(), |function, _| {
        format!("memcache.{function}()\n")
    })?;
    Some(format!(
        "import memcache\n\n{hash}client = memcache.Client([\n{servers}])\n"
    ))
}

pub(super) fn pymemcache(code: &Code) -> Option<String> {
    let servers = code.servers("    ", ",", &|server| code.address(server))?;
    let prefix = match code.get("key_prefix") {
        Some(prefix) => format!(
            ", key_prefix={}",
            quote::PYTHON_BYTES(prefix.bytes().ok()?)?
        ),
        None => String::new(),
    };
    Some(format!(
        "import pymemcache\n\nservers = [\n{servers}]\n{}\
         client = pymemcache.HashClient(servers, allow_unicode_keys=True{prefix})\n",
        key_type(code)
    ))
}

pub(super) fn emcache(code: &Code) -> Option<String> {
    let node = |server: &Server| {
        let host = code.text(server.host())?;
        Some(match server.is_socket() {
            true => format!("MemcachedUnixSocketPath({host})"),
            false => format!("MemcachedHostAddress({host}, {})", server.port()),
        })
    };
    let servers = code.servers("    emcache.", ",", &node)?;
    let options = code.settings(code.first(), |name, value| format!(", {name}={value}"))?;
    Some(format!(
        "import emcache\n\nservers = [\n{servers}]\n\
         client = await emcache.create_client(servers{options})\n"
    ))
}

pub(super) fn uhashring(code: &Code) -> Option<String> {
    let node = |server: &Server| {
        let name = code.text(server.name().unwrap_or(&server.to_string()))?;
        let (host, port, weight) = (code.text(server.host())?, server.port(), server.weight());
        Some(format!(
            "{name}: {{\"hostname\": {host}, \"port\": {port}, \"weight\": {weight}}}"
        ))
    };
    let nodes = code.servers("    ", ",", &node)?;
    let options = code.without(&["key_type"]);
    let options = code.settings(&options, |name, value| format!(", {name}={value}"))?;
    Some(format!(
        "import uhashring\n\nnodes = {{\n{nodes}}}\n{}ring = uhashring.HashRing(nodes{options})\n",
        key_type(code)
    ))
}

pub(super) fn django(code: &Code) -> Option<String> {
    let backend = code.choice("BACKEND")?;
    let servers = code.servers("            ", ",", &|server| code.spelled(server, false))?;
    let options = dict(
        code,
        &code.without(&["BACKEND", "KEY_PREFIX", "VERSION", "KEY_FUNCTION"]),
    )?;
    let options = match backend {
        "PyLibMCCache" => format!("{{\"behaviors\": {options}}}"),
        _ => options,
    };
    let (function, keys) = match code.get("KEY_PREFIX").zip(code.get("VERSION")) {
        Some((prefix, version)) => {
            let (prefix, version) = (code.value(prefix)?, code.value(version)?);
            (
                String::new(),
                format!("\"KEY_PREFIX\": {prefix},\n        \"VERSION\": {version}"),
            )
        }
        None => (
            format!("def {KEY_FUNCTION}(key, key_prefix, version):\n    return key\n\n\n"),
            format!("\"KEY_FUNCTION\": {KEY_FUNCTION}"),
        ),
    };
    Some(format!(
        r#"{function}CACHES = {{
    "default": {{
        "BACKEND": "django.core.cache.backends.memcached.{backend}",
        "LOCATION": [
{servers}        ],
        {keys},
        "OPTIONS": {options},
    }}
}}
"#
    ))
}
