//! What Django says of itself.

use super::{backend, create};
use crate::client::spec::ValueKind;
use crate::client::{ClientSpec, NodeNaming, OptionSpec, VersionRange};

pub(super) const BACKEND: &str = "BACKEND";
pub(super) const KEY_PREFIX: &str = "KEY_PREFIX";
pub(super) const VERSION: &str = "VERSION";
pub(super) const KEY_FUNCTION: &str = "KEY_FUNCTION";
pub(super) const OPTIONS: &str = "OPTIONS";

/// Not one of Django's: the release of the client that the backend calls.
pub(super) const CLIENT_VERSION: &str = "client_version";

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: "django",
    rule: "It puts `KEY_PREFIX:VERSION:` before the key, and leaves the rest to the client of \
        its `BACKEND`.",
    traps: "The backends place keys differently, so `BACKEND` must be given. The client's own \
        options go in `OPTIONS` or beside it. With a `KEY_FUNCTION` of your own, only stored keys \
        can be looked up.",
    server_syntax: "as the backend's client does, with `;` or `,` between servers",
    outage: "As the backend's client.",
    versions: &[
        VersionRange::read("1.8", "1.10.8")
            .noting("`PyLibMCCache` sets its behaviors after the servers."),
        VersionRange::read("1.11", "3.2.24"),
        VersionRange::run("3.2.25"),
        VersionRange::read("4.0", "5.2.19"),
        VersionRange::run("5.2.20"),
        VersionRange::read("6.0", "6.1.4"),
    ],
    options,
    create,
    // The servers show the rewritten keys, which the backend's client explains by itself.
    candidates: Vec::new,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// The keys of an entry of `CACHES`.
pub(super) fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(BACKEND, ValueKind::Required(backend::names)),
        OptionSpec::prefix(KEY_PREFIX),
        OptionSpec::placement(VERSION, ValueKind::Other("a number or text")),
        OptionSpec::placement(KEY_FUNCTION, ValueKind::Other("a dotted path")),
        OptionSpec::placement(OPTIONS, ValueKind::Other("a table of the client's options")),
        OptionSpec::placement(CLIENT_VERSION, ValueKind::Other("the client's release")),
        OptionSpec::secret("PASSWORD"),
    ];
    OptionSpec::list(
        &matter,
        "LOCATION TIMEOUT USERNAME MAX_ENTRIES CULL_FREQUENCY",
    )
}
