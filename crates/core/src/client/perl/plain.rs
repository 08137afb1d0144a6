//! Cache::Memcached: 15 bits of the key's CRC-32, modulo a list with each server `weight` times.

use shardhash_placement::{Failover, Placement};

use super::{AddedHashes, buckets, is_true, namespace, parse_address, parse_pair, short_crc};
use crate::client::options::Options;
use crate::client::{
    Candidate, Client, ClientSpec, NodeNaming, OptionSpec, Order, Pool, Storage, Version,
    VersionRange,
};
use crate::server::parse_weight;
use crate::value::Behaviors;
use crate::{Char, Result, Server, Value};

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: "perl-cache-memcached",
    rule: "It takes 15 bits of the key's CRC-32, modulo a list that holds each server \
        `weight` times.",
    traps: "`namespace` is stored but not hashed. shardhash takes no key that brings its own \
        hash, as `[hash, key]` does. The client fails if its only server has a weight.",
    server_syntax: "`host:port`, `[v6]:port`, `/socket` or `[\"host:port\", weight]`",
    outage: "It hashes the key again, and a write gives up after 20 tries in all, or at once \
        with `no_rehash`.",
    versions: &[VersionRange::run("1.30")],
    options,
    create,
    candidates: || {
        let client = Candidate::of("perl-cache-memcached").prefixed_by("namespace");
        vec![client.ordered(Order::WeightedSlots).rarer()]
    },
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

const RETRIES: u32 = 19;

fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::prefix("namespace"),
        OptionSpec::ejects("no_rehash"),
    ];
    let inert = "debug pref_ip compress_threshold stat_callback readonly parser_class \
        connect_timeout select_timeout";
    OptionSpec::list(&matter, inert)
}

#[derive(Clone, Debug, Default)]
struct CacheMemcached {
    options: Options,
    namespace: String,
    no_rehash: bool,
}

fn create(_: Version, _: Char) -> Box<dyn Client> {
    Box::<CacheMemcached>::default()
}

impl Client for CacheMemcached {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![parse_address(spec)?])
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        let (server, weight) = parse_pair(fields)?;
        Ok(server.with_weight(parse_weight(&weight.digits()?)?))
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        self.options
            .set(SPEC.name, &options(), given, |name, value| {
                match name {
                    "namespace" => self.namespace = namespace(value)?,
                    "no_rehash" => self.no_rehash = is_true(value)?,
                    _ => {}
                }
                Ok(())
            })
    }

    fn behaviors(&self) -> Behaviors {
        self.options
            .read_back(&[("namespace", "".into()), ("no_rehash", false.into())])
    }

    fn storage(&self) -> Storage {
        // Perl takes "0" for false, and so for no namespace.
        let prefix = if self.namespace == "0" {
            ""
        } else {
            &self.namespace
        };
        Storage {
            prefix: prefix.into(),
            ..Storage::default()
        }
    }

    fn compile(&self, pool: Pool) -> Placement {
        let (hash, table) = (short_crc(), buckets(pool.servers));
        let retry = AddedHashes(if self.no_rehash { 0 } else { RETRIES });
        match pool.any_down() {
            true => Placement::failing_over(Failover::new(hash, table, pool.down, retry)),
            false => Placement::new(hash, table),
        }
    }
}
