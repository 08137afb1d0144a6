//! The caches of Loki, Mimir, Thanos, Cortex and Tempo: jump hashing over the sorted addresses.

mod addresses;
mod natural;

use std::collections::HashMap;

use shardhash_placement::error::quoted;
use shardhash_placement::{Jump, KeyHash, KeyView, Placement, Scratch, Table, WideHash};

use self::addresses::Addresses;
use super::options::Options;
use super::pool::{first_listings, listing_counts};
use super::spec::ValueKind;
use super::{
    AddMode, Advice, Candidate, Client, ClientSpec, OptionSpec, Pool, Storage, VersionRange,
    address, gomemcache,
};
use crate::client::{NodeNaming, ServerList};
use crate::value::Behaviors;
use crate::{Error, Result, Server, Value, limits, sort};

const NAME: &str = "grafana";
const CONSISTENT: &str = "consistent_hash";
const VERSION: &str = "version";
const ADDRESSES: &str = "addresses";

/// The blocks that hold a memcached client's fields, in one product or another.
const BLOCKS: [&str; 5] = [
    "memcached",
    "memcached_client",
    "config",
    "background",
    "set_async_circuit_breaker_config",
];

pub(super) static SPEC: ClientSpec = ClientSpec {
    name: NAME,
    rule: "Also called `loki`, `mimir`, `thanos`, `cortex` and `tempo`. It sorts the addresses in \
        natural order, and takes the jump hash of the key's XXH64.",
    traps: "The order of the list never matters. An address that doesn't sort last shifts those \
        after it, as a pod's new IP address can. An address that you give twice gets two shares. \
        The product drops an entry that its `addresses` setting repeats, so give such an address \
        once. Before September 2026, Tempo's `consistent_hash` defaults to false.",
    server_syntax: "`host:port`, `[v6]:port` or `/socket`, with commas between them; not `dns+…`",
    outage: "Keys stay, until service discovery drops the address.",
    versions: &[VersionRange::recorded("0.0.0", "0.0.0").noting(
        "The products' releases are not told apart. The selectors of dskit (0682988), which is \
         Mimir's, and of Thanos (e103a81) were recorded. Loki's, Cortex's and Tempo's, \
         `consistent_hash` and `version` were read.",
    )],
    options,
    create: |_, _| Box::<Grafana>::default(),
    candidates: || {
        let usual = Candidate::of(NAME);
        vec![usual.clone(), usual.with(CONSISTENT, false).rarer()]
    },
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// The fields of the products' blocks for a memcached client, and the number of a versioned cache.
fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(CONSISTENT, ValueKind::Flag),
        OptionSpec::placement(VERSION, ValueKind::Number),
    ];
    let inert = "timeout connect_timeout max_idle_conns max_idle_connections max_item_size \
        min_idle_connections_headroom_percentage max_async_concurrency max_async_buffer_size \
        max_get_multi_concurrency max_get_multi_batch_size update_interval \
        dns_provider_update_interval addresses_lookup_period addresses_lookup_pool_size \
        circuit_breaker_consecutive_failures circuit_breaker_timeout circuit_breaker_interval \
        tls_enabled tls_cert_path tls_key_path tls_ca_path tls_server_name \
        tls_insecure_skip_verify tls_cipher_suites tls_min_version addresses host service \
        auto_discovery batch_size parallelism expiration ttl default_validity enabled_items roles \
        type backend read_buffer_size_bytes write_buffer_size_bytes \
        min_idle_conns_headroom_percentage writeback_goroutines writeback_buffer \
        writeback_size_limit store_probability enabled half_open_max_requests open_duration \
        min_requests consecutive_failures failure_percent";
    OptionSpec::list(&matter, inert)
}

/// Takes an option, a whole block, or a block's field under a dotted name. No block is passed over
/// whole, since `consistent_hash` may be in it.
fn push_fields(fields: &mut Behaviors, mut name: &str, value: &Value) {
    while let Some((_, field)) = name.split_once('.').filter(|(b, _)| BLOCKS.contains(b)) {
        name = field;
    }
    match value {
        Value::Map(block) if BLOCKS.contains(&name) => {
            (block.iter()).for_each(|(name, value)| push_fields(fields, name, value));
        }
        Value::None if BLOCKS.contains(&name) => {}
        _ => fields.push((name.to_owned(), value.clone())),
    }
}

/// What dskit's versioned cache puts before each key.
#[derive(Clone, Debug, PartialEq)]
struct Versioned(String);

impl KeyView for Versioned {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        to.extend_from_slice(self.0.as_bytes());
        to.extend_from_slice(key);
        true
    }
}

#[derive(Clone, Debug, Default)]
struct Grafana {
    options: Options,
    /// Loki's other mode: gomemcache's rule, over the addresses in byte order.
    is_modulo: bool,
    versioned: Option<Versioned>,
    /// Each server under its [`natural::plain`] address.
    listed: HashMap<Vec<u8>, Server>,
    addresses: Addresses,
}

impl Grafana {
    /// The servers' indexes in the client's order.
    fn sorted(&self, servers: &[Server]) -> Vec<u32> {
        let addresses: Vec<String> = servers.iter().map(Server::to_string).collect();
        let compare = if self.is_modulo {
            str::cmp
        } else {
            natural::compare
        };
        let mut owners = first_listings(servers);
        sort::by(&mut owners, |&a, &b| {
            compare(&addresses[a as usize], &addresses[b as usize])
        });
        owners
    }
}

/// Refuses an address that stands for whatever DNS answers.
fn check_not_discovered(address: &str) -> Result<()> {
    let Some((kind, name)) = address.split_once('+') else {
        return Ok(());
    };
    let fix = match kind {
        "dns" => "each IP address of that name's A and AAAA records, as ip:port",
        "dnssrv" => "the IP address of each target of that name's SRV records, as ip:port",
        "dnssrvnoa" => "each target of that name's SRV records, as host:port and not by IP address",
        _ => return Ok(()),
    };
    Err(Error::invalid(format!(
        "{kind}+ stands for the servers that DNS gives for {}, and shardhash never asks DNS; \
         list {fix}",
        quoted(name)
    )))
}

impl Client for Grafana {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        let parse = |entry: &str| {
            check_not_discovered(entry.trim())?;
            gomemcache::parse_address(entry.trim())
        };
        spec.split(',')
            .take(limits::SERVERS + 1)
            .map(parse)
            .collect()
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        check_not_discovered(server.host())?;
        address::unweighted(NAME, server)
    }

    fn add_servers(&mut self, new: &[Server], _: AddMode, servers: &mut ServerList) -> Result<()> {
        let mut added = HashMap::new();
        for server in new {
            let plain = natural::plain(&server.to_string())?;
            let twin = self.listed.get(&plain).or(added.get(&plain));
            if let Some(twin) = twin.filter(|twin| twin.address() != server.address()) {
                return Err(Error::invalid(format!(
                    "{twin} and {server} differ only in leading zeros, so the client has no \
                     certain order for them; give one another name"
                )));
            }
            added.insert(plain, server.clone());
        }
        self.listed.extend(added);
        servers.extend_from_slice(new);
        Ok(())
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        let mut fields = Behaviors::new();
        (given.iter()).for_each(|(name, value)| push_fields(&mut fields, name, value));
        self.options.set(NAME, &options(), &fields, |name, value| {
            match name {
                ADDRESSES => self.addresses = Addresses::of(value),
                "type" | "backend" if !value.text()?.eq_ignore_ascii_case("memcached") => {
                    let cause = format!("got {value}; give the block of a memcached cache");
                    return Err(Error::invalid(cause));
                }
                CONSISTENT => self.is_modulo = !value.flag()?,
                VERSION if value.is_nothing() => self.versioned = None,
                VERSION => match value.int()? {
                    ..0 => return Err(Error::invalid(format!("got {value}; give 0 or more"))),
                    number => self.versioned = Some(Versioned(format!("{number}@"))),
                },
                _ => {}
            }
            Ok(())
        })
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[(CONSISTENT, true.into())])
    }

    fn warnings(&self, servers: &[Server]) -> Vec<Advice> {
        // Under Auto Discovery the addresses are endpoints, and not the servers.
        let discovers = self.options.get("auto_discovery").map(Value::flag) == Some(Ok(true));
        Vec::from_iter(self.addresses.doubt(servers).filter(|_| !discovers))
    }

    fn weights(&self, servers: &[Server]) -> Option<Vec<f64>> {
        Some(listing_counts(servers))
    }

    fn storage(&self) -> Storage {
        Storage {
            prefix: self.versioned.clone().map_or(Vec::new(), |v| v.0.into()),
            prefix_is_hashed: true,
            ..Storage::default()
        }
    }

    fn compile(&self, pool: Pool) -> Placement {
        let owners = self.sorted(pool.servers);
        let placement = if self.is_modulo {
            let table = Table::buckets(owners.into_iter().map(|owner| (owner, 1)));
            Placement::new(KeyHash::Other(&gomemcache::KEY_HASH), table)
        } else {
            let hash = WideHash::Xxh64;
            Placement::by_formula(Jump { hash, owners })
        };
        match &self.versioned {
            Some(versioned) => placement.viewing(versioned.clone()),
            None => placement,
        }
    }
}
