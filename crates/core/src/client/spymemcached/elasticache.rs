//! AWS's ElastiCache Cluster Client for Java: spymemcached, with SHA-384 for MD5 since its 1.2.0.

use super::{FACTORY, FORMAT, Spymemcached, WEIGHTS, WEIGHTS_FROM, spec};
use crate::Char;
use crate::client::digest::Digest;
use crate::client::{Candidate, Client, ClientSpec, NodeNaming, OptionSpec, Version, VersionRange};

const NAME: &str = "elasticache-java";

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: NAME,
    rule: "It follows spymemcached, but its `KETAMA_HASH` is SHA-384, for keys and points alike.",
    traps: "Releases before 1.2.0 use MD5, so that upgrade moves most keys of a ring. Auto \
        Discovery names a node by its IP address alone, whatever `--ring-name` says.",
    server_syntax: spec::SERVER_SYNTAX,
    outage: "As spymemcached.",
    versions: &[
        VersionRange::read("1.0.0", "1.1.0").noting("As spymemcached 2.11.7."),
        VersionRange::read("1.1.1", "1.1.3").noting("As spymemcached 2.12.3."),
        VersionRange::read("1.2.0", "1.2.3").noting("As 1.2.4."),
        VersionRange::recorded("1.2.4", "1.2.4")
            .noting("The ring was recorded, with and without weights. The rest was read."),
    ],
    options,
    create,
    candidates,
    formats: &[],
    node_naming: NodeNaming::IpOnly,
    claims_server: |_| false,
};

fn options() -> Vec<OptionSpec> {
    let own = "clientMode configEndpointSelectionStrategyFactory sslContext \
        hostnameForTlsVerification skipTlsHostnameVerification";
    OptionSpec::list(&spec::options(), own)
}

fn create(version: Version, _: Char) -> Box<dyn Client> {
    let forked_from = if version < Version(1, 1, 1) {
        Version(2, 11, 7)
    } else {
        WEIGHTS_FROM
    };
    let digest = if version < Version(1, 2, 0) {
        Digest::Md5
    } else {
        Digest::Sha384
    };
    Box::new(Spymemcached::new(&SPEC, forked_from, digest))
}

/// Its other settings place keys as spymemcached's do.
fn candidates() -> Vec<Candidate> {
    let ring = Candidate::of(NAME)
        .named()
        .with(FACTORY, "KetamaConnectionFactory");
    let weighted = ring.with(WEIGHTS, true);
    let by_host = weighted.with(FORMAT, "LIBMEMCACHED").rarer();
    vec![ring, weighted, by_host]
}
