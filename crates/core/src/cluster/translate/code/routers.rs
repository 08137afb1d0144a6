//! The proxies' and nginx's configuration files.

use super::{Code, Setting};
use crate::{Server, Value};

pub(super) fn twemproxy(code: &Code) -> Option<String> {
    let options = code.settings(code.first(), |name, value| format!("  {name}: {value}\n"))?;
    let servers = code.servers("    - ", "", &|server| code.spelled(server, true))?;
    Some(format!(
        "shared:\n  listen: 127.0.0.1:22121\n{options}  servers:\n{servers}"
    ))
}

pub(super) fn nginx(code: &Code) -> Option<String> {
    let is_ring = code.found.cluster.placement().ring().is_some();
    let consistent = if is_ring { " consistent" } else { "" };
    let servers = code.servers("    server ", ";", &|server| {
        let scheme = if server.is_socket() { "unix:" } else { "" };
        let address = code.text(&format!("{scheme}{server}"))?;
        Some(format!("{address} weight={}", server.weight()))
    })?;
    Some(format!(
        "upstream shared {{\n    hash $memcached_key{consistent};\n{servers}}}\n"
    ))
}

pub(super) fn mcrouter(code: &Code) -> Option<String> {
    let servers = code.servers("    ", ",", &|server| code.address(server))?;
    let servers = servers.trim_end_matches(",\n");
    let hash = code.text(code.choice("hash_func").unwrap_or("Ch3"))?;
    Some(format!(
        r#"{{
  "pools": {{"shared": {{"servers": [
{servers}
  ]}}}},
  "route": {{"type": "PoolRoute", "pool": "shared", "hash": {{"hash_func": {hash}}}}}
}}
"#
    ))
}

pub(super) fn memcached_proxy(code: &Code) -> Option<String> {
    let backend = |server: &Server| {
        let (label, host) = (code.text(&server.to_string())?, code.text(server.host())?);
        Some(format!("{label}, {host}, {}", server.port()))
    };
    let backends = code.servers("        mcp.backend(", "),", &backend)?;
    let option = |(name, value): &Setting| match value {
        Value::Text(member) if name == "dist" || name == "hash" => {
            Some(format!("{name} = mcp.{member}"))
        }
        _ => Some(format!("{name} = {}", code.value(value)?)),
    };
    let options: Option<Vec<_>> = code.first().iter().map(option).collect();
    Some(format!(
        "function mcp_config_pools()
    return mcp.pool({{
{backends}    }}, {{{}}})
end
",
        options?.join(", ")
    ))
}
