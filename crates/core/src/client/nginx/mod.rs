//! nginx's `hash` in an `upstream` block: the rules of Perl's two clients.

mod file;
mod server;
mod syntax;

use shardhash_placement::error::quoted;
use shardhash_placement::{CRC32, Failover, KeyHash, Placement, Point, Retry, Scratch, Table};

use super::advice::{Fix, Goal};
use super::options::Options;
use super::perl::{AddedHashes, all_points, buckets, short_crc};
use super::pool::append_weighed;
use super::rings::check_points;
use super::spec::ValueKind;
use super::storage::Escaping;
use super::{
    AddMode, Candidate, Client, ClientSpec, OptionSpec, Order, Pool, Storage, Version, VersionRange,
};
use crate::client::{NodeNaming, ServerList, UnpackedList};
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, ServerSpec, Value, limits};

pub(super) static SPEC: ClientSpec = ClientSpec {
    name: "nginx",
    rule: "`hash` takes 15 bits of the key's CRC-32, modulo a list that holds each server \
        `weight` times. With `consistent` it makes a ring from CRC-32.",
    traps: "The key is the value of the `hash` expression, before any escaping. A server is \
        hashed as typed, and its port is 80 if none is given. Without `consistent`, a name with \
        several addresses is several servers, so give the addresses.",
    server_syntax: "`host[:port]`, `[v6]:port` or `unix:/path`, then any of `weight=N`, `down`, \
        `backup` and the other parameters of `server`",
    outage: "It hashes the key again, or with `consistent` takes the next point. After 21 tries it \
        falls back to round-robin, and shardhash then names a server only if just one is up.",
    versions: &[
        VersionRange::read("1.14.0", "1.22.0").noting("As 1.22.1."),
        VersionRange::run("1.22.1").noting("Through a live server."),
        VersionRange::read("1.23.0", "1.31.5").noting("As 1.22.1."),
    ],
    options,
    create,
    candidates: || {
        let nginx = Candidate::of("nginx");
        vec![
            nginx.clone().ordered(Order::WeightedSlots).rarer(),
            nginx.with(CONSISTENT, true),
        ]
    },
    formats: &[file::CONF],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

const HASH: &str = "hash";
const CONSISTENT: &str = "consistent";

/// The variable from which `memcached_pass` takes its key.
const MEMCACHED_KEY: &str = "$memcached_key";

const POINTS_A_WEIGHT: u32 = 160;
const RETRIES: u32 = 20;

fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(
            HASH,
            ValueKind::Other("an expression, then perhaps consistent"),
        ),
        OptionSpec::placement(CONSISTENT, ValueKind::Flag),
    ];
    let inert = "keepalive keepalive_requests keepalive_time keepalive_timeout zone resolver \
        resolver_timeout ntlm queue";
    OptionSpec::list(&matter, inert)
}

#[derive(Clone, Debug)]
struct Nginx {
    options: Options,
    expression: String,
    is_consistent: bool,
    total_weight: f64,
}

fn create(_: Version, _: Char) -> Box<dyn Client> {
    Box::new(Nginx {
        options: Options::default(),
        expression: MEMCACHED_KEY.to_owned(),
        is_consistent: false,
        total_weight: 0.0,
    })
}

impl Nginx {
    fn check(&self, total_weight: f64) -> Result<()> {
        match self.is_consistent {
            true => check_points((total_weight * f64::from(POINTS_A_WEIGHT)) as u64),
            false => Ok(()),
        }
    }
}

/// The expression in the directive's arguments, and whether `consistent` follows it.
fn arguments(value: &Value) -> Result<(&str, bool)> {
    let text = value.text()?.trim().trim_end_matches(';');
    limits::check("bytes", text.len(), limits::NAMESPACE_BYTES)?;
    let (before, last) = text.rsplit_once(' ').unwrap_or(("", text));
    let (expression, is_consistent) = match (before, last) {
        ("", CONSISTENT) => (MEMCACHED_KEY, true),
        (_, CONSISTENT) => (before.trim(), true),
        _ => (text, false),
    };
    let is_quoted = expression.starts_with(['"', '\'']);
    if !expression.contains('$') || (!is_quoted && expression.contains(char::is_whitespace)) {
        return Err(Error::invalid(format!(
            "got {value}; give one expression with a variable in it, and then consistent or \
             nothing, as in \"{MEMCACHED_KEY} consistent\""
        )));
    }
    Ok((expression.trim_matches(['"', '\'']), is_consistent))
}

impl Client for Nginx {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![server::parse(spec)?])
    }

    fn unpack_list(&self, list: &[ServerSpec]) -> Result<Option<UnpackedList>> {
        let mut unpacked = UnpackedList::new(Vec::new(), list.to_vec());
        for spec in &mut unpacked.servers {
            if let ServerSpec::Text(text) = spec
                && let Some(plain) = server::without_down(text)
            {
                *text = plain;
                unpacked.down.push(spec.clone());
            }
        }
        Ok(Some(unpacked))
    }

    fn add_servers(&mut self, new: &[Server], _: AddMode, servers: &mut ServerList) -> Result<()> {
        self.total_weight = append_weighed(servers, self.total_weight, new, |sum| self.check(sum))?;
        Ok(())
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        let mut flag = None;
        self.options
            .set("nginx", &options(), given, |name, value| {
                match name {
                    HASH => {
                        let (expression, is_consistent) = arguments(value)?;
                        (self.expression, self.is_consistent) = (expression.into(), is_consistent);
                    }
                    CONSISTENT => flag = Some(value.flag()?),
                    _ => {}
                }
                Ok(())
            })?;
        self.is_consistent = flag.unwrap_or(self.is_consistent);
        self.check(self.total_weight)
    }

    fn behaviors(&self) -> Behaviors {
        let mut all = self.options.read_back(&[(HASH, MEMCACHED_KEY.into())]);
        all.retain(|(name, _)| name != CONSISTENT);
        all.push((CONSISTENT.to_owned(), self.is_consistent.into()));
        all
    }

    fn fixes_for(&self, goal: Goal) -> Option<Vec<Fix>> {
        let ring = || vec![(CONSISTENT.to_owned(), "true".to_owned())];
        matches!(goal, Goal::Ring).then(|| vec![ring()])
    }

    fn key_warning(&self, keys: &[&[u8]], _: bool) -> Option<String> {
        if keys.iter().any(|key| key.is_empty()) {
            return Some("nginx hashes no empty key: it takes the servers in turn".to_owned());
        }
        (self.expression.replace(['{', '}'], "") != MEMCACHED_KEY).then(|| {
            format!(
                "nginx hashes {}, which need not be the memcached key; an answer holds only for a \
                 key that is the whole value of that expression",
                quoted(&self.expression)
            )
        })
    }

    fn why_no_server(&self, _: &[Server]) -> String {
        "every server is a backup; list one that is not".to_owned()
    }

    fn storage(&self) -> Storage {
        Storage {
            escaping: Some(Escaping { escape, unescape }),
            ..Storage::default()
        }
    }

    fn ring_points(&self, server: &Server, count: u32) -> Option<Vec<u32>> {
        let points = || server::points(server).take(count as usize).collect();
        self.is_consistent.then(points)
    }

    fn compile(&self, pool: Pool) -> Placement {
        let (hash, table) = match self.is_consistent {
            true => {
                let count = |server: &Server| (server.weight() * POINTS_A_WEIGHT) as usize;
                let points = all_points(pool.servers, server::points, count);
                (KeyHash::Other(&CRC32), Table::ring(points))
            }
            false => (short_crc(), buckets(pool.servers)),
        };
        if !pool.any_down() {
            return Placement::new(hash, table);
        }
        let mut points = table.points();
        points.dedup_by_key(|point| point.value);
        let last_resort = last_resort(pool);
        let retries = Retries {
            points,
            last_resort,
        };
        Placement::failing_over(Failover::new(hash, table, pool.down, retries))
    }
}

#[derive(Debug)]
struct Retries {
    /// The ring, if there is one.
    points: Vec<Point>,
    last_resort: Option<u32>,
}

impl Retry for Retries {
    fn retry(&self, failover: &Failover, hashed: &[u8], hash: u32) -> Option<u32> {
        let found = match self.points.len() {
            0 => AddedHashes(RETRIES).retry(failover, hashed, hash),
            count => {
                let first = self.points.partition_point(|point| point.value < hash);
                let mut next = first + 1..=first + RETRIES as usize;
                next.find_map(|at| failover.if_up(self.points[at % count].owner))
            }
        };
        found.or(self.last_resort)
    }
}

/// The server that taking them in turn comes to, if there is only one. Backups come last.
fn last_resort(pool: Pool) -> Option<u32> {
    let mut up = pool.members(true);
    if up.iter().any(|(_, server)| !server::is_backup(server)) {
        up.retain(|(_, server)| !server::is_backup(server));
    }
    let &(index, first) = up.first()?;
    let is_alone = up
        .iter()
        .all(|(_, other)| other.address() == first.address());
    is_alone.then_some(index)
}

fn is_escaped(byte: u8) -> bool {
    byte <= b' ' || byte == b'%'
}

fn escape(key: &[u8]) -> Vec<u8> {
    let sent = |&byte: &u8| match is_escaped(byte) {
        true => format!("%{byte:02X}").into_bytes(),
        false => vec![byte],
    };
    key.iter().flat_map(sent).collect()
}

fn unescape(stored: &[u8]) -> Scratch {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let (mut key, mut rest) = (Scratch::new(), stored);
    while let [first, after @ ..] = rest {
        let coded = match rest {
            [b'%', high, low, ..] => digit(high).zip(digit(low)),
            _ => None,
        };
        let coded = coded.map(|(high, low)| (16 * high + low) as u8);
        let byte = coded.filter(|&byte| is_escaped(byte));
        key.push(byte.unwrap_or(*first));
        rest = if byte.is_some() { &after[2..] } else { after };
    }
    key
}
