//! What xmemcached says of itself.

use super::hashes::ALGORITHMS;
use super::{
    COMPARATOR, COMPARATORS, CONNECTIONS, FAILURE_MODE, GWHALIN, HASH, KETAMA, KEY_PROVIDER,
    LOCATOR, LOCATORS, NAME, NGINX, REPETITIONS, SANITIZE, STANDBYS, WEIGHTS, create,
};
use crate::client::spec::{ValueKind, names};
use crate::client::{Candidate, ClientSpec, NodeNaming, OptionSpec, Order, VersionRange};

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: NAME,
    rule: "It takes Java's `String.hashCode` modulo a list that holds each server `weight` times, \
        or uses another `sessionLocator`.",
    traps: "Its ketama ring hashes `host/ip:port`, or `/ip:port` for a server with no name. The \
        client looks up the name of an IP address, so give any name that reverse DNS has, as in \
        `localhost/127.0.0.1:11211`. If an address is listed twice it keeps the last, so give \
        only that one.",
    server_syntax: "`ip:port`, `host/ip:port` or `host:port`, or `(address, weight)`, or \
        a list `main,standby main,standby`; no name is resolved",
    outage: "The server leaves the list, which moves most keys unless there is a ring. Under \
        `failureMode`, keys stay, or go to the server's standby, which a warning then names.",
    versions: &[
        VersionRange::read("2.1.0", "2.4.0")
            .noting("As 2.4.9, but a point that two servers share goes to either, at random."),
        VersionRange::read("2.4.2", "2.4.8").noting("As 2.4.9."),
        VersionRange::recorded("2.4.9", "2.4.9").noting(
            "Each locator was recorded with each hash, on Java 17, from commit 5d09c5d just after \
             this release. Outages and `sanitizeKeys` were read.",
        ),
    ],
    options,
    create,
    candidates,
    formats: &[],
    node_naming: NodeNaming::HostWithIp,
    claims_server: |_| false,
};

/// `XMemcachedClientBuilder`'s setters, and the arguments of the locators' constructors.
pub(super) fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(LOCATOR, ValueKind::OneOf(|| names(LOCATORS))),
        OptionSpec::placement(HASH, ValueKind::OneOf(|| names(ALGORITHMS))),
        OptionSpec::placement(
            WEIGHTS,
            ValueKind::Other("a list, or true for the servers' own"),
        ),
        OptionSpec::placement(NGINX, ValueKind::Flag),
        OptionSpec::placement(GWHALIN, ValueKind::Flag),
        OptionSpec::placement(REPETITIONS, ValueKind::Number),
        OptionSpec::placement(CONNECTIONS, ValueKind::Number),
        OptionSpec::placement(SANITIZE, ValueKind::Flag),
        OptionSpec::placement(COMPARATOR, ValueKind::OneOf(|| names(COMPARATORS))),
        OptionSpec::placement(KEY_PROVIDER, ValueKind::Other("nothing: it is code")),
        OptionSpec::ejects(FAILURE_MODE),
        OptionSpec::placement(
            STANDBYS,
            ValueKind::Other("`main,standby` for each that has one"),
        ),
        OptionSpec::secret("authInfoMap"),
    ];
    let inert = "resolveInetAddresses opTimeout healSessionInterval enableHealSession \
        maxQueuedNoReplyOperations socketOption connectTimeout stateListeners commandFactory \
        bufferAllocator configuration transcoder name selectorPoolSize";
    OptionSpec::list(&matter, inert)
}

fn candidates() -> Vec<Candidate> {
    let base = Candidate::of(NAME).named();
    let ring = base.with(LOCATOR, KETAMA);
    vec![
        base.clone().ordered(Order::WeightedSlots).rarer(),
        ring.clone(),
        ring.with(NGINX, true).rarer(),
        base.with(LOCATOR, "LibmemcachedMemcachedSessionLocator")
            .rarer(),
    ]
}
