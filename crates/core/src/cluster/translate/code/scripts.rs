//! The Ruby, Node and Perl clients.

use super::{Code, Setting, weighted};

/// The list of servers, and the keyword arguments that follow it.
fn ruby(code: &Code) -> Option<(String, String)> {
    let servers = code.servers("  ", ",", &|server| code.spelled(server, false))?;
    let argument = |(name, value): &Setting| match value.text() {
        Ok(class) if name.ends_with("digest_class") => Some(format!(", {name}: {class}")),
        _ => Some(format!(", {name}: {}", code.value(value)?)),
    };
    let arguments: Option<String> = code.first().iter().map(argument).collect();
    Some((format!("servers = [\n{servers}]\n"), arguments?))
}

pub(super) fn dalli(code: &Code) -> Option<String> {
    let (servers, arguments) = ruby(code)?;
    Some(format!(
        "require \"dalli\"\nrequire \"digest\"\n\n{servers}client = Dalli::Client.new(servers{arguments})\n"
    ))
}

pub(super) fn rails(code: &Code) -> Option<String> {
    // The others are settings of the whole application, and not the store's.
    code.without(&["namespace", "failover"])
        .is_empty()
        .then_some(())?;
    let (servers, arguments) = ruby(code)?;
    let options = arguments.trim_start_matches(", ");
    Some(format!(
        "{servers}config.cache_store = :mem_cache_store, *servers, {{{options}}}\n"
    ))
}

fn object(code: &Code) -> Option<String> {
    let entries = code.settings(code.first(), |name, value| format!("{name}: {value}, "))?;
    Some(format!("{{{}}}", entries.trim_end_matches(", ")))
}

pub(super) fn node_memcached(code: &Code) -> Option<String> {
    let servers = match code.found.servers.iter().all(|server| server.weight() == 1) {
        true => format!(
            "[\n{}]",
            code.servers("  ", ",", &|server| code.address(server))?
        ),
        false => {
            let entry = |server: &crate::Server| {
                Some(format!("{}: {}", code.address(server)?, server.weight()))
            };
            format!("{{\n{}}}", code.servers("  ", ",", &entry)?)
        }
    };
    Some(format!(
        "const Memcached = require(\"memcached\");\n\nconst servers = {servers};\n\
         const client = new Memcached(servers, {});\n",
        object(code)?
    ))
}

pub(super) fn memjs(code: &Code) -> Option<String> {
    let servers = code.servers("  ", ",", &|server| code.address(server))?;
    Some(format!(
        "const memjs = require(\"memjs\");\n\nconst servers = [\n{servers}];\n\
         const client = memjs.Client.create(servers.join(\",\"), {});\n",
        object(code)?
    ))
}

pub(super) fn perl(code: &Code, class: &str) -> Option<String> {
    let entry = |server: &crate::Server| {
        let address = match class.ends_with("Fast") && !server.is_socket() {
            // It would dial an IPv6 address's brackets too.
            true => code.text(&format!("{}:{}", server.host(), server.port())),
            false => code.address(server),
        };
        Some(weighted(address?, server, ['[', ']']))
    };
    let servers = code.servers("        ", ",", &entry)?;
    let options = code.settings(code.first(), |name, value| {
        format!("    {name} => {value},\n")
    })?;
    Some(format!(
        "use {class};\n\nmy $client = {class}->new({{\n    servers => [\n{servers}    ],\n{options}}});\n"
    ))
}
