//! The ways to set each client up that place keys differently, for `detect` to try.

use super::{node_memcached, spymemcached, twemproxy};
use crate::value::Behaviors;
use crate::{Hash, Server, Value};

/// A client and its settings, without servers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Candidate {
    pub(crate) client: &'static str,
    /// Given to the constructor.
    pub(crate) behaviors: Behaviors,
    /// Set once the client has its servers.
    pub(crate) then: Behaviors,
    pub(crate) cloned: bool,
    pub(crate) order: Order,
    /// The client hashes a server's name, if it has one.
    pub(crate) takes_names: bool,
    /// The setting for a prefix that is stored but not hashed.
    pub(crate) prefix_setting: Option<&'static str>,
    /// The prefix that the client stores unless told otherwise.
    pub(crate) usual_prefix: &'static [u8],
    /// The servers that the client has given up on.
    pub(crate) down: Vec<Server>,
}

/// What a server's position in the list decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Order {
    /// Ties at most.
    #[default]
    Ignored,
    /// Which one slot of a table it has.
    Slots,
    /// Where its run of `weight` slots starts.
    WeightedSlots,
}

const SPY_RING: &str = "consistent ketama spy";

/// Each client's setting for taking a server that is down out of its table, where that is optional.
const EJECTING: [(&str, &str); 5] = [
    ("pylibmc", "remove_failed"),
    ("php-memcached", "OPT_REMOVE_FAILED_SERVERS"),
    ("twemproxy", "auto_eject_hosts"),
    ("emcache", "purge_unhealthy_nodes"),
    ("node-memcached", "remove"),
];

/// Every candidate with these servers down, and again with ejection where that is optional.
pub(crate) fn during_outage(down: &[Server]) -> Vec<Candidate> {
    let mut found = all();
    if down.is_empty() {
        return found;
    }
    for candidate in &mut found {
        candidate.down = down.to_vec();
        // Keys that have gone to another server's slots would mislead the search for an order.
        candidate.order = Order::Ignored;
    }
    let ejecting = found.iter().filter_map(|candidate| {
        let (_, setting) = EJECTING.iter().find(|row| row.0 == candidate.client)?;
        Some(candidate.with(setting, true))
    });
    found.extend(ejecting.collect::<Vec<_>>());
    found
}

impl Candidate {
    fn of(client: &'static str) -> Self {
        Self {
            client,
            ..Self::default()
        }
    }

    fn with(&self, name: &str, value: impl Into<Value>) -> Self {
        let mut new = self.clone();
        new.behaviors.push((name.to_owned(), value.into()));
        new
    }

    /// Says nothing where `value` is the client's default.
    fn choosing(&self, name: &str, value: &str, default: &str) -> Self {
        if value == default {
            return self.clone();
        }
        self.with(name, value)
    }

    fn later(&self, name: &str, value: impl Into<Value>) -> Self {
        let mut new = self.clone();
        new.then.push((name.to_owned(), value.into()));
        new
    }

    fn ordered(self, order: Order) -> Self {
        Self { order, ..self }
    }

    fn prefixed_by(self, setting: &'static str) -> Self {
        let prefix_setting = Some(setting);
        Self {
            prefix_setting,
            ..self
        }
    }

    fn named(self) -> Self {
        Self {
            takes_names: true,
            ..self
        }
    }
}

/// The commonest client and its plainest settings come first.
pub(crate) fn all() -> Vec<Candidate> {
    let families = [
        pylibmc(),
        python_clients(),
        php(),
        twemproxy_pools(),
        spy(),
        others(),
    ];
    families.concat()
}

/// Whatever libmemcached can do, pylibmc can.
fn pylibmc() -> Vec<Candidate> {
    let base = Candidate::of("pylibmc").prefixed_by("namespace");
    let weighted = base.with("ketama_weighted", true);
    let weighted_spy = weighted.with("distribution", SPY_RING);
    let names = || Hash::ALL.iter().map(|hash| hash.name());
    let hashed = |from: &Candidate| -> Vec<Candidate> {
        let choose = |hash| from.choosing("hash", hash, Hash::Default.name());
        names().map(choose).collect()
    };
    let rings = hashed(&base.with("ketama", true));
    let spy_rings = hashed(&base.with("distribution", SPY_RING));

    let mut all = hashed(&base.clone().ordered(Order::Slots));
    all.push(weighted.clone());
    all.extend(rings.clone());
    all.extend(hashed(&base.with("distribution", "consistent weighted")));
    all.extend(spy_rings.clone());
    all.push(weighted_spy.clone());
    for original in [&weighted, &weighted_spy] {
        all.push(Candidate {
            cloned: true,
            ..original.clone()
        });
    }
    // A ring that is chosen after the servers were added ignores their weights.
    for plain in hashed(&base) {
        all.push(plain.later("ketama", true));
        all.push(plain.later("distribution", SPY_RING));
    }
    // A hash that is set later meets the ring of the earlier one.
    let built = [&weighted, &weighted_spy].into_iter();
    for ring in built.chain(&rings).chain(&spy_rings) {
        let given = ring.behaviors.iter().find(|(name, _)| name == "hash");
        let first = match given {
            Some((_, hash)) => hash.clone(),
            None if ring.behaviors[0].0 == "ketama_weighted" => Hash::Md5.into(),
            None => Hash::Default.into(),
        };
        let changed = names().filter(|&hash| first != hash.into());
        all.extend(changed.map(|hash| ring.later("hash", hash)));
    }
    let masked = base.with("distribution", "virtual bucket");
    all.extend(hashed(&masked.ordered(Order::Slots)));
    all
}

fn python_clients() -> Vec<Candidate> {
    let buckets = |client| Candidate::of(client).ordered(Order::WeightedSlots);
    let pymemcache = Candidate::of("pymemcache").prefixed_by("key_prefix");
    vec![
        buckets("python-memcached"),
        buckets("python-memcached@1.59"),
        pymemcache.clone(),
        pymemcache.with("key_type", "bytes"),
        Candidate::of("emcache"),
    ]
}

/// The usual settings, so that they are named; the rest place as one of pylibmc's does.
fn php() -> Vec<Candidate> {
    let object = Candidate::of("php-memcached").prefixed_by("OPT_PREFIX_KEY");
    let sessions = Candidate {
        usual_prefix: b"memc.sess.key.",
        ..Candidate::of("php-memcached").prefixed_by("memcached.sess_prefix")
    };
    let unhashed = sessions.with("memcached.sess_consistent_hash", false);
    vec![
        object.clone().ordered(Order::Slots),
        object.with("OPT_LIBKETAMA_COMPATIBLE", true),
        object.with("OPT_DISTRIBUTION", "DISTRIBUTION_CONSISTENT"),
        sessions.with("session.save_handler", "memcached"),
        sessions.with("memcached.sess_consistent_hash_type", "ketama_weighted"),
        unhashed.ordered(Order::Slots),
    ]
}

fn twemproxy_pools() -> Vec<Candidate> {
    let base = Candidate::of("twemproxy").named();
    let mut all = Vec::new();
    for pool in [base.clone(), base.with("hash_tag", "{}")] {
        for distribution in ["ketama", "modula"] {
            let pool = pool.choosing("distribution", distribution, "ketama");
            all.extend(twemproxy::hash_names().map(|hash| pool.choosing("hash", hash, "fnv1a_64")));
        }
    }
    all
}

fn spy() -> Vec<Candidate> {
    let base = Candidate::of("spymemcached").named();
    let list = base.clone().ordered(Order::Slots);
    let ring = base.with("connectionFactory", "KetamaConnectionFactory");
    let hashes = spymemcached::hash_names;
    let mut all: Vec<_> = hashes()
        .map(|hash| list.choosing("hashAlg", hash, "NATIVE_HASH"))
        .collect();
    for ring in [ring.clone(), ring.with("weights", true)] {
        for format in ["SPYMEMCACHED", "LIBMEMCACHED"] {
            let ring = ring.choosing("ketamaNodeKeyFormat", format, "SPYMEMCACHED");
            all.extend(hashes().map(|hash| ring.choosing("hashAlg", hash, "KETAMA_HASH")));
        }
    }
    all
}

fn others() -> Vec<Candidate> {
    let mut all = vec![
        Candidate::of("dalli"),
        Candidate::of("gomemcache").ordered(Order::Slots),
    ];
    for algorithm in node_memcached::algorithm_names() {
        let node = Candidate::of("node-memcached").choosing("algorithm", algorithm, "md5");
        all.push(node.clone());
        all.push(node.with("compatibility", "hash_ring"));
        all.push(node.with("compatibility", false));
    }
    let old = [
        Candidate::of("python-memcached").with("useOldServerHashFunction", true),
        Candidate::of("python-memcached@1.44"),
    ];
    all.extend(old.map(|client| client.ordered(Order::WeightedSlots)));
    all
}
