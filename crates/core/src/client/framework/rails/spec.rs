//! Rails' releases, and the settings of its `:mem_cache_store`.

use crate::client::dalli::key::DIGEST_CLASSES;
use crate::client::dalli::{self};
use crate::client::spec::{ValueKind, names};
use crate::client::{ClientSpec, NodeNaming, OptionSpec, VersionRange};

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: "rails",
    rule: "It puts its namespace before the key, escapes it, shortens it to 250 bytes, and hands \
        it to Dalli.",
    traps: "Escaping turns a byte into three, so 42 Cyrillic letters already exceed 250 bytes. A \
        long key's place depends on the release, and on the digest that `load_defaults` or \
        `hash_digest_class` chose.",
    server_syntax: dalli::SPEC.server_syntax,
    outage: dalli::SPEC.outage,
    versions: &[
        VersionRange::recorded("5.2.0", "5.2.8")
            .noting("A shortened key has `:md5:` before its digest. 5.2.8.1 was recorded."),
        VersionRange::recorded("6.0.0", "6.0.6").noting("As 5.2. 6.0.6.1 was recorded."),
        VersionRange::recorded("6.1.0", "6.1.6").noting("As 5.2. 6.1.0 was recorded."),
        VersionRange::run("6.1.7").noting("ActiveSupport 6.1.7.10 on Dalli 3.0.6."),
        VersionRange::recorded("7.0.0", "7.0.10").noting(
            "A shortened key has `:hash:` before its digest. 7.0.0 and 7.0.10 were recorded.",
        ),
        VersionRange::recorded("7.1.0", "7.1.6").noting("As 7.0. 7.1.6 was recorded."),
        VersionRange::recorded("7.2.0", "7.2.3").noting("As 7.0. 7.2.3.2 was recorded."),
        VersionRange::run("7.2.4").noting("On Dalli 5.2.1."),
        VersionRange::recorded("8.0.0", "8.0.5").noting("As 7.2. 8.0.5.1 was recorded."),
        VersionRange::recorded("8.1.0", "8.1.3")
            .noting("It takes `max_key_size`. 8.1.0 and 8.1.3.1 were recorded."),
    ],
    options,
    create: super::create,
    // What it stores is placed as Dalli's keys are, so `detect` names Dalli.
    candidates: Vec::new,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// The store's own options and the application's settings for its digest, then Dalli's options.
pub(super) fn options() -> Vec<OptionSpec> {
    let matter = [
        super::ruby::NAMESPACE,
        OptionSpec::placement(
            "load_defaults",
            ValueKind::OneOf(|| super::DEFAULTS.to_vec()),
        ),
        OptionSpec::placement(
            "hash_digest_class",
            ValueKind::OneOf(|| names(DIGEST_CLASSES)),
        ),
        OptionSpec::placement("use_sha1_digests", ValueKind::Flag),
        OptionSpec::placement("max_key_size", ValueKind::Number),
    ];
    // Dalli gets the separator, but no namespace to put it after.
    let inert = "pool coder expire_in expired_in skip_nil error_handler cache_format_version \
        namespace_separator";
    let mut options = OptionSpec::list(&matter, inert);
    for option in (dalli::SPEC.options)() {
        if options.iter().all(|own| own.name != option.name) {
            options.push(option);
        }
    }
    options
}
