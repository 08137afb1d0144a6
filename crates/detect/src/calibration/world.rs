//! One simulated cluster: what is true of it, and what detect is told.

use std::collections::HashSet;
use std::fmt;

use fastrand::Rng;
use shardhash_core::client::{CLIENTS, Candidate};
use shardhash_core::{Char, Server};

use super::keys::Shape;
use super::strangers::Stranger;
use crate::sample::{Held, Sample};
use crate::{DEFAULT_SAMPLE, Findings, Settings, TableKind, catalog, infer};

const FRESH_KEYS: usize = 5000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Plain,
    Weighted,
    Resized,
    SecretNames,
    OtherHosts,
    OneOtherHost,
    UnknownClient,
    ServerLeftOut,
}

impl Kind {
    /// Half are knowable, apart from the last.
    #[rustfmt::skip]
    const IN_TURN: [Self; 15] = [
        Self::Plain, Self::SecretNames, Self::Weighted, Self::OtherHosts, Self::Plain, Self::UnknownClient,
        Self::Resized, Self::OneOtherHost, Self::Plain, Self::SecretNames, Self::Weighted,
        Self::UnknownClient, Self::Plain, Self::OtherHosts, Self::ServerLeftOut,
    ];

    pub(super) fn is_knowable(self) -> bool {
        matches!(self, Self::Plain | Self::Weighted | Self::Resized)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Plain => "Equal weights",
            Self::Weighted => "Weights that were not given",
            Self::Resized => "A server added or removed lately",
            Self::SecretNames => "Names that were not given",
            Self::OtherHosts => "Every host spelled another way",
            Self::OneOtherHost => "One host spelled another way",
            Self::UnknownClient => "An unknown client",
            Self::ServerLeftOut => "A server left out",
        })
    }
}

/// Who places the keys. `holders` are its servers' positions in what detect is given.
struct Writer {
    settings: Settings,
    stranger: Option<Stranger>,
    holders: Vec<usize>,
}

impl Writer {
    fn holder(&self, key: &str) -> usize {
        self.holders[match &self.stranger {
            Some(stranger) => stranger.index(key.as_bytes()),
            None => self.settings.cluster.index(key).unwrap(),
        }]
    }
}

pub(super) struct World {
    seed: u64,
    pub(super) kind: Kind,
    pub(super) given: Vec<Server>,
    pub(super) keys: usize,
    shape: Shape,
    writer: Writer,
    held: Vec<Vec<Held>>,
}

impl World {
    pub(super) fn new(seed: u64, most_keys: usize) -> Self {
        let mut random = Rng::with_seed(seed);
        let kind = Kind::IN_TURN[seed as usize % Kind::IN_TURN.len()];
        let between = |random: &mut Rng, low: f64, high: f64| {
            (low * (high / low).powf(random.f64())) as usize
        };
        let fewest = if matches!(kind, Kind::Resized | Kind::ServerLeftOut) {
            3.0
        } else {
            2.0
        };
        let servers = between(&mut random, fewest, (most_keys / 1000 + 1) as f64);
        let keys = match random.u8(..3) {
            0 => 1000 * servers,
            _ => between(&mut random, 50.0, most_keys as f64),
        };
        let (block, port) = (random.u8(1..), [11211, 11212][random.usize(..2)]);
        let server = |at| Server::new(&format!("127.{block}.0.{at}"), port, 1).unwrap();
        let mut given: Vec<Server> = (1..=servers).map(server).collect();
        let shape = Shape::ALL[random.usize(..Shape::ALL.len())];
        let (writer, earlier) = loop {
            if let Some(writers) = writers(kind, &given, &mut random) {
                break writers;
            }
        };

        let mut held = vec![Vec::new(); servers];
        let new_share = if earlier.is_some() {
            0.2 + 0.7 * random.f64()
        } else {
            1.0
        };
        for key in shape.keys(keys, &mut random) {
            let (by, idle) = match earlier.as_ref().filter(|_| random.f64() > new_share) {
                Some(earlier) => (earlier, random.u32(3600..7200)),
                None => (&writer, random.u32(..3600)),
            };
            let stored = [&by.settings.prefix, key.as_bytes()].concat().into();
            held[by.holder(&key)].push(Held {
                key: stored,
                idle: Some(idle),
                cas: 0,
            });
        }
        for keys in &mut held {
            random.shuffle(keys);
            keys.truncate(DEFAULT_SAMPLE as usize);
        }
        if kind == Kind::ServerLeftOut {
            given.pop();
            held.pop();
        }
        Self {
            seed,
            kind,
            given,
            keys,
            shape,
            writer,
            held,
        }
    }

    pub(super) fn detect(&self) -> Findings {
        let aliases = vec![Default::default(); self.given.len()];
        infer(&self.given, &[], aliases, &self.held, &mut || Ok(())).unwrap()
    }

    /// The share of fresh keys, of the other shapes, that `found` places wrongly.
    pub(super) fn error_of(&self, found: &Settings) -> f64 {
        let mut random = Rng::with_seed(!self.seed);
        let others = Shape::ALL
            .into_iter()
            .filter(|&s| s != self.shape && !s.counts_up());
        let shape = random.choice(others.collect::<Vec<_>>()).unwrap();
        let is_wrong = |key: &&String| {
            let stored = [&self.writer.settings.prefix, key.as_bytes()].concat();
            let ours = stored
                .strip_prefix(&found.prefix[..])
                .map(|key| found.cluster.locate(key).unwrap());
            ours.map(Server::address) != Some(self.given[self.writer.holder(key)].address())
        };
        shape
            .keys(FRESH_KEYS, &mut random)
            .iter()
            .filter(is_wrong)
            .count() as f64
            / FRESH_KEYS as f64
    }

    /// Whether the keys' own hash and table are those of `shape`. An unknown client may pass for any.
    pub(super) fn has_shape(&self, shape: crate::Shape) -> bool {
        let placement = self.writer.settings.cluster.placement();
        let hashes = catalog::hashes(&catalog::entries(&[]));
        let named = hashes
            .iter()
            .find(|hash| hash.name() == shape.hash)
            .unwrap();
        let Some(own) = placement
            .key_hash()
            .filter(|_| self.writer.stranger.is_none())
        else {
            return self.writer.stranger.is_some();
        };
        let keys = Shape::Hex.keys(200, &mut Rng::with_seed(0));
        let pairs = keys
            .iter()
            .map(|key| (own.digest(key.as_bytes()), named.digest(key.as_bytes())));
        if placement.ring().is_some() {
            return shape.table == TableKind::Ring && pairs.into_iter().all(|(a, b)| a == b);
        }
        // Under a modulo, hashes that differ only by the order of the list are as good as one.
        let length = placement.modulus().unwrap_or(self.given.len() as u32);
        let rests: HashSet<_> = pairs.map(|(a, b)| (a % length, b % length)).collect();
        shape.table == TableKind::Modulo
            && (placement.modulus().is_none() || rests.len() <= length as usize)
    }

    /// Judged from the truth, and not from what detect says: whether the keys leave a good part of
    /// the ring untried, are nearly all on one server, or under a weak modulo have one length or
    /// one sign of Java's hash.
    pub(super) fn keys_cannot_tell(&self) -> bool {
        let (placement, sample) = (
            self.writer.settings.cluster.placement(),
            Sample::new(&self.held),
        );
        if sample
            .sizes()
            .iter()
            .any(|&size| size as f64 > 0.9 * sample.keys.len() as f64)
        {
            return true;
        }
        let keys = sample.behind(&self.writer.settings.prefix).1;
        let Some(mut hashes) = placement.hashes(&keys).filter(|_| self.shape.counts_up()) else {
            return false;
        };
        if placement.ring().is_none() {
            let slots = placement.modulus().unwrap_or(self.given.len() as u32);
            let name = placement.key_hash().unwrap().name().to_lowercase();
            let in_java = |key: &[u8]| {
                let step = |hash: i32, &byte| hash.wrapping_mul(31).wrapping_add(i32::from(byte));
                key.iter().fold(0, step)
            };
            let is_negative = in_java(keys[0]) < 0;
            let is_javas = |(key, hash): (&&[u8], &u32)| {
                let java = in_java(key);
                (java < 0) == is_negative && [java as u32, java.unsigned_abs()].contains(hash)
            };
            if keys.iter().zip(&hashes).all(is_javas) {
                return true;
            }
            let is_weak = ["fnv", "crc", "native"]
                .iter()
                .any(|weak| name.contains(weak));
            return is_weak
                && slots.is_multiple_of(2)
                && keys.iter().all(|key| key.len() == keys[0].len());
        }
        hashes.sort_unstable();
        let spacing = f64::from(u32::MAX) / hashes.len() as f64;
        let gaps = hashes
            .iter()
            .zip(hashes.iter().cycle().skip(1))
            .map(|(a, b)| f64::from(b.wrapping_sub(*a)));
        // Random keys leave 0.05% of the ring in gaps of ten times their spacing.
        gaps.filter(|gap| *gap > 10.0 * spacing).sum::<f64>() > 0.1 * f64::from(u32::MAX)
    }
}

/// The writer, and the one before a resize. `None` if the client drawn doesn't suit the `kind`.
fn writers(kind: Kind, given: &[Server], random: &mut Rng) -> Option<(Writer, Option<Writer>)> {
    let candidates = (random.choice(CLIENTS)?.candidates)();
    // Half have a client's usual settings, and half any that it has.
    let usual = if random.bool() {
        candidates.len().min(3)
    } else {
        candidates.len()
    };
    let candidate: &Candidate = random.choice(&candidates[..usual])?;
    let prefix: &[u8] = match candidate.prefix_setting {
        Some(_) if random.u8(..4) == 0 => [&b"app:"[..], b"shop.v2."][random.usize(..2)],
        _ => candidate.usual_prefix,
    };
    let mut holders: Vec<usize> = (0..given.len()).collect();
    if random.bool() {
        random.shuffle(&mut holders);
    }
    let weights = [1..=4, 4..=5, 10..=11, 1..=10][random.usize(..4)].clone();
    let odd_one = random.usize(..given.len());
    let mut spell = |&at: &usize| {
        let (server, host) = (given[at].clone(), format!("cache-{at}.internal"));
        match kind {
            Kind::Weighted => server.with_weight(random.u32(weights.clone())),
            Kind::SecretNames => server
                .with_name(&format!("shard{}", random.u16(..)))
                .unwrap(),
            Kind::OtherHosts => Server::new(&host, server.port(), 1).unwrap(),
            Kind::OneOtherHost if at == odd_one => Server::new(&host, server.port(), 1).unwrap(),
            _ => server,
        }
    };
    let servers: Vec<Server> = holders.iter().map(&mut spell).collect();
    let writer = |servers: &[Server], holders: &[usize]| {
        let settings = Settings::new(candidate, Char::NATIVE, servers, prefix)?;
        Some(Writer {
            settings,
            stranger: None,
            holders: holders.to_vec(),
        })
    };
    let mut whole = writer(&servers, &holders)?;
    let plain: Vec<Server> = holders.iter().map(|&at| given[at].clone()).collect();
    let has_no_say = || {
        writer(&plain, &holders).is_none_or(|plain| {
            (0..300)
                .map(|n| format!("{n}key"))
                .all(|key| plain.holder(&key) == whole.holder(&key))
        })
    };
    match kind {
        Kind::Plain | Kind::ServerLeftOut => {}
        Kind::UnknownClient => whole.stranger = Some(Stranger::new(&servers, random)),
        Kind::Resized => {
            let kept = given.len() - 1;
            let shorter = writer(&servers[..kept], &holders[..kept])?;
            return Some(if random.bool() {
                (whole, Some(shorter))
            } else {
                (shorter, Some(whole))
            });
        }
        _ if has_no_say() => return None,
        _ => {}
    }
    Some((whole, None))
}

impl fmt::Display for World {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            seed,
            kind,
            keys,
            shape,
            writer,
            ..
        } = self;
        let weights: Vec<u32> = writer
            .settings
            .cluster
            .servers()
            .iter()
            .take(8)
            .map(Server::weight)
            .collect();
        let servers = self.given.len();
        write!(
            f,
            "seed {seed}: {kind:?}, {servers} servers {weights:?}, {keys} {shape:?} keys, "
        )?;
        match &writer.stranger {
            Some(stranger) => write!(f, "{:.150}", format!("{stranger:?}")),
            None => write!(f, "{}", writer.settings),
        }
    }
}
