//! What PHP's memcached extension says of itself.

use super::constants::{OPTIONS, Opt};
use super::{Behavior, create, ini, release};
use crate::ServerSpec;
use crate::client::php_ini::PHP_INI;
use crate::client::spec::ValueKind;
use crate::client::{Candidate, ClientSpec, NodeNaming, OptionSpec, Order};

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: "php-memcached",
    rule: "It follows libmemcached, with options in the order given. Any `sess_*` setting \
        selects the session handler.",
    traps: "Under `DISTRIBUTION_CONSISTENT`, weights count only for servers added \
        afterwards. Sessions ignore weights and hash the bare id. `OPT_PREFIX_KEY` is \
        stored but not hashed.",
    server_syntax: "`host:port[:weight]`, `(host, port, weight)` or a whole `session.save_path`",
    outage: "Keys stay. With `OPT_REMOVE_FAILED_SERVERS` or `OPT_AUTO_EJECT_HOSTS`, a ring is \
        rebuilt without the server, but under a modulo keys still stay.",
    versions: release::RANGES,
    options,
    create,
    candidates,
    formats: &[PHP_INI],
    node_naming: NodeNaming::AsChosen,
    claims_server: |server| matches!(server, ServerSpec::Fields(_)),
};

pub(super) fn options() -> Vec<OptionSpec> {
    let option = |&(name, option): &(&'static str, Opt)| match option {
        Opt::Library(Behavior::Hash) => OptionSpec::placement(
            name,
            ValueKind::OneOf(|| Opt::Library(Behavior::Hash).choices()),
        ),
        Opt::Library(Behavior::Distribution) => OptionSpec::placement(
            name,
            ValueKind::OneOf(|| Opt::Library(Behavior::Distribution).choices()),
        ),
        Opt::Library(behavior) => behavior.as_option(name),
        Opt::Own(_) => OptionSpec::inert(name),
    };
    OPTIONS.iter().map(option).chain(ini::settings()).collect()
}

/// The usual settings, so that they are named; the rest place as one of pylibmc's does.
fn candidates() -> Vec<Candidate> {
    let object = Candidate::of("php-memcached")
        .prefixed_by("OPT_PREFIX_KEY")
        .ejecting_by("OPT_REMOVE_FAILED_SERVERS");
    let sessions = Candidate {
        usual_prefix: b"memc.sess.key.",
        ..Candidate::of("php-memcached").prefixed_by("memcached.sess_prefix")
    };
    let sessions = sessions.ejecting_by("memcached.sess_remove_failed_servers");
    let unhashed = sessions.with("memcached.sess_consistent_hash", false);
    vec![
        object.clone().ordered(Order::Slots),
        object.with("OPT_LIBKETAMA_COMPATIBLE", true),
        object.with("OPT_DISTRIBUTION", "DISTRIBUTION_CONSISTENT"),
        sessions.with("session.save_handler", "memcached"),
        sessions.with("memcached.sess_consistent_hash_type", "ketama_weighted"),
        unhashed.ordered(Order::Slots),
    ]
}
