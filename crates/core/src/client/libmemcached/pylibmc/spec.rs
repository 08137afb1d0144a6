//! What pylibmc says of itself.

use super::{ARGUMENTS, BEHAVIORS, BINARY, PICKLE_PROTOCOL, create};
use crate::Hash;
use crate::client::{Candidate, ClientSpec, NodeNaming, OptionSpec, Order, VersionRange};

const SPY_RING: &str = "consistent ketama spy";

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: "pylibmc",
    rule: "It takes the one-at-a-time hash modulo the number of servers, or makes a ring.",
    traps: "A clone, as its pools hand out, forgets `ketama_weighted` unless a weight is above 1. \
        The default distribution, `modula`, ignores weights. `ketama_hash` does nothing.",
    server_syntax: "`host[:port[:weight]]`, `[v6]:port`, `/socket` or `udp:host:port`",
    outage: "Keys stay. With `remove_failed` or `auto_eject`, a ring is rebuilt without the \
        server, but under a modulo keys still stay.",
    versions: &[
        VersionRange::read("1.4.0", "1.5.2")
            .noting("As 1.6.3. Earlier releases set behaviors after the servers, and are refused."),
        VersionRange::read("1.6", "1.6.2"),
        VersionRange::run("1.6.3").noting("Its wheel carries libmemcached 1.0.16."),
        VersionRange::run("1.8.0").noting("Its wheel carries libmemcached 1.1.4."),
    ],
    options,
    create,
    candidates,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

pub(super) fn options() -> Vec<OptionSpec> {
    let behaviors = BEHAVIORS.iter().map(|row| row.1.as_option(row.0));
    behaviors
        .chain([PICKLE_PROTOCOL, BINARY].map(OptionSpec::inert))
        .chain(ARGUMENTS)
        .collect()
}

fn candidates() -> Vec<Candidate> {
    let base = Candidate::of("pylibmc")
        .prefixed_by("namespace")
        .ejecting_by("remove_failed");
    let weighted = base.with("ketama_weighted", true);
    let weighted_spy = weighted.with("distribution", SPY_RING);
    let names = || Hash::ALL.iter().map(|hash| hash.name());
    let hashed = |from: &Candidate| -> Vec<Candidate> {
        let choose = |hash| from.choosing("hash", hash, Hash::Default.name());
        names().map(choose).collect()
    };
    let rings = hashed(&base.with("ketama", true));
    let spy_rings = hashed(&base.with("distribution", SPY_RING));

    let mut all = hashed(&base.clone().ordered(Order::Slots));
    all.push(weighted.clone());
    all.extend(rings.clone());
    all.extend(hashed(&base.with("distribution", "consistent weighted")));
    all.extend(spy_rings.clone());
    all.push(weighted_spy.clone());
    for original in [&weighted, &weighted_spy] {
        all.push(Candidate {
            cloned: true,
            ..original.clone()
        });
    }
    // A ring that is chosen after the servers were added ignores their weights.
    for plain in hashed(&base) {
        all.push(plain.later("ketama", true));
        all.push(plain.later("distribution", SPY_RING));
    }
    // A hash that is set later meets the ring of the earlier one.
    let built = [&weighted, &weighted_spy].into_iter();
    for ring in built.chain(&rings).chain(&spy_rings) {
        let given = ring.behaviors.iter().find(|(name, _)| name == "hash");
        let first = match given {
            Some((_, hash)) => hash.clone(),
            None if ring.behaviors[0].0 == "ketama_weighted" => Hash::Md5.into(),
            None => Hash::Default.into(),
        };
        let changed = names().filter(|&hash| first != hash.into());
        all.extend(changed.map(|hash| ring.later("hash", hash)));
    }
    let masked = base.with("distribution", "virtual bucket");
    all.extend(hashed(&masked.ordered(Order::Slots)));
    all
}
