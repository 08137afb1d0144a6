//! What twemproxy says of itself.

use super::{DISTRIBUTIONS, create, hashes};
use crate::client::spec::{ValueKind, names};
use crate::client::{Candidate, ClientSpec, NodeNaming, OptionSpec, VersionRange};
use crate::{Char, ServerSpec};

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: "twemproxy",
    rule: "It sorts the servers by name, then makes a ring from MD5 or takes the hash \
        modulo their weights.",
    traps: "The order in the file never matters. `crc32` has 15 bits, so with ketama one server \
        gets nearly every key. Under `hash_tag`, a key whose first tag is empty, such as `{}{a}`, \
        is hashed whole.",
    server_syntax: "`host:port:weight [name]` or `/socket:weight [name]`",
    outage: "Keys stay. With `auto_eject_hosts`, the ring or the `modula` table is rebuilt \
        without the server.",
    versions: &[
        VersionRange::read("0.2.4", "0.2.4").noting("As 0.4.1, without `crc32a`."),
        VersionRange::read("0.3.0", "0.4.1").noting(
            "As 0.5.0, but ketama reads past its buffer for a server name of more than about 80 \
             bytes, so such a name is refused.",
        ),
        VersionRange::run("0.5.0").noting("Through a live proxy."),
    ],
    options,
    create,
    candidates,
    formats: &[super::file::YAML],
    node_naming: NodeNaming::AsChosen,
    claims_server: |server| matches!(server, ServerSpec::Text(text) if text.trim().contains(' ')),
};

pub(super) fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement("hash", ValueKind::OneOf(hash_names)),
        OptionSpec::placement("distribution", ValueKind::OneOf(|| names(DISTRIBUTIONS))),
        OptionSpec::placement("hash_tag", ValueKind::Other("two characters")),
        OptionSpec::ejects("auto_eject_hosts"),
        OptionSpec::secret("redis_auth"),
    ];
    let inert = "listen timeout backlog client_connections redis tcpkeepalive redis_db preconnect \
        server_connections server_retry_timeout server_failure_limit servers reuseport";
    OptionSpec::list(&matter, inert)
}

fn candidates() -> Vec<Candidate> {
    let base = Candidate::of("twemproxy")
        .named()
        .ejecting_by("auto_eject_hosts");
    let mut all = Vec::new();
    for pool in [base.clone(), base.with("hash_tag", "{}")] {
        for distribution in ["ketama", "modula"] {
            let pool = pool.choosing("distribution", distribution, "ketama");
            let hashes = hash_names().into_iter();
            all.extend(hashes.map(|hash| pool.choosing("hash", hash, "fnv1a_64")));
        }
    }
    all
}

fn hash_names() -> Vec<&'static str> {
    names(&hashes(Char::NATIVE))
}
