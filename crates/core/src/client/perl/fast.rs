//! Cache::Memcached::Fast: Cache::Memcached's rule, or a ring of chained CRC-32s.

use shardhash_placement::{CRC32, CrcChain, KeyHash, Placement, Table};

use super::{all_points, buckets, chain, is_true, namespace, parse_address, parse_pair, short_crc};
use crate::client::advice::{Fix, Goal};
use crate::client::namespace::Namespace;
use crate::client::options::{Options, within};
use crate::client::rings::check_points;
use crate::client::spec::ValueKind;
use crate::client::{
    AddMode, Candidate, Client, ClientSpec, NodeNaming, OptionSpec, Order, Pool, ServerList,
    Storage, Version, VersionRange,
};
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, Value};

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: "perl-cache-memcached-fast",
    rule: "It follows Cache::Memcached, or with `ketama_points` makes a ring from CRC-32.",
    traps: "Its ketama is not libketama's: it is nginx's `consistent` when `ketama_points` is \
        160. `namespace` is hashed only with `hash_namespace`. A weight may have a fraction.",
    server_syntax: "`host:port`, `v6:port`, `/socket` or `[\"host:port\", weight]`",
    outage: "Keys stay.",
    versions: &[
        VersionRange::read("0.14", "0.27")
            .noting("As 0.28, by its list of changes. Earlier releases have another ring."),
        VersionRange::run("0.28"),
    ],
    options,
    create,
    candidates,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

const POINTS: &str = "ketama_points";

/// The number that its manual suggests.
const USUAL_POINTS: u32 = 150;

const HIGHEST: f64 = u32::MAX as f64;

fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(POINTS, ValueKind::Number),
        OptionSpec::prefix("namespace"),
        OptionSpec::placement("hash_namespace", ValueKind::Flag),
    ];
    let inert = "check_args close_on_error compress_algo compress_methods compress_ratio \
        compress_threshold connect_timeout failure_timeout io_timeout max_failures max_size \
        nowait select_timeout serialize_methods utf8";
    OptionSpec::list(&matter, inert)
}

fn candidates() -> Vec<Candidate> {
    let client = Candidate::of(SPEC.name).prefixed_by("namespace");
    vec![
        client.clone().ordered(Order::WeightedSlots).rarer(),
        client.with(POINTS, USUAL_POINTS),
        client.with(POINTS, 160),
        client.with(POINTS, 100).rarer(),
    ]
}

#[derive(Clone, Debug, Default)]
struct Fast {
    options: Options,
    points: u32,
    namespace: String,
    hashes_namespace: bool,
    total_weight: f64,
}

fn create(_: Version, _: Char) -> Box<dyn Client> {
    Box::<Fast>::default()
}

impl Client for Fast {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![parse_address(spec)?])
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        let (server, given) = parse_pair(fields)?;
        let weight = match given {
            Value::Float(weight) => Some(*weight),
            _ => given.digits()?.trim().parse().ok(),
        };
        let weight = weight.filter(|&weight| weight > 0.0 && weight <= HIGHEST);
        Ok(server.with_exact_weight(weight.ok_or_else(|| bad_weight(given))?))
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        match server.weight() {
            0 => Err(bad_weight(&0.into())),
            _ => Ok(server),
        }
    }

    fn add_servers(&mut self, new: &[Server], _: AddMode, servers: &mut ServerList) -> Result<()> {
        let weights = new.iter().map(Server::exact_weight);
        let total = weights.fold(self.total_weight, |sum, weight| sum + weight);
        check_points((f64::from(self.points) * total) as u64)?;
        self.total_weight = total;
        servers.extend_from_slice(new);
        Ok(())
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        self.options
            .set(SPEC.name, &options(), given, |name, value| {
                match name {
                    POINTS if value.is_nothing() => self.points = 0,
                    POINTS => self.points = within(value, 0..=u32::MAX)?,
                    "namespace" => self.namespace = namespace(value)?,
                    "hash_namespace" => self.hashes_namespace = is_true(value)?,
                    _ => {}
                }
                Ok(())
            })?;
        check_points((f64::from(self.points) * self.total_weight) as u64)
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[
            (POINTS, 0.into()),
            ("namespace", "".into()),
            ("hash_namespace", false.into()),
        ])
    }

    fn fixes_for(&self, goal: Goal) -> Option<Vec<Fix>> {
        let ring = || vec![(POINTS.to_owned(), USUAL_POINTS.to_string())];
        matches!(goal, Goal::Ring).then(|| vec![ring()])
    }

    fn why_no_server(&self, _: &[Server]) -> String {
        "the weights are so small that they round to nothing; give larger ones".to_owned()
    }

    fn storage(&self) -> Storage {
        Storage {
            prefix: self.namespace.clone().into(),
            prefix_is_hashed: self.hashes_namespace,
            ..Storage::default()
        }
    }

    fn ring_points(&self, server: &Server, count: u32) -> Option<Vec<u32>> {
        (self.points > 0).then(|| points(server).take(count as usize).collect())
    }

    fn compile(&self, pool: Pool) -> Placement {
        let count = |s: &Server| (f64::from(self.points) * s.exact_weight() + 0.5) as usize;
        let placement = match self.points {
            0 => Placement::new(short_crc(), list(pool.servers, self.total_weight)),
            _ => {
                let all = all_points(pool.servers, points, count);
                Placement::new(KeyHash::Other(&CRC32), Table::ring(all))
            }
        };
        match self.hashes_namespace && !self.namespace.is_empty() {
            true => placement.viewing(Namespace(self.namespace.clone())),
            false => placement,
        }
    }
}

fn bad_weight(weight: &Value) -> Error {
    Error::invalid(format!(
        "bad weight {weight}; use a number above 0, up to {HIGHEST}"
    ))
}

fn points(server: &Server) -> CrcChain {
    match server.name() {
        Some(typed) => {
            let (host, port) = typed.rsplit_once(':').unwrap_or((typed, ""));
            chain(host, port)
        }
        None if server.is_socket() => chain(server.host(), ""),
        None => chain(server.address().0, &server.port().to_string()),
    }
}

/// The client shares 32 bits out by weight, and scales a key's bucket up to them.
fn list(servers: &[Server], total: f64) -> Table {
    // Each later server can round a bound down by one, which counts only if a bucket is as narrow.
    let rounding_is_harmless = (servers.len() + 3) as f64 * total < HIGHEST;
    let is_whole = |server: &Server| server.exact_weight().fract() == 0.0;
    if rounding_is_harmless && servers.iter().all(is_whole) {
        return buckets(servers);
    }
    let length = match ((total + 0.5) as u32, servers.len()) {
        (_, 1) => return Table::Fixed(0),
        (0, _) => return Table::EMPTY,
        (length, _) => length,
    };
    let (mut bounds, mut so_far) = (Vec::<f64>::new(), 0.0);
    for weight in servers.iter().map(Server::exact_weight) {
        so_far += weight;
        let taken = weight / so_far;
        for bound in &mut bounds {
            *bound = f64::from((*bound - *bound * taken) as u32);
        }
        bounds.push(HIGHEST);
    }
    let owner = |crc: u32| {
        let place = (f64::from(crc % length) / total * HIGHEST + 0.5).trunc() + 1.0;
        (bounds.partition_point(|&bound| bound < place) % bounds.len()) as u32
    };
    Table::of_15_bits(owner)
}
