//! gomemcache's `ServerList`: the key's CRC-32 modulo the number of servers.

use shardhash_placement::{KeyHash, OtherHash, Placement, Table};

use super::options::Options;
use super::{Candidate, Client, ClientSpec, OptionSpec, Order, Pool, Version, VersionRange};
use crate::client::NodeNaming;
use crate::server::{parse_port, without_brackets};
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, Value};

pub(super) static SPEC: ClientSpec = ClientSpec {
    name: "gomemcache",
    rule: "It takes the CRC-32 of the key's first 256 bytes, modulo the number of servers.",
    traps: "It has no weights, so its users list a server twice.",
    server_syntax: "`host:port`, `[v6]:port` or `/socket`",
    outage: "Keys stay.",
    versions: &[VersionRange::run("0.0.0").noting(
        "It has no releases, so any of Go's pseudo-versions stands for this. Debian's \
             snapshot of 2014 is run, and the source was read up to April 2025.",
    )],
    options,
    create,
    candidates: || vec![Candidate::of("gomemcache").ordered(Order::Slots)],
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// The fields of `memcache.Client`.
fn options() -> Vec<OptionSpec> {
    OptionSpec::list(&[], "Timeout MaxIdleConns DialContext")
}

/// `PickServer` copies the key into a buffer of this size, and hashes what fits.
const HASHED_BYTES: usize = 256;

pub(super) static KEY_HASH: OtherHash = OtherHash {
    name: "crc32 of the first 256 bytes",
    function: |key| crc32fast::hash(&key[..key.len().min(HASHED_BYTES)]),
    many: Some(
        |keys, digests| match keys.iter().any(|key| key.len() > HASHED_BYTES) {
            true => (keys.iter().zip(digests)).for_each(|(key, to)| *to = (KEY_HASH.function)(key)),
            false => shardhash_placement::hash::crc32_many(keys, digests),
        },
    ),
};

#[derive(Clone, Debug, Default)]
struct Gomemcache(Options);

fn create(_: Version, _: Char) -> Box<dyn Client> {
    Box::<Gomemcache>::default()
}

pub(super) fn parse_address(spec: &str) -> Result<Server> {
    if spec.contains('/') {
        return Server::socket(spec, 1);
    }
    let is_one_host = |host: &str| without_brackets(host) != host || !host.contains(':');
    let (host, port) = spec
        .rsplit_once(':')
        .filter(|(host, _)| is_one_host(host))
        .ok_or_else(|| Error::invalid("write host:port, [IPv6]:port or /path/to/socket"))?;
    let host = match without_brackets(host) {
        "" => "localhost",
        host => host,
    };
    Server::new(host, parse_port(port)?, 1)
}

impl Client for Gomemcache {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![parse_address(spec)?])
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        super::address::unweighted("gomemcache", server)
    }

    fn set_behaviors(&mut self, list: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        self.0.set("gomemcache", &options(), list, |_, _| Ok(()))
    }

    fn behaviors(&self) -> Behaviors {
        self.0.read_back(&[])
    }

    fn compile(&self, pool: Pool) -> Placement {
        Placement::new(KeyHash::Other(&KEY_HASH), Table::modulo(pool.servers.len()))
    }
}
