//! What node-memcached says of itself.

use super::{ALGORITHMS, MISSPELLED, create, truthy_text};
use crate::Value;
use crate::client::spec::{ValueKind, names};
use crate::client::{Candidate, ClientSpec, NodeNaming, OptionSpec, VersionRange};

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: "node-memcached",
    rule: "It makes a ring from MD5, with each server's number of points rounded in double \
        precision.",
    traps: "A server is hashed as typed, except that `:11211` is dropped. A long key is \
        placed by its text but stored under its MD5.",
    server_syntax: "`host:port`, or a table of address and weight, or of address and `{weight, vnodes}`",
    outage: "Keys stay. With `remove`, the ring is rebuilt without the server.",
    versions: &[
        VersionRange::read("2.0.0", "2.2.1").noting(
            "As 2.2.2, with hashring 3.0 to 3.2. Earlier releases have other rings, and are refused.",
        ),
        VersionRange::run("2.2.2").noting("With hashring 3.2.0."),
    ],
    options,
    create,
    candidates,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

pub(super) fn options() -> Vec<OptionSpec> {
    let meaning = |value: &Value| match value.text()? {
        "" => Ok(value.clone()),
        _ => Ok(truthy_text(value)?.map_or(false.into(), Value::from)),
    };
    let matter = [
        OptionSpec::prefix("namespace"),
        OptionSpec::placement("algorithm", ValueKind::OneOf(|| names(ALGORITHMS))),
        OptionSpec::placement("compatibility", ValueKind::Text).read_by(meaning),
        OptionSpec::placement(MISSPELLED, ValueKind::Text),
        OptionSpec::ejects("remove"),
    ];
    let inert = "maxKeySize keyCompression maxExpiration maxValue activeQueries maxQueueSize poolSize \
        retries factor minTimeout maxTimeout randomize reconnect timeout failures \
        failuresTimeout retry idle failOverServers redundancy debug";
    OptionSpec::list(&matter, inert)
}

fn candidates() -> Vec<Candidate> {
    let base = Candidate::of("node-memcached").ejecting_by("remove");
    let mut all = Vec::new();
    for (algorithm, _) in ALGORITHMS {
        let node = base.choosing("algorithm", algorithm, "md5");
        all.push(node.clone());
        all.push(node.with("compatibility", "hash_ring"));
        all.push(node.with("compatibility", false));
    }
    all
}
