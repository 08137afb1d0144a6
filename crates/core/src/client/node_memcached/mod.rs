//! The `memcached` package for Node.js, whose ring is that of `hashring` 3.2.

mod address;
mod spec;

use address::{label, parse_address};
use shardhash_placement::{KeyHash, OtherHash, Placement, Point, Table};
pub(super) use spec::SPEC;
use spec::options;

use super::digest::Digest;
use super::namespace::Namespace;
use super::options::{Options, choose, namespace};
use super::pool::{Member, Pool, total_weight};
use super::rings::{PointLabel, for_each_chunk, md5_ring, points_of};
use super::spec::names;
use super::{AddMode, Client, Storage, Version};
use crate::client::ServerList;
use crate::server::{DEFAULT_PORT, parse_weight};
use crate::value::Behaviors;
use crate::{Char, Error, Hash, Result, Server, Value, limits};

/// The client heeds this spelling only while `compatibility` is turned off.
const MISSPELLED: &str = "compatiblity";

const KETAMA: &str = "ketama";

const ALGORITHMS: &[(&str, Digest)] = &[
    ("md5", Digest::Md5),
    ("sha1", Digest::Sha1),
    ("sha256", Digest::Sha256),
    ("sha384", Digest::Sha384),
    ("sha512", Digest::Sha512),
];

static SHA1: OtherHash = OtherHash {
    name: "sha1",
    function: |key| Digest::Sha1.words(key)[0],
    many: None,
};
static SHA256: OtherHash = OtherHash {
    name: "sha256",
    function: |key| Digest::Sha256.words(key)[0],
    many: None,
};
static SHA384: OtherHash = OtherHash {
    name: "sha384",
    function: |key| Digest::Sha384.words(key)[0],
    many: None,
};
static SHA512: OtherHash = OtherHash {
    name: "sha512",
    function: |key| Digest::Sha512.words(key)[0],
    many: None,
};

const DIGESTS_A_SERVER: u32 = 40;

/// The most `vnodes` that the servers may have between them.
const MOST_VNODES: usize = 1_000_000;

/// A key stands for the JavaScript string with that UTF-8; other bytes are hashed as they are.
/// A long key is placed by its whole text, although the client stores it under its MD5.
#[derive(Clone, Debug)]
struct NodeMemcached {
    options: Options,
    algorithm: Digest,
    compatibility: Option<String>,
    misspelled: Option<String>,
    namespace: String,
    removes: bool,
    has_spares: bool,
    vnodes: usize,
}

fn create(_: Version, _: Char) -> Box<dyn Client> {
    Box::new(NodeMemcached {
        options: Options::default(),
        algorithm: Digest::Md5,
        compatibility: Some(KETAMA.to_owned()),
        misspelled: None,
        namespace: String::new(),
        removes: false,
        has_spares: false,
        vnodes: 0,
    })
}

impl NodeMemcached {
    fn ring(&self, members: &[Member]) -> Table {
        let compatibility = self.compatibility.as_deref().or(self.misspelled.as_deref());
        let total = total_weight(members) as f64;
        let point_label = |&(owner, server): &Member| {
            let share = f64::from(server.weight()) / total;
            PointLabel {
                owner,
                text: label(server, compatibility == Some(KETAMA)) + "-",
                count: match server.vnodes() {
                    // Only another number than the usual one overrides the weight.
                    0 | DIGESTS_A_SERVER => {
                        (share * f64::from(DIGESTS_A_SERVER) * members.len() as f64) as u32
                    }
                    vnodes => vnodes,
                },
            }
        };
        let point_labels: Vec<PointLabel> = members.iter().map(point_label).collect();
        let words_used = match (compatibility, self.algorithm) {
            (Some("hash_ring"), _) => 3,
            (_, Digest::Md5) => return md5_ring(&point_labels),
            _ => 4,
        };
        let mut points = Vec::new();
        for_each_chunk(&point_labels, |texts, owners| {
            for (text, &owner) in texts.iter().zip(owners) {
                let words = self.algorithm.words(text).into_iter().take(words_used);
                points.extend(words.map(|value| Point { value, owner }));
            }
        });
        Table::ring(points)
    }
}

impl Client for NodeMemcached {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![parse_address(spec, 1)?])
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        let [address, weight] = fields else {
            return Err(Value::List(fields.to_vec()).wrong_type("an address and its weight"));
        };
        let number = |value: &Value| parse_weight(&value.digits()?);
        let Value::Map(settings) = weight else {
            return parse_address(address.text()?, number(weight)?);
        };
        let mut server = parse_address(address.text()?, 1)?;
        for (name, value) in settings {
            server = match name.as_str() {
                "weight" => server.with_weight(number(value)?),
                "vnodes" => server.with_vnodes(number(value).map_err(|e| e.within(name))?),
                _ => return Err(Error::unknown("setting", name, ["weight", "vnodes"])),
            };
        }
        Ok(server)
    }

    fn add_servers(&mut self, new: &[Server], _: AddMode, servers: &mut ServerList) -> Result<()> {
        let counts = new.iter().map(|server| server.vnodes() as usize);
        let vnodes = counts.fold(self.vnodes, usize::saturating_add);
        limits::check("vnodes", vnodes, MOST_VNODES)?;
        self.vnodes = vnodes;
        servers.extend_from_slice(new);
        Ok(())
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        let (host, port) = server.address();
        let port = match port {
            0 if !server.is_socket() => DEFAULT_PORT,
            _ => port,
        };
        // To the client, a weight of 0 is no weight given.
        let admitted =
            Server::new(host, port, server.weight().max(1))?.with_vnodes(server.vnodes());
        match server.name() {
            Some(name) => admitted.with_name(name),
            None => Ok(admitted),
        }
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        let apply = |name, value: &Value| {
            match name {
                "algorithm" if truthy_text(value)?.is_none() => self.algorithm = Digest::Md5,
                "algorithm" => self.algorithm = algorithm(value)?,
                "compatibility" => self.compatibility = truthy_text(value)?,
                MISSPELLED => self.misspelled = truthy_text(value)?,
                "namespace" => namespace(value)?.clone_into(&mut self.namespace),
                "remove" => self.removes = value.truthy()?,
                "failOverServers" => {
                    self.has_spares = value.list().is_ok_and(|list| !list.is_empty())
                }
                _ => {}
            }
            Ok(())
        };
        self.options.set("node-memcached", &options(), given, apply)
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[
            ("algorithm", ALGORITHMS[0].0.into()),
            ("compatibility", KETAMA.into()),
            ("namespace", "".into()),
        ])
    }

    fn storage(&self) -> Storage {
        let is_off = |value: &Value| value.truthy() == Ok(false);
        let compresses = !self.options.get("keyCompression").is_some_and(is_off);
        Storage {
            prefix: self.namespace.clone().into(),
            prefix_is_hashed: true,
            long_keys_as_md5: compresses.then_some(
                "they look like the MD5 that node-memcached stores for a long key; if they are the \
                 application's own keys, set keyCompression to false",
            ),
            ..Storage::default()
        }
    }

    fn mark(&mut self, server: &Server, _: bool) -> Result<()> {
        if self.removes && self.has_spares {
            return Err(Error::invalid(format!(
                "one of failOverServers would take over just the keys of {server}, which shardhash \
                 can't show; look keys up with no server down, and read that spare for {server}"
            )));
        }
        Ok(())
    }

    fn ring_points(&self, server: &Server, count: u32) -> Option<Vec<u32>> {
        let compatibility = self.compatibility.as_deref().or(self.misspelled.as_deref());
        let used = if compatibility == Some("hash_ring") {
            3
        } else {
            4
        };
        let text = label(server, compatibility == Some(KETAMA)) + "-";
        let words = |text: &[u8]| self.algorithm.words(text).into_iter().take(used);
        Some(points_of(text, count.div_ceil(used as u32), words))
    }

    fn compile(&self, pool: Pool) -> Placement {
        let hash = match self.algorithm {
            Digest::Md5 => KeyHash::library(Hash::Md5, Char::NATIVE),
            Digest::Sha1 => KeyHash::Other(&SHA1),
            Digest::Sha256 => KeyHash::Other(&SHA256),
            Digest::Sha384 => KeyHash::Other(&SHA384),
            Digest::Sha512 => KeyHash::Other(&SHA512),
        };
        let placement = Placement::new(hash, self.ring(&pool.members(self.removes)));
        match self.namespace.as_str() {
            "" => placement,
            namespace => placement.viewing(Namespace(namespace.to_owned())),
        }
    }
}

fn algorithm(value: &Value) -> Result<Digest> {
    choose("algorithm", ALGORITHMS, value).map_err(|_| {
        let known = names(ALGORITHMS).join(", ");
        Error::invalid(format!(
            "{value} is not followed, and none of {known} can stand in for it"
        ))
    })
}

/// The text, or nothing for a value that JavaScript takes for false.
fn truthy_text(value: &Value) -> Result<Option<String>> {
    match value {
        Value::Bool(false) | Value::Int(0) => Ok(None),
        _ if value.is_nothing() || *value == "false".into() => Ok(None),
        _ => Ok(Some(value.text()?.to_owned()).filter(|text| !text.is_empty())),
    }
}
