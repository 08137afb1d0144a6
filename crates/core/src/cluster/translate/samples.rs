//! Keys with the source's answers for them, and how far another cluster agrees.

use std::collections::HashMap;

use shardhash_placement::NO_SERVER;

use super::lists;
use super::setup::Setup;
use crate::cluster::{Cluster, KeyBatch};
use crate::{Error, Result, Server};

const LONGEST_NAME: usize = 250;
const KEYS_OF_A_KIND: usize = 400;

/// The user's keys, gathered batch by batch.
#[derive(Default)]
pub struct OwnKeys {
    keys: Vec<Vec<u8>>,
    counts: Vec<u64>,
    is_stored: bool,
}

impl OwnKeys {
    /// Keeps a copy of the keys. All batches are of stored keys, or none is.
    pub fn add(&mut self, batch: KeyBatch) {
        self.keys.extend(batch.keys.iter().map(|key| key.to_vec()));
        self.counts
            .extend((0..batch.keys.len()).map(|at| batch.count(at)));
        self.is_stored = batch.is_stored;
    }

    pub(super) fn sample(self, source: &Cluster) -> Result<Option<Sample>> {
        if self.keys.is_empty() {
            return Ok(None);
        }
        if !self.is_stored {
            source.check_takes_keys()?;
        }
        let prefix = source.storage().whole_prefix();
        let as_given = |(key, count): (Vec<u8>, u64)| {
            if !self.is_stored {
                return Some((key, count));
            }
            let given = key.strip_prefix(&prefix[..])?;
            (source.stored_name(given) == key).then(|| (given.to_vec(), count))
        };
        let counted = self.keys.into_iter().zip(self.counts);
        let (keys, counts): (Vec<_>, _) = counted.filter_map(as_given).unzip();
        if keys.is_empty() {
            return Err(Error::invalid(
                "none of the stored keys shows which key of the application's it was made from; \
                 give the application's keys",
            ));
        }
        let sample = Sample::new(source, keys);
        Ok(Some(Sample { counts, ..sample }))
    }
}

#[derive(Clone)]
pub(super) struct Sample {
    pub(super) keys: Vec<Vec<u8>>,
    /// How many times each key counts; empty for once.
    counts: Vec<u64>,
    names: Vec<Vec<u8>>,
    indexes: Vec<u32>,
}

pub(super) struct Outcome {
    pub(super) total: u64,
    pub(super) agreeing: u64,
    pub(super) first_difference: Option<Vec<u8>>,
}

impl Outcome {
    pub(super) fn share(&self) -> f64 {
        self.agreeing as f64 / self.total.max(1) as f64
    }
}

impl Sample {
    pub(super) fn new(source: &Cluster, keys: Vec<Vec<u8>>) -> Self {
        Self {
            names: keys.iter().map(|key| source.stored_name(key)).collect(),
            indexes: indexes(source, &keys),
            counts: Vec::new(),
            keys,
        }
    }

    /// Keys of letters, digits and `_`, which no client treats specially.
    pub(super) fn ordinary(source: &Cluster, count: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let key = |n: usize| match n % 2 {
            0 => format!("user_{n}").into_bytes(),
            _ => Vec::from_iter((0..random.usize(3..40)).map(|_| random.alphanumeric() as u8)),
        };
        Self::new(source, (0..count).map(key).collect())
    }

    /// Keys that clients treat differently, each kind with its description. Those that the source
    /// can't store are left out.
    pub(super) fn of_odd_kinds(source: &Cluster) -> Vec<(&'static str, Self)> {
        let marks = Vec::from_iter(('!'..='~').filter(char::is_ascii_punctuation));
        let room = LONGEST_NAME.saturating_sub(source.storage().whole_prefix().len());
        let punctuated = |n: usize| {
            let [one, other] = [n, n * 7 / marks.len()].map(|at| marks[at % marks.len()]);
            match n % 7 {
                0 => format!("user:{n}"),
                1 => format!("cart{{{n}}}items"),
                2 => format!("page{n}|#|v"),
                3 => format!("/region/pool/{n}"),
                _ => String::from_iter(marks.iter().map(|mark| format!("{mark}{n}"))).replacen(
                    one,
                    &other.to_string(),
                    1,
                ),
            }
        };
        let foreign = |n: usize| format!("{}{n}", ["café", "ключ", "鍵", "🔑"][n % 4]);
        let long = |n: usize| format!("{n:k>width$}", width = room.saturating_sub(60) + n % 120);
        let kinds: [(_, &dyn Fn(usize) -> String); 4] = [
            ("keys with punctuation", &punctuated),
            ("keys that are not ASCII", &foreign),
            ("long keys", &long),
            ("keys with spaces", &|n| format!("user {n}")),
        ];
        let is_storable = |key: &Vec<u8>| {
            let name = source.stored_name(key);
            name.len() <= LONGEST_NAME && name.iter().all(|&byte| byte > b' ')
        };
        let sample = |(kind, key): (_, &dyn Fn(usize) -> String)| {
            let keys = (0..KEYS_OF_A_KIND).map(|n| key(n).into_bytes());
            (kind, Self::new(source, keys.filter(is_storable).collect()))
        };
        kinds.map(sample).into()
    }

    /// The same keys for the source as it is after a change.
    pub(super) fn placed_by(&self, source: &Cluster) -> Self {
        let indexes = indexes(source, &self.keys);
        Self {
            indexes,
            ..self.clone()
        }
    }

    /// The keys as the other client gets them.
    pub(super) fn given(&self, setup: &Setup) -> Vec<Vec<u8>> {
        match setup.is_given_names {
            true => self.names.clone(),
            false => self
                .keys
                .iter()
                .map(|key| [&setup.prefix[..], key].concat())
                .collect(),
        }
    }

    /// Whether `target` stores the first key under the same name.
    pub(super) fn is_named_alike(&self, target: &Cluster, setup: &Setup) -> bool {
        target.stored_name(&self.given(setup)[0]) == self.names[0]
    }

    /// Which keys have the same server and the same name.
    pub(super) fn compared(&self, pair: &Pair, setup: &Setup) -> Outcome {
        let given = self.given(setup);
        let is_named_alike = |at: usize| pair.target.stored_name(&given[at]) == self.names[at];
        self.outcome(pair, &given, &is_named_alike)
    }

    /// Which keys have the same server. `given` is from [`given`](Self::given).
    pub(super) fn placed(&self, pair: &Pair, given: &[Vec<u8>]) -> Outcome {
        self.outcome(pair, given, &|_| true)
    }

    fn outcome(&self, pair: &Pair, given: &[Vec<u8>], also: &dyn Fn(usize) -> bool) -> Outcome {
        let (mut total, mut agreeing, mut first_difference) = (0u64, 0u64, None);
        for (at, theirs) in indexes(pair.target, given).into_iter().enumerate() {
            let count = self.counts.get(at).copied().unwrap_or(1);
            total = total.saturating_add(count);
            if pair.is_same(self.indexes[at], theirs) && also(at) {
                agreeing = agreeing.saturating_add(count);
            } else {
                first_difference.get_or_insert_with(|| self.keys[at].clone());
            }
        }
        Outcome {
            total,
            agreeing,
            first_difference,
        }
    }
}

fn indexes(cluster: &Cluster, keys: &[Vec<u8>]) -> Vec<u32> {
    cluster
        .placement()
        .indexes(&Vec::from_iter(keys.iter().map(Vec::as_slice)))
}

/// Which servers of two clusters are the same machine.
pub(super) struct Pair<'a> {
    pub(super) target: &'a Cluster,
    /// For each side, the machine of each index. One that is down counts as no server.
    machines: [Vec<u32>; 2],
}

impl<'a> Pair<'a> {
    pub(super) fn new(source: &Cluster, target: &'a Cluster) -> Self {
        let mut numbers = HashMap::new();
        let down = Vec::from_iter(source.down().into_iter().map(Server::machine));
        let mut ours = Vec::new();
        for (index, server) in (0..).zip(source.servers()) {
            let machine = server.machine();
            let number = if down.contains(&machine) {
                NO_SERVER
            } else {
                index
            };
            let number = *numbers.entry(machine).or_insert(number);
            if let Some(name) = server.name().filter(|_| lists::has_host_names(source)) {
                let machine = format!("{}:{}", name.to_ascii_lowercase(), server.port());
                numbers.entry(machine).or_insert(number);
            }
            ours.push(number);
        }
        let stranger = NO_SERVER - 1;
        let number = |server: &Server| *numbers.get(&server.machine()).unwrap_or(&stranger);
        let machines = [ours, target.servers().iter().map(number).collect()];
        Self { target, machines }
    }

    pub(super) fn is_same(&self, ours: u32, theirs: u32) -> bool {
        let machine = |side: usize, index: u32| self.machines[side].get(index as usize).copied();
        machine(0, ours).unwrap_or(NO_SERVER) == machine(1, theirs).unwrap_or(NO_SERVER)
    }
}
