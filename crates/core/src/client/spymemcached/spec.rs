//! What spymemcached says of itself.

use super::hashes::ALGORITHMS;
use super::{
    FACTORIES, FACTORY, FAILURE_MODE, FAILURE_MODES, FORMAT, FORMATS, HASH, LOCATOR, LOCATORS,
    WEIGHTS, create,
};
use crate::ServerSpec;
use crate::client::spec::{ValueKind, names};
use crate::client::{
    Candidate, ClientSpec, NodeNaming, OptionRole, OptionSpec, Order, VersionRange,
};

pub(super) const SERVER_SYNTAX: &str =
    "`ip:port`, `host/ip:port` or `host:port`; no name is resolved";

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: "spymemcached",
    rule: "It takes Java's `String.hashCode` modulo the number of servers, or makes a ring.",
    traps: "The default ring hashes `host/ip:port`, so it depends on DNS. Choosing the \
        `CONSISTENT` locator leaves the hash at `NATIVE_HASH`. A ring whose weights are all 1 \
        differs from one with no weights.",
    server_syntax: SERVER_SYNTAX,
    outage: "Under `failureMode` `Redistribute`, the default, `ARRAY_MOD` takes the next \
        server in the list that is up. `CONSISTENT` probes the ring again, and the key \
        stays if no probe finds one. Under `Retry` and `Cancel`, keys stay.",
    versions: &[
        VersionRange::read("2.8.0", "2.11.7")
            .noting("As 2.12.3, without `weights` or the `LIBMEMCACHED` format."),
        VersionRange::read("2.12.0", "2.12.2").noting("As 2.12.3."),
        VersionRange::run("2.12.3").noting("On Java 17."),
    ],
    options,
    create,
    candidates,
    formats: &[],
    node_naming: NodeNaming::HostWithIp,
    claims_server: has_name_and_ip,
};

/// `ConnectionFactoryBuilder`'s setters, and the arguments of the factories' constructors.
pub(super) fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(FACTORY, ValueKind::OneOf(|| names(FACTORIES))),
        OptionSpec::placement(LOCATOR, ValueKind::OneOf(|| names(LOCATORS))),
        OptionSpec::placement(HASH, ValueKind::OneOf(|| names(ALGORITHMS))),
        OptionSpec::placement(FORMAT, ValueKind::OneOf(|| names(FORMATS))),
        OptionSpec::placement(
            WEIGHTS,
            ValueKind::Other("a map or list, or true for the servers' own"),
        ),
        OptionSpec::new(
            FAILURE_MODE,
            OptionRole::Ejects,
            ValueKind::OneOf(|| names(FAILURE_MODES)),
        ),
        OptionSpec::secret("authDescriptor"),
    ];
    let inert = "protocol opTimeout opFact opQueueFactory readOpQueueFactory writeOpQueueFactory \
        opQueueMaxBlockTime transcoder initialObservers daemon shouldOptimize readBufferSize \
        useNagleAlgorithm maxReconnectDelay authWaitTime timeoutExceptionThreshold enableMetrics \
        metricCollector listenerExecutorService qLen bufSize keepAlive shutdownTimeoutSeconds";
    OptionSpec::list(&matter, inert)
}

fn candidates() -> Vec<Candidate> {
    let base = Candidate::of("spymemcached").named();
    let list = base.clone().ordered(Order::Slots);
    let ring = base.with(FACTORY, "KetamaConnectionFactory");
    let hashes = || names(ALGORITHMS).into_iter();
    let mut all: Vec<_> = hashes()
        .map(|hash| list.choosing(HASH, hash, "NATIVE_HASH"))
        .collect();
    for ring in [ring.clone(), ring.with(WEIGHTS, true)] {
        for format in ["SPYMEMCACHED", "LIBMEMCACHED"] {
            let ring = ring.choosing(FORMAT, format, "SPYMEMCACHED");
            all.extend(hashes().map(|hash| ring.choosing(HASH, hash, "KETAMA_HASH")));
        }
    }
    all
}

fn has_name_and_ip(server: &ServerSpec) -> bool {
    matches!(server, ServerSpec::Text(text) if text.find('/').is_some_and(|at| at > 0))
}
