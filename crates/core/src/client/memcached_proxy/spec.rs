//! What memcached's proxy says of itself.

use super::{
    BUCKETS, DIST, DISTS, FILTER, FILTER_CONF, FILTERS, HASH, HASHES, MD5, MODE, MODES, NAME, RING,
    SEED, create,
};
use crate::client::spec::{ValueKind, names};
use crate::client::{Candidate, ClientSpec, NodeNaming, OptionSpec, Order, VersionRange};

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: NAME,
    rule: "It takes the jump hash of the key's XXH3 over the list as written, or makes a ring.",
    traps: "Under jump hashing, only the end of the list can change without moving other servers' \
        keys. `omode` does nothing without `dist`, and doesn't choose the keys' hash. An empty \
        `seed` differs from none. A key with an empty tag hashes the empty text.",
    server_syntax: "`host:port [label]` or `(label, host, port)`",
    outage: "Keys stay, also on a backend that is marked `_down_`. Only a route can fail over, to \
        another pool.",
    versions: &[
        VersionRange::read("1.6.15", "1.6.18").noting(
            "As 1.6.19, but a pool with options must have `dist`. `omode=evcache` is broken in \
             1.6.15, and refused.",
        ),
        VersionRange::read("1.6.19", "1.6.40").noting(
            "As 1.6.41, but the `stop` filter reads a byte past the key, so `locate` warns of a \
             key that ends in all but the last byte of `filter_conf`.",
        ),
        VersionRange::read("1.6.41", "1.6.44").noting(
            "The ring's default `omode`, and tags of two equal bytes, are broken, and refused.",
        ),
        VersionRange::run("1.6.45").noting("Through a live proxy, with routelib."),
    ],
    options,
    create,
    candidates,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// The options table of `mcp.pool`.
pub(super) fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(DIST, ValueKind::OneOf(|| names(DISTS))),
        OptionSpec::placement(HASH, ValueKind::OneOf(|| names(HASHES))),
        OptionSpec::placement(SEED, ValueKind::Text),
        OptionSpec::placement(FILTER, ValueKind::OneOf(|| names(FILTERS))),
        OptionSpec::placement(FILTER_CONF, ValueKind::Text),
        OptionSpec::placement(MODE, ValueKind::OneOf(|| names(MODES))),
        OptionSpec::placement(BUCKETS, ValueKind::Number),
    ];
    OptionSpec::list(&matter, "iothread beprefix")
}

fn candidates() -> Vec<Candidate> {
    let jump = Candidate::of(NAME).ordered(Order::Slots);
    let ring = Candidate::of(NAME).with(DIST, RING);
    let mut all = vec![jump.clone()];
    for mode in ["ketama", "twemproxy", "evcache"] {
        let ring = ring.with(MODE, mode);
        all.extend([ring.with(HASH, MD5).rarer(), ring.rarer()]);
    }
    let filtered = |(filter, conf)| jump.with(FILTER, filter).with(FILTER_CONF, conf).rarer();
    all.extend([("tags", "{}"), ("stop", "|#|")].map(filtered));
    all.extend([jump.with(HASH, MD5).rarer(), ring.rarer()]);
    all
}
