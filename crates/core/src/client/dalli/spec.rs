//! Dalli's releases and options.

use super::key::DIGEST_CLASSES;
use crate::client::spec::{ValueKind, names};
use crate::client::{Candidate, ClientSpec, NodeNaming, OptionSpec, VersionRange};

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: "dalli",
    rule: "It makes a ring from SHA-1, and takes the last point at or *below* the key's \
        CRC-32.",
    traps: "The namespace is hashed. A long key is shortened first, and several \
        releases changed how. A leading 0 makes a port or weight octal. Rails rewrites keys before \
        Dalli sees them: use `rails`. 2.x's own `:dalli_store` places as `dalli` does, except for \
        keys of more than 250 bytes with their namespace.",
    server_syntax: "`host[:port[:weight]]`, `[v6]:port`, `/socket` or `memcached://…`",
    outage: "With `failover`, which is on by default, it hashes the key again, and gives up \
        after 20 tries in all. Without that it gives up at once.",
    versions: &[
        VersionRange::recorded("2.0.0", "2.0.5")
            .noting("It shortens no key, and refuses long ones."),
        VersionRange::recorded("2.1.0", "2.6.4").noting(
            "A shortened key keeps 212 characters, less the namespace's length. URIs came in \
             2.2.0.",
        ),
        VersionRange::recorded("2.7.0", "2.7.11")
            .noting("IPv6 addresses came in 2.7.1, sockets in 2.7.3 and `digest_class` in 2.7.11."),
        VersionRange::recorded("3.0.0", "3.0.4").noting("As 2.7.11."),
        VersionRange::recorded("3.0.5", "3.0.5").noting(
            "A shortened key has 250 characters, or 249 without a namespace. A URI needs no port.",
        ),
        VersionRange::run("3.0.6"),
        VersionRange::recorded("3.1.0", "3.2.8").noting("As 3.0.6."),
        VersionRange::read("3.2.9", "3.2.11").noting("As 3.2.8, by the list of changes."),
        VersionRange::read("3.2.12", "3.2.12").noting("As 5.2.1, by the list of changes."),
        VersionRange::recorded("4.0.0", "4.3.3")
            .noting("As 3.2.8. `namespace_separator` came in 4.3.0."),
        VersionRange::read("4.3.4", "4.3.5").noting("As 4.3.3."),
        VersionRange::read("4.3.6", "4.3.6").noting("As 5.2.1."),
        VersionRange::recorded("5.0.0", "5.0.6").noting("As 4.3.3."),
        VersionRange::read("5.0.7", "5.0.8").noting("As 4.3.3."),
        VersionRange::read("5.0.9", "5.0.9").noting("As 5.2.1."),
        VersionRange::read("5.1.0", "5.1.2").noting("As 4.3.3."),
        VersionRange::read("5.1.3", "5.1.3").noting("As 5.2.1."),
        VersionRange::read("5.2.0", "5.2.0").noting("As 4.3.3."),
        VersionRange::run("5.2.1").noting(
            "A key with a space, a control character or anything but ASCII is measured in base64, \
             and so is shortened from 187 bytes.",
        ),
    ],
    options,
    create: super::create,
    candidates: || vec![Candidate::of("dalli")],
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// Every release's options, since Dalli ignores those that it doesn't know.
pub(super) fn options() -> Vec<OptionSpec> {
    let matter = [
        super::ruby::NAMESPACE,
        OptionSpec::placement("namespace_separator", ValueKind::Text),
        OptionSpec::placement("digest_class", ValueKind::OneOf(|| names(DIGEST_CLASSES))),
        OptionSpec::ejects("failover"),
        OptionSpec::secret("password"),
    ];
    // The last two lines are those of its cache and session stores, which hand it their whole table.
    let inert = "threadsafe expires_in cache_nils compress compression compression_min_size \
        compression_max_size compressor serializer silence_marshal_warning string_fastpath raw \
        value_max_bytes error_when_over_max_size protocol protocol_implementation \
        down_retry_delay socket_timeout socket_max_failures socket_failure_delay keepalive rcvbuf \
        sndbuf ssl_context username otel_db_statement otel_peer_service \
        defer_drain decompressed_max_bytes \
        pool_size pool_timeout raise_errors race_condition_ttl compress_threshold \
        expire_after";
    OptionSpec::list(&matter, inert)
}
