//! What PHP's memcache extension says of itself.

use super::{FUNCTIONS, STRATEGIES};
use crate::client::php_ini::{PHP_INI, SAVE_HANDLER};
use crate::client::spec::{ValueKind, names};
use crate::client::{Candidate, ClientSpec, NodeNaming, OptionSpec, Order, VersionRange};

pub(super) const HANDLER: &str = "memcache";
pub(super) const STRATEGY: &str = "memcache.hash_strategy";
pub(super) const FUNCTION: &str = "memcache.hash_function";
pub(super) const PREFIX: &str = "memcache.prefix_static_key";
pub(super) const SESSION_PREFIX: &str = "memcache.session_prefix_static_key";
pub(super) const HOST_PREFIX: &str = "memcache.prefix_host_key";
pub(super) const SESSION_HOST_PREFIX: &str = "memcache.session_prefix_host_key";
pub(super) const COPIES: &str = "memcache.redundancy";
pub(super) const SESSION_COPIES: &str = "memcache.session_redundancy";
pub(super) const FAILOVER: &str = "memcache.allow_failover";
pub(super) const ATTEMPTS: &str = "memcache.max_failover_attempts";
pub(super) const PORT: &str = "memcache.default_port";

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: "php-memcache",
    rule: "It takes the key's CRC-32 modulo 1,024, and a ring gives each of those slots a server. \
        `standard` takes 15 bits of it, modulo a list that holds each server `weight` times.",
    traps: "It is not php-memcached. The slots spread keys badly over many servers. A key is cut \
        to 250 bytes, and its spaces become `_`. Sessions have a rule of their own, and a second \
        copy; `session.save_handler` or a `tcp://` server selects that rule.",
    server_syntax: "`host[:port[:weight]]`, `unix:///path`, `(host, port, weight)` or a whole \
        `session.save_path`",
    outage: "With `memcache.allow_failover`, which is on by default, it hashes the key again up to \
        20 times. A session can use only the servers that hold its copies.",
    versions: &[
        VersionRange::read("3.0.8", "3.0.9").noting("As 4.0.5, without the prefixes."),
        VersionRange::run("4.0.5").noting("Debian's build, real sessions included."),
        VersionRange::read("8.0", "8.2").noting("As 4.0.5."),
    ],
    options,
    create: super::create,
    candidates,
    formats: &[PHP_INI],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

pub(super) fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(STRATEGY, ValueKind::OneOf(|| names(STRATEGIES))),
        OptionSpec::placement(FUNCTION, ValueKind::OneOf(|| names(FUNCTIONS))),
        OptionSpec::prefix(PREFIX),
        OptionSpec::placement(HOST_PREFIX, ValueKind::Other("only false")),
        OptionSpec::placement(COPIES, ValueKind::Number),
        OptionSpec::placement(PORT, ValueKind::Number),
        OptionSpec::placement(SAVE_HANDLER, ValueKind::OneOf(|| vec![HANDLER])),
        OptionSpec::prefix(SESSION_PREFIX),
        OptionSpec::placement(SESSION_HOST_PREFIX, ValueKind::Other("only false")),
        OptionSpec::placement(SESSION_COPIES, ValueKind::Number),
        OptionSpec::ejects(FAILOVER),
        OptionSpec::new(ATTEMPTS, crate::OptionRole::Ejects, ValueKind::Number),
    ];
    let inert = "memcache.chunk_size memcache.protocol memcache.compress_threshold \
        memcache.lock_timeout memcache.select_api memcache.session_save_path \
        memcache.prefix_host_key_remove_www memcache.prefix_host_key_remove_subdomain \
        memcache.session_prefix_host_key_remove_www \
        memcache.session_prefix_host_key_remove_subdomain";
    OptionSpec::list(&matter, inert)
}

fn candidates() -> Vec<Candidate> {
    let object = Candidate::of(SPEC.name);
    let mut all = Vec::new();
    for user in [object.clone(), object.with(SAVE_HANDLER, HANDLER)] {
        for hashed in [user.clone(), user.with(FUNCTION, "fnv").rarer()] {
            let standard = hashed.with(STRATEGY, "standard").rarer();
            let slotted_ring = Some(super::RING);
            all.extend([
                Candidate {
                    slotted_ring,
                    ..hashed
                },
                standard.ordered(Order::WeightedSlots),
            ]);
        }
    }
    all
}
