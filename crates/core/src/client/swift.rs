//! OpenStack Swift's `MemcacheRing`: it stores a key as its MD5, on a ring of whole digests.

use std::collections::HashSet;

use shardhash_placement::{NO_SERVER, OtherHash, Placement};

use super::digest::{Digest, InHex};
use super::options::{Options, within};
use super::rings::PointLabel;
use super::spec::ValueKind;
use super::wide_ring::{KeyPlace, Wide, WideRing, sorted_points, wide_of};
use super::{
    Candidate, Client, ClientSpec, NodeNaming, OptionRole, OptionSpec, Pool, Storage, VersionRange,
};
use crate::server::{DEFAULT_PORT, parse_port, without_brackets};
use crate::value::Behaviors;
use crate::{Error, Result, Server, Value, limits};

const NAME: &str = "swift";
const TRIES: &str = "tries";
const USUAL_TRIES: u32 = 3;
const POINTS_A_SERVER: u32 = 50;

pub(super) static SPEC: ClientSpec = ClientSpec {
    name: NAME,
    rule: "OpenStack Swift stores a key as its MD5 in hexadecimal. Each server has 50 points on a \
        ring. The key skips the first point after its digest, and goes to the second.",
    traps: "A server is hashed as `memcache_servers` spells it, so `cache1` and `cache1:11211` \
        differ. A server that joins or leaves also moves keys between the others. `set_multi` and \
        `get_multi` put their keys on the server of their `server_key`.",
    server_syntax: "`host[:port]` or `[v6][:port]`, with commas between them",
    outage: "Each key goes to the next server along the ring, and gives up after `tries` servers \
        in all, which is 3 by default.",
    versions: &[
        VersionRange::read("2.25.2", "2.38.2").noting("2.25.2 was read, and is as 2.38.3."),
        VersionRange::run("2.38.3"),
    ],
    options,
    create: |_, _| {
        Box::new(Swift {
            options: Options::default(),
            tries: USUAL_TRIES,
        })
    },
    candidates: || {
        let by_host = Candidate {
            omits_usual_port: true,
            ..Candidate::of(NAME)
        };
        vec![Candidate::of(NAME), by_host.rarer()]
    },
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// Those of memcache.conf, and of the proxy's `[filter:cache]`.
fn options() -> Vec<OptionSpec> {
    let tries = OptionSpec::new(TRIES, OptionRole::Ejects, ValueKind::Number);
    let inert = "use memcache_servers memcache_max_connections max_connections connect_timeout \
        pool_timeout io_timeout tls_enabled tls_cafile tls_certfile tls_keyfile swift_dir \
        error_suppression_interval error_suppression_limit item_size_warning_threshold \
        memcache_serialization_support";
    OptionSpec::list(&[tries], inert)
}

static BY_DIGITS: KeyPlace = KeyPlace {
    of_many: |stored, places| {
        for (stored, place) in stored.iter().zip(places) {
            *place = place_of(stored);
        }
    },
    top: &TOP_DIGITS,
    reason: "the server of the second point above the key's MD5, or the next that is up",
};

static TOP_DIGITS: OtherHash = OtherHash {
    name: "the first 8 digits of the stored md5",
    function: |stored| place_of(stored)[0],
    many: None,
};

/// The number that a stored key spells. Any other text goes where Swift would put it as a key, so
/// that the probes by which placements are compared reach the whole ring.
fn place_of(stored: &[u8]) -> Wide {
    if !Digest::Md5.could_be(stored) {
        return wide_of(stored);
    }
    let append = |word: u32, &digit: &u8| word << 4 | u32::from((digit & 15) + 9 * (digit >> 6));
    std::array::from_fn(|word| stored[8 * word..][..8].iter().fold(0, append))
}

#[derive(Clone, Debug)]
struct Swift {
    options: Options,
    tries: u32,
}

/// A spelling other than `host:port` is hashed as it is, and so is kept as the server's name.
fn parse_address(spec: &str) -> Result<Server> {
    let (host, port) = match spec.rsplit_once(':').filter(|_| !spec.ends_with(']')) {
        Some((host, port)) => (host, parse_port(port)?),
        None => (spec, DEFAULT_PORT),
    };
    let bare = without_brackets(host);
    if bare.is_empty() || (bare == host && host.contains(':')) {
        return Err(Error::invalid("write host[:port] or [IPv6][:port]"));
    }
    let server = Server::new(bare, port, 1)?;
    match server.to_string() == spec {
        true => Ok(server),
        false => server.with_name(spec),
    }
}

impl Swift {
    /// Gives each point the server that a key just below it gets: the first that is up among the
    /// `tries` different ones that follow the point.
    fn pass_on(&self, points: &mut [(Wide, u32)], down: &[bool]) {
        let Some(start) = points.iter().position(|point| !down[point.1 as usize]) else {
            return points.iter_mut().for_each(|point| point.1 = NO_SERVER);
        };
        // Going backwards: the nearest point ahead that is up, and the servers down before it.
        let (mut up_at, mut up, mut passed) = (start, points[start].1, 0);
        let mut passed_before = vec![usize::MAX; down.len()];
        for at in (0..start).rev().chain((start..points.len()).rev()) {
            let taker = if passed < self.tries { up } else { NO_SERVER };
            let owner = std::mem::replace(&mut points[at].1, taker);
            if !down[owner as usize] {
                (up_at, up, passed) = (at, owner, 0);
            } else if std::mem::replace(&mut passed_before[owner as usize], up_at) != up_at {
                passed += 1;
            }
        }
    }
}

impl Client for Swift {
    fn parse_servers(&self, list: &str) -> Result<Vec<Server>> {
        let entries = list.split(',').map(str::trim).filter(|e| !e.is_empty());
        let servers: Result<Vec<_>> = entries
            .take(limits::SERVERS + 1)
            .map(parse_address)
            .collect();
        match servers? {
            none if none.is_empty() => Ok(vec![parse_address("")?]),
            servers => Ok(servers),
        }
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        if server.is_socket() {
            return Err(Error::invalid("Swift can't dial a socket; give host:port"));
        }
        match server.weight() {
            0 | 1 if server.port() == 0 => Ok(server.with_port(DEFAULT_PORT).with_weight(1)),
            0 | 1 => Ok(server.with_weight(1)),
            weight => Err(Error::invalid(format!(
                "Swift has no way to give a server the weight {weight}; leave it out"
            ))),
        }
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        self.options.set(NAME, &options(), given, |name, value| {
            if name == TRIES {
                self.tries = within(value, 1..=u32::MAX)?;
            }
            Ok(())
        })
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[(TRIES, USUAL_TRIES.into())])
    }

    fn storage(&self) -> Storage {
        Storage {
            digest: Some(Digest::Md5),
            ..Storage::default()
        }
    }

    fn compile(&self, pool: Pool) -> Placement {
        let mut seen = HashSet::new();
        let point_label = |(owner, server): (u32, &Server)| PointLabel {
            owner,
            text: server.name().map_or(server.to_string(), str::to_owned) + "-",
            count: POINTS_A_SERVER,
        };
        let labels = (0..).zip(pool.servers).map(point_label);
        let labels = Vec::from_iter(labels.filter(|label| seen.insert(label.text.clone())));
        let mut points = sorted_points(&labels);
        self.pass_on(&mut points, pool.down);
        Placement::by_formula(WideRing::new(points, &BY_DIGITS)).behind(InHex(Digest::Md5))
    }
}
