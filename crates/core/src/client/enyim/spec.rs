//! What Enyim says of itself.

use super::{
    FACTORY, LEGACY, LOCATOR, LOCATORS, NAME, POINTS, TLS, TRANSFORMER, TRANSFORMERS, create,
};
use crate::client::spec::{ValueKind, names};
use crate::client::{Candidate, ClientSpec, NodeNaming, OptionSpec, VersionRange};

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: NAME,
    rule: "EnyimMemcachedCore, for .NET, makes a ring from FNV-1a, with 100 points a server.",
    traps: "3.0.0 changed the ring, and `UseLegacyNodeLocator` brings the old one back. Most \
        releases hash a server's IP address, so the ring depends on DNS. A key that hashes below \
        the lowest point goes to the highest.",
    server_syntax: "`ip:port`, `[v6]:port` or `host/ip:port`; no name is resolved",
    outage: "The ring is made again without it.",
    versions: &[
        VersionRange::read("2.2.0", "2.7.1").noting(
            "It has the legacy ring. From 2.5.4 to 3.4.1, `UseSslStream` makes the ring hash each \
             server as it is written.",
        ),
        VersionRange::read("3.0.0", "3.2.4").noting("`UseLegacyNodeLocator` came in 3.2.0."),
        VersionRange::read("3.3.0", "3.4.1").noting(
            "The ring hashes a host's name and not its IP address. 3.3.0 ignores \
             `UseLegacyNodeLocator`.",
        ),
        VersionRange::read("3.4.2", "3.4.5").noting("As 3.4.6."),
        VersionRange::recorded("3.4.6", "3.4.6").noting(
            "Both rings were recorded on Mono, from commit e383c4c just after this \
                release. The rest was read.",
        ),
    ],
    options,
    create,
    candidates: || {
        let usual = Candidate::of(NAME);
        let by_name = Candidate::of("enyim@3.4.1").named().rarer().rarer();
        vec![usual.clone(), usual.with(LEGACY, true), by_name]
    },
    formats: &[],
    node_naming: NodeNaming::HostWithIp,
    claims_server: |_| false,
};

/// `MemcachedClientOptions`, the configuration's `NodeLocator`, and the locators' one argument.
pub(super) fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(LEGACY, ValueKind::Flag),
        OptionSpec::placement(LOCATOR, ValueKind::OneOf(|| names(LOCATORS))),
        OptionSpec::placement(FACTORY, ValueKind::Other("DefaultNodeLocatorFactory")),
        OptionSpec::placement(POINTS, ValueKind::Number),
        OptionSpec::placement(TRANSFORMER, ValueKind::OneOf(|| names(TRANSFORMERS))),
        OptionSpec::placement(TLS, ValueKind::Flag),
        OptionSpec::secret("Authentication"),
        OptionSpec::secret("SslClientAuth"),
    ];
    OptionSpec::list(
        &matter,
        "Protocol SocketPool Transcoder UseIPv6 SuppressException",
    )
}
