//! One pool of twemproxy (nutcracker), with the keys and server lines of its YAML.

mod file;
mod spec;

use std::collections::HashSet;

use shardhash_placement::error::quoted;
use shardhash_placement::{CRC32, KeyHash, KeyView, OtherHash, Placement, Scratch, Table};

pub(super) use self::spec::SPEC;
use super::advice::Goal;
use super::options::{Options, choose};
use super::pool::{Pool, total_weight};
use super::rings::{PointLabel, ketama_digests, md5_points, md5_ring, short_label};
use super::{AddMode, Advice, Client, Version};
use crate::client::ServerList;
use crate::client::pool::random_table;
use crate::server::{DEFAULT_PORT, parse_port, parse_weight};
use crate::value::Behaviors;
use crate::{Char, Error, Hash, Result, Server, Value, limits, sort};

/// The longest label that twemproxy never cuts short while it makes points.
const LABEL_BYTES: usize = 261;

/// Before this release, a ring's text had room for [`OLD_TEXT_BYTES`], and a longer one was hashed
/// with whatever followed it in memory.
const LONG_LABELS_FROM: Version = Version(0, 5, 0);
const OLD_TEXT_BYTES: usize = 85;

const CRC32A_FROM: Version = Version(0, 3, 0);

/// twemproxy reads a weight into a C `int`.
const HEAVIEST: u32 = i32::MAX as u32;

#[derive(Clone, Copy, Debug)]
enum Distribution {
    Ketama,
    Modula,
    Random,
}

const DISTRIBUTIONS: &[(&str, Distribution)] = &[
    ("ketama", Distribution::Ketama),
    ("modula", Distribution::Modula),
    ("random", Distribution::Random),
];

#[derive(Clone, Debug)]
struct Twemproxy {
    version: Version,
    char: Char,
    options: Options,
    hash: KeyHash,
    distribution: Distribution,
    hash_tag: Option<[u8; 2]>,
    redis: bool,
    ejects: bool,
    /// The `servers` option, there when a whole pool is pasted in. The cluster must agree with it.
    listed: Option<Vec<Server>>,
    labels: HashSet<String>,
    longest_label: usize,
    total_weight: u32,
}

fn create(version: Version, char: Char) -> Box<dyn Client> {
    Box::new(Twemproxy {
        version,
        char,
        options: Options::default(),
        hash: KeyHash::library(Hash::Fnv1a64, char),
        distribution: Distribution::Ketama,
        hash_tag: None,
        redis: false,
        ejects: false,
        listed: None,
        labels: HashSet::new(),
        longest_label: 0,
        total_weight: 0,
    })
}

impl Twemproxy {
    fn check_labels(&self, longest: usize, servers: usize) -> Result<()> {
        // A text is the label, a dash and a number below 40 a server.
        let room = OLD_TEXT_BYTES - format!("-{}", 40 * servers).len();
        let has_ring = matches!(self.distribution, Distribution::Ketama);
        if self.version < LONG_LABELS_FROM && has_ring && longest > room {
            return Err(Error::invalid(format!(
                "before 0.5.0, twemproxy may hash stray memory with a server name of more than \
                 {room} bytes, and one has {longest}; where its keys go can't be told"
            )));
        }
        Ok(())
    }

    fn check_listed<'a>(&self, servers: impl Iterator<Item = &'a Server>) -> Result<()> {
        match &self.listed {
            Some(listed) if !listed.iter().eq(servers) => Err(Error::invalid(
                "the option \"servers\" differs from the cluster's servers; make both the list \
                 that the proxy has",
            )),
            _ => Ok(()),
        }
    }
}

impl Client for Twemproxy {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![parse_line(spec)?])
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        if !(1..=HEAVIEST).contains(&server.weight()) {
            return Err(Error::invalid(format!(
                "bad weight {}; use a whole number from 1 to {HEAVIEST}",
                server.weight()
            )));
        }
        if server.host().is_empty() || server.host().starts_with('[') {
            return Err(Error::invalid(format!(
                "bad host {}; give a name or an address, IPv6 without brackets",
                quoted(server.host())
            )));
        }
        limits::check("bytes of name", label(&server).len(), LABEL_BYTES)?;
        Ok(match server.port() {
            _ if server.is_socket() => server.with_port(0),
            0 => server.with_port(DEFAULT_PORT),
            _ => server,
        })
    }

    fn add_servers(&mut self, new: &[Server], _: AddMode, all: &mut ServerList) -> Result<()> {
        self.check_listed(all.in_any_order().iter().chain(new))?;
        let mut labels = HashSet::new();
        for label in new.iter().map(label) {
            if self.labels.contains(&label) || labels.contains(&label) {
                return Err(Error::invalid(format!(
                    "twemproxy refuses two servers named {}; give each a name of its own",
                    quoted(&label)
                )));
            }
            labels.insert(label);
        }
        let longest = labels
            .iter()
            .map(String::len)
            .fold(self.longest_label, usize::max);
        self.check_labels(longest, all.len() + new.len())?;
        self.total_weight = new
            .iter()
            .try_fold(self.total_weight, |sum, s| sum.checked_add(s.weight()))
            .ok_or_else(|| {
                Error::invalid("the weights add up to more than 4294967295; use smaller ones")
            })?;
        self.longest_label = longest;
        self.labels.extend(labels);
        all.extend_from_slice(new);
        Ok(())
    }

    fn set_behaviors(&mut self, list: &[(String, Value)], servers: &mut [Server]) -> Result<()> {
        self.options
            .set("twemproxy", &spec::options(), list, |name, value| {
                match name {
                    "hash" if self.version < CRC32A_FROM && *value == "crc32a".into() => {
                        return Err(Error::invalid("crc32a came in 0.3.0; check the version"));
                    }
                    "hash" => self.hash = choose(name, &hashes(self.char), value)?,
                    "distribution" => self.distribution = choose(name, DISTRIBUTIONS, value)?,
                    "hash_tag" => {
                        let wrong = |_| value.wrong_type("two ASCII characters, such as \"{}\"");
                        self.hash_tag = Some(value.bytes()?.try_into().map_err(wrong)?);
                    }
                    "auto_eject_hosts" => self.ejects = value.flag()?,
                    "redis" => self.redis = value.flag()?,
                    "servers" => {
                        let lines = value.list()?.iter().map(|line| parse_line(line.text()?));
                        self.listed = Some(lines.collect::<Result<_>>()?);
                    }
                    _ => {}
                }
                Ok(())
            })?;
        if servers.is_empty() {
            return Ok(());
        }
        self.check_labels(self.longest_label, servers.len())?;
        self.check_listed(servers.iter())
    }

    fn behaviors(&self) -> Behaviors {
        self.options.read_back(&[
            ("hash", "fnv1a_64".into()),
            ("distribution", "ketama".into()),
        ])
    }

    fn advice(&self, _: &[Server]) -> Vec<Advice> {
        const TIMER: &str = "server_retry_timeout";
        let timer = self.options.get(TIMER).filter(|_| self.ejects);
        Vec::from_iter(timer.and_then(|time| Advice::of_retry_timer(TIMER, time, 1000)))
    }

    fn warnings(&self, servers: &[Server]) -> Vec<Advice> {
        let is_random = matches!(self.distribution, Distribution::Random);
        let advice = || Advice::of_chance(servers, SPEC.likely_fixes(Goal::Ring));
        Vec::from_iter(is_random.then(advice).flatten())
    }

    fn ring_points(&self, server: &Server, count: u32) -> Option<Vec<u32>> {
        let is_ring = matches!(self.distribution, Distribution::Ketama);
        is_ring.then(|| md5_points(label(server) + "-", count))
    }

    fn compile(&self, pool: Pool) -> Placement {
        let members = pool.members(self.ejects);
        let total_weight = total_weight(&members);
        let mut sorted: Vec<_> = members.iter().map(|&(i, s)| (label(s), i, s)).collect();
        sort::by(&mut sorted, |(a, ..), (b, ..)| {
            (a.len(), a).cmp(&(b.len(), b))
        });
        let sorted = sorted.into_iter();
        let table = match self.distribution {
            Distribution::Ketama => {
                let point_labels = sorted.map(|(label, owner, server)| PointLabel {
                    owner,
                    text: label + "-",
                    count: ketama_digests(server.weight(), total_weight, members.len()),
                });
                md5_ring(&point_labels.collect::<Vec<_>>())
            }
            Distribution::Modula => Table::buckets(sorted.map(|(_, i, s)| (i, s.weight()))),
            Distribution::Random => random_table(members.iter().map(|member| member.0)),
        };
        let placement = Placement::new(self.hash.clone(), table);
        // Only Redis has an empty key, so a plain memcached pool needn't look for one.
        if self.hash_tag.is_some() || self.redis {
            placement.viewing(HashedPart(self.hash_tag))
        } else {
            placement
        }
    }
}

/// Reads `host:port:weight [name]` or `/path:weight [name]`, from the right as twemproxy does.
fn parse_line(line: &str) -> Result<Server> {
    let syntax = || Error::invalid("write host:port:weight or /path:weight, then any name");
    let (rest, name) = line.trim().rsplit_once(' ').unzip();
    let rest = rest.unwrap_or(line.trim());
    let (address, weight) = rest.rsplit_once(':').ok_or_else(syntax)?;
    if rest.contains(' ') && !rest.starts_with('/') {
        return Err(syntax());
    }
    let (server, typed_label) = if address.starts_with('/') {
        if address.contains(':') {
            return Err(syntax());
        }
        (Server::socket(address, parse_weight(weight)?)?, None)
    } else {
        let (host, digits) = address.rsplit_once(':').ok_or_else(syntax)?;
        let port = parse_port(digits)?;
        if port == 0 {
            return Err(Error::invalid("bad port 0; use one from 1 to 65535"));
        }
        // The port is hashed as typed, leading zeros included.
        let differs = port != DEFAULT_PORT && digits != port.to_string();
        let server = Server::new(host, port, parse_weight(weight)?)?;
        (server, differs.then_some(address))
    };
    match name.or(typed_label) {
        Some(name) => server.with_name(name),
        None => Ok(server),
    }
}

/// What a server is sorted and hashed by. A socket's path keeps the colon that follows it.
fn label(server: &Server) -> String {
    match server.name() {
        Some(name) => name.to_owned(),
        None if server.is_socket() => format!("{}:", server.host()),
        None => short_label(server),
    }
}

/// What lies between the first pair of tag characters, if anything does; else the whole key.
#[derive(Debug, PartialEq)]
struct HashedPart(Option<[u8; 2]>);

impl KeyView for HashedPart {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        let tagged = self.0.and_then(|[open, close]| {
            let rest = &key[memchr::memchr(open, key)? + 1..];
            Some(&rest[..memchr::memchr(close, rest)?])
        });
        to.extend_from_slice(tagged.filter(|tag| !tag.is_empty()).unwrap_or(key));
        !key.is_empty()
    }
}

fn hashes(char: Char) -> [(&'static str, KeyHash); 12] {
    let library = |hash| KeyHash::library(hash, char);
    [
        ("one_at_a_time", library(Hash::Default)),
        ("md5", library(Hash::Md5)),
        ("crc16", KeyHash::Other(&CRC16)),
        ("crc32", library(Hash::Crc)),
        ("crc32a", KeyHash::Other(&CRC32)),
        ("fnv1_64", library(Hash::Fnv1_64)),
        ("fnv1a_64", library(Hash::Fnv1a64)),
        ("fnv1_32", library(Hash::Fnv1_32)),
        ("fnv1a_32", library(Hash::Fnv1a32)),
        ("hsieh", library(Hash::Hsieh)),
        ("murmur", library(Hash::Murmur)),
        ("jenkins", library(Hash::Jenkins)),
    ]
}

/// CRC-16/XMODEM in a 32-bit register, whose upper half keeps the bytes that were shifted out.
static CRC16: OtherHash = OtherHash {
    name: "crc16",
    function: |key| {
        key.iter().fold(0, |register: u32, &byte| {
            // One byte's remainder by x^16 + x^12 + x^5 + 1, in closed form.
            let top = (register >> 8) as u8 ^ byte;
            let quotient = u16::from(top ^ (top >> 4));
            (register << 8) ^ u32::from((quotient << 12) ^ (quotient << 5) ^ quotient)
        })
    },
    many: None,
};
