//! One simulated cluster: who wrote what to it, and what its servers then hold.

use std::collections::HashMap;
use std::fmt;

use fastrand::Rng;
use shardhash_core::client::{CLIENTS, Candidate};
use shardhash_core::{Char, Cluster, Server};

use super::keys::{self, Shape};
use super::strangers::Stranger;
use crate::{Held, Settings};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Plain,
    WeakHash,
    Weighted,
    Resized,
    ResizedTwice,
    WeightedAndResized,
    Restarted,
    TwoClients,
    ManyPrefixes,
    WeightedAndRestarted,
    ServerLeftOut,
    LongerList,
    SecretNames,
    OtherHosts,
    OneOtherHost,
    UnknownClient,
}

impl Kind {
    #[rustfmt::skip]
    const IN_TURN: [Self; 25] = [
        Self::Plain, Self::SecretNames, Self::Weighted, Self::UnknownClient, Self::WeakHash,
        Self::Resized, Self::OneOtherHost, Self::Plain, Self::LongerList, Self::Restarted,
        Self::UnknownClient, Self::ResizedTwice, Self::OtherHosts, Self::ServerLeftOut, Self::Plain,
        Self::Weighted, Self::TwoClients, Self::UnknownClient, Self::WeakHash, Self::WeightedAndResized,
        Self::LongerList, Self::Plain, Self::WeightedAndRestarted, Self::ManyPrefixes, Self::UnknownClient,
    ];

    /// Whether one known placement is in use, on the servers that are given.
    pub(super) fn is_knowable(self) -> bool {
        self <= Self::Restarted
    }

    pub(super) fn lacks_a_server(self) -> bool {
        matches!(self, Self::ServerLeftOut | Self::LongerList)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Plain => "Equal weights",
            Self::WeakHash => "A weak hash modulo 2, 4 or 8",
            Self::Weighted => "Weights that were not given",
            Self::Resized => "A server added or removed",
            Self::ResizedTwice => "Two resizes",
            Self::WeightedAndResized => "Weights not given, and a resize",
            Self::Restarted => "A server restarted or empty",
            Self::TwoClients => "Two clients",
            Self::ManyPrefixes => "Two to five prefixes",
            Self::WeightedAndRestarted => "Weights not given, and a restart",
            Self::ServerLeftOut => "A server left out",
            Self::LongerList => "2 to 8% rewritten by a longer list",
            Self::SecretNames => "Names that were not given",
            Self::OtherHosts => "Every host spelled another way",
            Self::OneOtherHost => "One host spelled another way",
            Self::UnknownClient => "An unknown client",
        })
    }
}

/// Who places keys. `holders` are its servers' positions among the world's.
pub(super) struct Client {
    pub(super) candidate: Candidate,
    pub(super) servers: Vec<Server>,
    pub(super) holders: Vec<usize>,
    pub(super) settings: Settings,
    pub(super) stranger: Option<Stranger>,
}

impl Client {
    pub(super) fn new(
        candidate: &Candidate,
        servers: &[Server],
        holders: &[usize],
        prefix: &[u8],
    ) -> Option<Self> {
        Some(Self {
            settings: Settings::new(candidate, Char::NATIVE, servers, prefix)?,
            candidate: candidate.clone(),
            servers: servers.to_vec(),
            holders: holders.to_vec(),
            stranger: None,
        })
    }

    /// The same client on the first so many of its servers.
    pub(super) fn first(&self, servers: usize) -> Option<Self> {
        Self::new(
            &self.candidate,
            &self.servers[..servers],
            &self.holders[..servers],
            &self.settings.prefix,
        )
    }

    pub(super) fn holder(&self, key: &str) -> usize {
        self.holders[match &self.stranger {
            Some(stranger) => stranger.index(key.as_bytes()),
            None => stored_index(&self.settings.cluster, key.as_bytes()),
        }]
    }

    fn is_like(&self, other: &Self) -> bool {
        (0..300)
            .map(|n| format!("{n}key"))
            .all(|key| self.holder(&key) == other.holder(&key))
    }
}

/// The index of a key as it is stored, less any prefix that is not hashed.
pub(super) fn stored_index(cluster: &Cluster, key: &[u8]) -> usize {
    cluster.placement().index_of_rewritten(key) as usize
}

pub(super) struct World {
    pub(super) seed: u64,
    pub(super) kind: Kind,
    /// What detect is told. An unlisted server would come after these.
    pub(super) given: Vec<Server>,
    pub(super) keys: usize,
    pub(super) shape: Shape,
    /// In the order in which they wrote, or at once.
    pub(super) clients: Vec<Client>,
    pub(super) held: Vec<Vec<Held>>,
}

impl World {
    pub(super) fn new(seed: u64, most_keys: usize) -> Self {
        let mut random = Rng::with_seed(seed);
        let kind = Kind::IN_TURN[seed as usize % Kind::IN_TURN.len()];
        let between = |random: &mut Rng, low: usize, high: usize| {
            (low as f64 * (high as f64 / low as f64).powf(random.f64())) as usize
        };
        let servers = match kind {
            Kind::WeakHash => 2 << random.u8(..3),
            Kind::ResizedTwice => between(&mut random, 4, most_keys / 1000 + 1),
            Kind::Resized | Kind::WeightedAndResized | Kind::ServerLeftOut | Kind::LongerList => {
                between(&mut random, 3, most_keys / 1000 + 1)
            }
            _ => between(&mut random, 2, most_keys / 1000 + 1),
        };
        let keys = if random.u8(..3) == 0 {
            1000 * servers
        } else {
            between(&mut random, 50, most_keys)
        };
        let (block, port) = (random.u8(1..), [11211, 11212][random.usize(..2)]);
        let given = Vec::from_iter(
            (1..=servers).map(|at| Server::new(&format!("127.{block}.0.{at}"), port, 1).unwrap()),
        );
        let shape = Shape::ALL[random.usize(..Shape::ALL.len())];
        let clients = std::iter::repeat_with(|| clients(seed, kind, &given, shape, &mut random))
            .flatten()
            .next()
            .unwrap();
        let mut world = Self {
            seed,
            kind,
            given,
            keys,
            shape,
            clients,
            held: Vec::new(),
        };
        world.write(&mut random);
        if kind.lacks_a_server() {
            world.given.pop();
            world.held.pop();
        }
        world
    }

    /// The client whose placement a match must have.
    pub(super) fn truth(&self) -> &Client {
        &self.clients[if self.kind == Kind::LongerList {
            0
        } else {
            self.clients.len() - 1
        }]
    }

    /// Over two hours in a cache that has long been in use, or in one go as a test would.
    fn write(&mut self, random: &mut Rng) {
        let mut keys = self.shape.keys(self.keys, random);
        let is_one_go = self.kind == Kind::LongerList || self.clients.len() == 1;
        let is_one_go = is_one_go && random.u8(..3) == 0;
        if random.bool() {
            random.shuffle(&mut keys);
        }
        let last = self.clients.len() - 1;
        let (newest, second) = (0.2 + 0.7 * random.f64(), 0.2 + 0.6 * random.f64());
        let by = |at: usize| match (self.kind, at as f64 / keys.len() as f64) {
            (Kind::LongerList, _) => 0,
            (Kind::TwoClients, _) => usize::from(random.f64() < newest),
            (Kind::ManyPrefixes, _) => random.usize(..=last),
            (_, time) if time >= 1.0 - newest => last,
            (_, time) => usize::from(last == 2 && time >= (1.0 - newest) * second),
        };
        let mut writes = Vec::from_iter((0..keys.len()).map(by).zip(&keys));
        if self.kind == Kind::LongerList {
            let (again, first) = (
                (0.02 + 0.06 * random.f64()) * keys.len() as f64,
                random.usize(..keys.len()),
            );
            writes.extend(
                keys.iter()
                    .cycle()
                    .skip(first)
                    .take(again.ceil() as usize)
                    .map(|key| (1, key)),
            );
        }
        let is_restarted = matches!(self.kind, Kind::Restarted | Kind::WeightedAndRestarted);
        let restarted = random.usize(..self.given.len());
        let restarted_at = if random.bool() {
            1.0
        } else {
            1.0 - 0.3 * random.f64()
        };
        let mut servers = vec![(HashMap::new(), 0); self.given.len()];
        for (at, &(client, key)) in writes.iter().enumerate() {
            let (client, time) = (&self.clients[client], at as f64 / writes.len() as f64);
            let holder = client.holder(key);
            let (items, cas) = &mut servers[holder];
            *cas += if is_one_go { 1 } else { 2 };
            if !(is_restarted && holder == restarted && time < restarted_at) {
                let idle = if is_one_go {
                    0
                } else {
                    (7200.0 * (1.0 - time)) as u32
                };
                items.insert(
                    [&client.settings.prefix, key.as_bytes()].concat(),
                    (idle, *cas),
                );
            }
        }
        for (items, _) in servers {
            let held = |(key, (idle, cas)): (Vec<u8>, _)| Held {
                key: key.into(),
                idle: Some(idle),
                cas,
            };
            let mut own = Vec::from_iter(items.into_iter().map(held));
            own.sort_unstable();
            random.shuffle(&mut own);
            self.held.push(own);
        }
    }
}

/// The clients from here on are drawn by one seed in eleven. The other seeds, and so all the hard
/// ones, keep their worlds when a client is added.
const LATER_CLIENTS: usize = 26;

fn any_candidate(seed: u64, random: &mut Rng) -> Option<Candidate> {
    let (earlier, later) = CLIENTS.split_at(LATER_CLIENTS);
    let is_later = seed % 11 == 10 && random.u8(..8) > 0;
    let candidates = (random
        .choice(if is_later { later } else { earlier })?
        .candidates)();
    // Half have a client's usual settings, and half any that it has.
    let usual = if random.bool() {
        candidates.len().min(3)
    } else {
        candidates.len()
    };
    random.choice(&candidates[..usual]).cloned()
}

/// `None` if the client drawn doesn't suit the `kind`.
fn clients(
    seed: u64,
    kind: Kind,
    given: &[Server],
    shape: Shape,
    random: &mut Rng,
) -> Option<Vec<Client>> {
    let candidate = any_candidate(seed, random)?;
    let prefix = match candidate.prefix_setting {
        Some(_) if random.u8(..if kind == Kind::WeakHash { 2 } else { 4 }) == 0 => {
            keys::prefix(random)
        }
        _ => candidate.usual_prefix.to_vec(),
    };
    let mut holders: Vec<usize> = (0..given.len()).collect();
    match random.u8(..4) {
        // A server that was added is the last in the client's list.
        _ if kind == Kind::LongerList => random.shuffle(&mut holders[..given.len() - 1]),
        0 => holders.reverse(),
        1 | 2 => random.shuffle(&mut holders),
        _ => {}
    }
    let weights = [1..=4, 4..=5, 10..=11, 1..=10][random.usize(..4)].clone();
    let odd_one = random.usize(..given.len());
    let spell = |&at: &usize| {
        let (server, host) = (given[at].clone(), format!("cache-{at}.internal"));
        match kind {
            Kind::Weighted | Kind::WeightedAndResized | Kind::WeightedAndRestarted => {
                server.with_weight(random.u32(weights.clone()))
            }
            Kind::SecretNames => server
                .with_name(&format!("shard{}", random.u16(..)))
                .unwrap(),
            Kind::OtherHosts => Server::new(&host, server.port(), 1).unwrap(),
            Kind::OneOtherHost if at == odd_one => Server::new(&host, server.port(), 1).unwrap(),
            _ => server,
        }
    };
    let servers: Vec<Server> = holders.iter().map(spell).collect();
    let plain: Vec<Server> = holders.iter().map(|&at| given[at].clone()).collect();
    let mut whole = Client::new(&candidate, &servers, &holders, &prefix)?;
    if servers != plain && whole.is_like(&Client::new(&candidate, &plain, &holders, &prefix)?) {
        return None;
    }
    let all = given.len();
    Some(match kind {
        Kind::WeakHash if !super::truth::is_weak_modulo(&whole) => return None,
        Kind::Resized | Kind::WeightedAndResized if random.bool() => {
            vec![whole.first(all)?, whole.first(all - 1)?]
        }
        Kind::Resized | Kind::WeightedAndResized | Kind::LongerList => {
            vec![whole.first(all - 1)?, whole]
        }
        Kind::ResizedTwice => {
            let lengths = [[2, 1, 0], [0, 1, 2], [1, 2, 0]][random.usize(..3)];
            Option::from_iter(lengths.map(|fewer| whole.first(all - fewer)))?
        }
        Kind::TwoClients => {
            let other = any_candidate(seed, random)?;
            let other = Client::new(&other, &servers, &holders, other.usual_prefix);
            vec![other.filter(|other| !other.is_like(&whole))?, whole]
        }
        Kind::ManyPrefixes => {
            let site = |at| [format!("s{at}").as_bytes(), &prefix].concat();
            Option::from_iter(
                (0..random.usize(2..=5))
                    .map(|at| Client::new(&candidate, &servers, &holders, &site(at))),
            )?
        }
        Kind::UnknownClient => {
            whole.stranger = Some(Stranger::new(&servers, shape == Shape::Digest, random));
            vec![whole]
        }
        _ => vec![whole],
    })
}

impl fmt::Display for World {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            seed,
            kind,
            keys,
            shape,
            ..
        } = self;
        let truth = self.truth();
        let weights = Vec::from_iter(truth.servers.iter().take(8).map(Server::weight));
        let lists = Vec::from_iter(self.clients.iter().map(|client| client.servers.len()));
        write!(
            f,
            "seed {seed}: {kind:?}, {lists:?} servers {weights:?}, {keys} {shape:?} keys, "
        )?;
        match &truth.stranger {
            Some(stranger) => f.write_str(&stranger.name),
            None => write!(f, "{}", truth.settings),
        }
    }
}
