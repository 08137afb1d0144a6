//! What Symfony says of itself.

use super::{create, options};
use crate::ServerSpec;
use crate::client::{ClientSpec, NodeNaming, VersionRange};

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: "symfony",
    rule: "It uses php-memcached with `OPT_LIBKETAMA_COMPATIBLE` on. A cache pool puts its \
        namespace and version before the key.",
    traps: "The version is kept in the cache, so give it as `namespace_version`; with no pool \
        setting, keys are placed as given. In a DSN, `?weight=` has no effect, and an option that \
        is set to `true` is off.",
    server_syntax: "`memcached://host[:port][/weight][?options]`, `memcached:?host[a]&host[b]` or \
        `(host, port, weight)`",
    outage: "As php-memcached, with `remove_failed_servers` or `auto_eject_hosts`.",
    versions: &[
        VersionRange::read("4.4.0", "4.4.13").noting("The whole id is URL-encoded."),
        VersionRange::read("4.4.14", "4.4.48"),
        VersionRange::read("5.0.0", "5.1.5").noting("The whole id is URL-encoded."),
        VersionRange::read("5.1.6", "5.1.11"),
        VersionRange::read("5.2.0", "5.4.52"),
        VersionRange::run("5.4.53").noting("On php-memcached 3.2.0."),
        VersionRange::read("6.0.0", "6.2.13"),
        VersionRange::read("6.3.0", "6.4.50").noting("A long key is shortened by XXH128, not MD5."),
        VersionRange::read("7.0.0", "7.4.20")
            .noting("Sub-namespaces came in 7.3, by the list of changes. 7.3 itself was not read."),
        VersionRange::run("7.4.21").noting("On php-memcached 3.2.0."),
        VersionRange::read("7.4.22", "7.4.22"),
        VersionRange::read("8.0.0", "8.1.10").noting("As 7.4. 8.1.10 was read."),
    ],
    options: options::all,
    create,
    // What it stores, php-memcached's candidates explain.
    candidates: Vec::new,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |server| matches!(server, ServerSpec::Text(text) if super::dsn::is_one(text)),
};
