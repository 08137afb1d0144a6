//! What mcrouter says of itself.

use super::{FUNCTIONS, create};
use crate::ServerSpec;
use crate::client::spec::{ValueKind, names};
use crate::client::{Candidate, ClientSpec, NodeNaming, OptionSpec, Order, VersionRange};

pub(super) const ROUTE: &str = "route";
pub(super) const FAILOVER: &str = "failover";
pub(super) const HASH_ROUTE: &str = "hash_route";
pub(super) const IGNORED: &str = "ignored";

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: "mcrouter",
    rule: "It picks a position in the list by its own function Ch3 (furc), or another \
        `hash_func`. It doesn't hash a key's routing prefix, or anything from `|#|` on.",
    traps: "Addresses are never hashed, so taking a server from the middle of the list moves the \
        keys of all after it. `weights` on a pool selects `WeightedCh3`, where a missing weight \
        is 0.5.",
    server_syntax: "`host:port`, `[v6]:port` or `unix:/path`, then any \
        `:protocol:security:compression`",
    outage: "Keys stay, unless a failover route takes them. shardhash follows one within the pool, \
        and warns of one that leaves it.",
    versions: &[
        VersionRange::read("0.41.0", "0.41.0").noting(
            "It has no `WeightedRendezvous`, and the earlier server wins a tie under \
             `Rendezvous`. Its `WeightedCh4` is refused.",
        ),
        VersionRange::read("2021.10.18", "2026.08.10")
            .noting("As 2026.08.17. The first of these weekly releases was read."),
        VersionRange::recorded("2026.08.17", "2026.08.17").noting(
            "Its hashing code of three days later was compiled and recorded, but not the router.",
        ),
    ],
    options,
    create,
    candidates,
    formats: &[super::file::JSON],
    node_naming: NodeNaming::AsChosen,
    claims_server: |server| {
        let has_protocol = |text: &str| text.split(':').skip(2).any(|word| word == "ascii");
        matches!(server, ServerSpec::Text(text) if has_protocol(text))
    },
};

pub(super) fn options() -> Vec<OptionSpec> {
    vec![
        OptionSpec::placement("hash_func", ValueKind::OneOf(|| names(FUNCTIONS))),
        OptionSpec::placement("salt", ValueKind::Text),
        OptionSpec::placement("weights", ValueKind::Other("a number for each server")),
        OptionSpec::placement("tags", ValueKind::Other("a text for each server")),
        OptionSpec::placement("keep_routing_prefix", ValueKind::Flag),
        OptionSpec::placement(
            ROUTE,
            ValueKind::Other("the route over the servers, such as AllSyncRoute"),
        ),
        OptionSpec::placement(FAILOVER, ValueKind::Other("what is tried next, in order")),
        OptionSpec::placement(
            HASH_ROUTE,
            ValueKind::Other("a table of the HashRoute above"),
        ),
        OptionSpec::inert(IGNORED),
    ]
}

/// A salt, weights and tags can't be guessed.
fn candidates() -> Vec<Candidate> {
    let ch3 = Candidate::of("mcrouter").ordered(Order::Slots);
    let other = |name: &str| ch3.with("hash_func", name).rarer();
    vec![ch3.clone(), other("Crc32"), other("ConstShard").rarer()]
}
