//! PHP's two extensions, Symfony and Laravel.

use super::{Code, Setting};
use crate::Server;

/// What `line` makes of each option's constant and its value.
fn options(
    code: &Code,
    settings: &[Setting],
    line: fn(String, String) -> String,
) -> Option<String> {
    let one = |(name, value): &Setting| {
        let value = match value.text() {
            Ok(constant) if name != "OPT_PREFIX_KEY" => format!("Memcached::{constant}"),
            _ => code.value(value)?,
        };
        Some(line(format!("Memcached::{name}"), value))
    };
    settings.iter().map(one).collect()
}

pub(super) fn memcached(code: &Code) -> Option<String> {
    let call = |name, value| format!("$client->setOption({name}, {value});\n");
    let (first, then) = (
        options(code, code.first(), call)?,
        options(code, code.then(), call)?,
    );
    let servers = triples(code)?;
    Some(format!(
        "$client = new Memcached();\n{first}$client->addServers([\n{servers}]);\n{then}"
    ))
}

pub(super) fn memcache(code: &Code) -> Option<String> {
    let settings = code.settings(code.first(), |name, value| {
        let value = match &*value {
            "true" => "\"1\"",
            "false" => "\"0\"",
            text => text,
        };
        format!("ini_set(\"{name}\", {value});\n")
    })?;
    let arguments = |server: &Server| {
        let host = match server.host() {
            path if server.is_socket() => format!("unix://{path}"),
            host if host.contains(':') => format!("[{host}]"),
            host => host.to_owned(),
        };
        let is_held_so = |held: &Server| held.host() == host || held.is_socket();
        code.found
            .cluster
            .servers()
            .iter()
            .any(is_held_so)
            .then_some(())?;
        Some(format!(
            "{}, {}, true, {}",
            code.text(&host)?,
            server.port(),
            server.weight()
        ))
    };
    let servers = code.servers("$client->addServer(", ");", &arguments)?;
    Some(format!("{settings}$client = new Memcache();\n{servers}"))
}

/// A store in `config/cache.php`.
pub(super) fn laravel(code: &Code) -> Option<String> {
    let prefix = code.value(code.get("prefix").unwrap_or(&"".into()))?;
    let entry = |name, value| format!("        {name} => {value},\n");
    let options = options(code, &code.without(&["prefix"]), entry)?;
    let servers = code.servers("        [", "],", &|server| {
        let (host, port, weight) = (code.text(server.host())?, server.port(), server.weight());
        Some(format!(
            "'host' => {host}, 'port' => {port}, 'weight' => {weight}"
        ))
    })?;
    Some(format!(
        "$store = [\n    'driver' => 'memcached',\n    'prefix' => {prefix},\n    \
         'options' => [\n{options}    ],\n    'servers' => [\n{servers}    ],\n];\n"
    ))
}

fn triples(code: &Code) -> Option<String> {
    code.servers("    [", "],", &|server| {
        Some(format!(
            "{}, {}, {}",
            code.text(server.host())?,
            server.port(),
            server.weight()
        ))
    })
}

pub(super) fn symfony(code: &Code) -> Option<String> {
    let options = code.settings(code.first(), |name, value| {
        format!("    '{name}' => {value},\n")
    })?;
    Some(format!(
        "// Use this connection itself: a cache pool would add its namespace to each key.\n\
         $client = Symfony\\Component\\Cache\\Adapter\\MemcachedAdapter::createConnection([\n{}], [\n{options}]);\n",
        triples(code)?
    ))
}
