//! What holds of every client, tried on seeded random clusters.

use fastrand::Rng;
use shardhash::{Char, Cluster, Server, SharedCluster};

const ROUNDS: u64 = 4;

/// What a configuration can be given, and what it promises.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Plain,
    Weighted,
    /// An unweighted ring or a rendezvous.
    Stable,
}
use Kind::{Plain, Stable, Weighted};

/// A client, its behaviors, and its kind. Rings that share their points out by weight are not
/// stable even with equal weights, since rounding changes the count.
#[rustfmt::skip]
const SETUPS: &[(&str, &str, Kind)] = &[
    ("pylibmc", "", Plain),
    ("pylibmc", "ketama=1", Stable),
    ("pylibmc", "ketama_weighted=1 remove_failed=1", Weighted),
    ("pylibmc@1.6.3", "hash=murmur distribution=consistent", Stable),
    ("libmemcached", "hash=crc sort_hosts=1", Weighted),
    ("libmemcached", "hash=jenkins distribution=4 sort_hosts=1", Stable),
    ("libmemcached", "hash=fnv1a_32 ketama=1 namespace=app hash_with_prefix_key=1", Stable),
    ("libmemcached@1.0.18", "distribution=6", Plain),
    ("php-memcached", "OPT_LIBKETAMA_COMPATIBLE=1", Weighted),
    ("php-memcached", "OPT_DISTRIBUTION=1", Stable),
    ("twemproxy", "hash_tag=ab auto_eject_hosts=1", Weighted),
    ("twemproxy", "distribution=modula hash=crc16", Weighted),
    ("gomemcache", "", Plain),
    ("python-memcached", "", Weighted),
    ("python-memcached@1.44", "", Weighted),
    ("python-memcached@1.59", "", Weighted),
    ("pymemcache", "", Stable),
    ("pymemcache", "key_type=bytes", Stable),
    ("emcache", "purge_unhealthy_nodes=1", Stable),
    ("spymemcached", "", Plain),
    ("spymemcached", "connectionFactory=KetamaConnectionFactory", Stable),
    ("spymemcached", "connectionFactory=KetamaConnectionFactory weights=1", Weighted),
    ("dalli", "namespace=app", Weighted),
    ("dalli", "", Stable),
    ("node-memcached", "algorithm=sha1 remove=1", Weighted),
    ("node-memcached", "namespace=app", Weighted),
];

struct Case {
    cluster: Cluster,
    kind: Kind,
    keys: Vec<Vec<u8>>,
    random: Rng,
}

impl Case {
    fn any_server(&mut self) -> Server {
        self.random.choice(self.cluster.servers()).unwrap().clone()
    }

    fn places(&self, cluster: &Cluster) -> Vec<Option<String>> {
        let place = |key| cluster.locate(key).ok().map(Server::to_string);
        self.keys.iter().map(place).collect()
    }
}

fn server(number: usize, kind: Kind, random: &mut Rng) -> Server {
    let host = format!("127.0.{}.{number}", random.u8(..));
    let port = random.choice([11211, 11211, 11212, 1]).unwrap();
    let weight = random.u32(1..=if kind == Weighted { 9 } else { 1 });
    Server::new(&host, port, weight).unwrap()
}

fn for_each_case(rounds: u64, check: impl Fn(Case)) {
    for (row, &(client, behaviors, kind)) in (0..).zip(SETUPS) {
        for round in 0..rounds {
            println!("{client} {behaviors}, round {round}");
            let mut random = Rng::with_seed(1000 * row + round);
            let cluster = Cluster::builder()
                .client(client)
                .char(random.choice([Char::Signed, Char::Unsigned]).unwrap())
                .behaviors(behaviors.split(' ').filter_map(|b| b.split_once('=')))
                .servers((0..random.usize(3..40)).map(|n| server(n, kind, &mut random)));
            let key = |_| {
                let longest = random.choice([8, 64, 300]).unwrap();
                let mut key = vec![0; random.usize(..=longest)];
                random.fill(&mut key);
                key
            };
            check(Case {
                cluster: cluster.build().unwrap(),
                kind,
                keys: (0..600).map(key).collect(),
                random,
            });
        }
    }
}

#[test]
fn every_client_has_a_setup() {
    let refusal = Cluster::builder()
        .client("?")
        .build()
        .unwrap_err()
        .to_string();
    let known = refusal.split_once("(known: ").unwrap().1;
    for client in known.trim_end_matches(')').split(", ") {
        assert!(SETUPS.iter().any(|setup| setup.0 == client), "{client}");
    }
}

#[test]
fn batch_equals_single() {
    for_each_case(ROUNDS, |mut case| {
        if case.random.bool() {
            let server = case.any_server();
            case.cluster.mark_down(server).unwrap();
        }
        let single = |key| case.cluster.index(key).map(|index| index as u32);
        for size in [3, case.random.usize(4..100), case.keys.len()] {
            for keys in case.keys.chunks(size) {
                let singles: Result<Vec<u32>, _> = keys.iter().map(single).collect();
                assert_eq!(case.cluster.index_many(keys), singles);
            }
        }
    });
}

#[test]
fn shares_sum_to_1() {
    // One round, since a rendezvous is sampled with a million keys.
    for_each_case(1, |case| {
        let shares = case.cluster.shares();
        for parts in [shares.shares, shares.expected] {
            assert_eq!(parts.len(), case.cluster.servers().len());
            assert!((parts.iter().sum::<f64>() - 1.0).abs() < 1e-9, "{parts:?}");
        }
    });
}

#[test]
fn removing_a_server_moves_only_its_keys() {
    for_each_case(ROUNDS, |mut case| {
        if case.kind != Stable {
            return;
        }
        let before = case.places(&case.cluster);
        let gone = case.cluster.locate(&case.keys[0]).unwrap().clone();
        case.cluster.remove_server(&gone).unwrap();
        for (before, after) in before.into_iter().zip(case.places(&case.cluster)) {
            assert_eq!(before != after, before == Some(gone.to_string()));
        }
    });
}

/// A random change, which leaves at least one server in a cluster that has several.
fn change(
    case: &mut Case,
    number: usize,
) -> impl Fn(&mut Cluster) -> shardhash::Result<()> + use<> {
    let (old, new) = (
        case.any_server(),
        server(100 + number, case.kind, &mut case.random),
    );
    let choice = case.random.u8(..9);
    move |cluster| match choice {
        0..3 => cluster.add_server(&new),
        3 | 4 => cluster.mark_down(&old),
        5 => cluster.mark_up(&old),
        6 => cluster.remove_server(&old),
        // Most clients refuse the first of these, and all the second.
        7 => cluster.set_behaviors(
            [("hash", "md5"), ("unknown", "1")]
                .into_iter()
                .take(1 + number % 2),
        ),
        _ => {
            *cluster = cluster.client_clone();
            Ok(())
        }
    }
}

#[test]
fn a_copy_and_json_keep_the_placement() {
    for_each_case(ROUNDS, |mut case| {
        for number in 0..8 {
            let _ = change(&mut case, number)(&mut case.cluster);
        }
        let copy = case.cluster.clone();
        #[cfg(feature = "json")]
        {
            let read = Cluster::from_json(&copy.to_json().unwrap()).unwrap();
            assert_eq!(case.places(&read), case.places(&case.cluster));
        }
        assert_eq!(case.places(&copy), case.places(&case.cluster));
    });
}

#[test]
fn a_shared_cluster_changes_as_a_plain_one_does() {
    for_each_case(2, |mut case| {
        let shared = SharedCluster::new(case.cluster.clone());
        for number in 0..30 {
            let change = change(&mut case, number);
            let _reader = (number % 7 == 0).then(|| shared.load());
            assert_eq!(shared.update(&change), change(&mut case.cluster));
            assert_eq!(shared.load().servers(), case.cluster.servers());
            assert_eq!(shared.load().down(), case.cluster.down());
        }
        assert_eq!(case.places(&shared.load()), case.places(&case.cluster));
    });
}
