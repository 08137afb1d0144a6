//! What holds of every client, tried on seeded random clusters.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use shardhash::{Char, Cluster, Server, SharedCluster};

use crate::setups::{self, Setup};
use crate::{keys, seeded};

const ROUNDS: u32 = 4;

/// Settings that no client lists as typical, but that take paths of their own.
const UNUSUAL: &[(&str, &str)] = &[
    ("libmemcached", "hash=crc sort_hosts=1"),
    ("libmemcached@1.0.18", "distribution=6"),
    ("twemproxy", "hash_tag=ab auto_eject_hosts=1"),
    ("twemproxy", "distribution=modula hash=crc16"),
];

/// Rings that are stable only while every weight is 1, so that [`is_stable`] passes them over.
#[rustfmt::skip]
const STABLE_UNWEIGHTED: &[(&str, &str)] = &[
    ("pylibmc", "ketama=1"),
    ("pylibmc@1.6.3", "hash=murmur distribution=consistent"),
    ("libmemcached", "hash=jenkins distribution=4 sort_hosts=1"),
    ("libmemcached", "hash=fnv1a_32 ketama=1 namespace=app hash_with_prefix_key=1"),
    ("php-memcached", "OPT_DISTRIBUTION=1"),
    ("dalli", ""),
];

fn written(rows: &[(&str, &str)]) -> Vec<Setup> {
    let setup = |(client, behaviors): &(&str, &str)| {
        let pairs = behaviors.split(' ').filter_map(|pair| pair.split_once('='));
        Setup::new(
            client,
            pairs
                .map(|(name, value)| (name.into(), value.into()))
                .collect(),
        )
    };
    rows.iter().map(setup).collect()
}

fn varied() -> Vec<Setup> {
    [
        setups::families(),
        written(UNUSUAL),
        written(STABLE_UNWEIGHTED),
    ]
    .concat()
}

/// A server's subnet, port and weight.
type Address = (u8, u16, u32);

/// Which change to make, the old server that it may concern, and the new one.
type Change = (u8, Index, Address);

struct Case<'a> {
    setup: &'a Setup,
    cluster: Cluster,
    keys: Vec<Vec<u8>>,
    changes: Vec<Change>,
}

impl Case<'_> {
    fn places(&self, cluster: &Cluster) -> Vec<Option<String>> {
        let place = |key| cluster.locate(key).ok().map(Server::to_string);
        self.keys.iter().map(place).collect()
    }

    fn change(&self, number: usize) -> impl Fn(&mut Cluster) -> shardhash::Result<()> + use<> {
        let (choice, old, new) = self.changes[number];
        let old = old.get(self.cluster.servers()).clone();
        let new = server(self.setup, 100 + number, new);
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
}

fn server(setup: &Setup, number: usize, (subnet, port, weight): Address) -> Server {
    setup.server(&format!("127.0.{subnet}.{number}"), port, weight)
}

fn for_each_case(setups: &[Setup], rounds: u32, heaviest: u32, check: impl Fn(Case)) {
    let address = || {
        let port = select(&[11211, 11211, 11212, 1]);
        (any::<u8>(), port, 1..=heaviest)
    };
    let bytes = |longest: usize| vec(any::<u8>(), 0..=longest);
    for (seed, setup) in (0..).zip(setups) {
        println!("{setup:?}");
        proptest!(seeded(seed, rounds), |(
            char in select(&[Char::Signed, Char::Unsigned]),
            addresses in vec(address(), 3..40),
            keys in vec(prop_oneof![bytes(8), bytes(64), bytes(300)], 1..1200),
            changes in vec((0..9u8, any::<Index>(), address()), 1..40),
        )| {
            let servers = (0..).zip(addresses).map(|(n, address)| server(setup, n, address));
            let cluster = setup.builder().char(char).servers(servers).build().unwrap();
            check(Case { setup, cluster, keys, changes });
        });
    }
}

#[test]
fn batch_equals_single() {
    let check = |mut case: Case| {
        let (choice, server, (size, ..)) = case.changes[0];
        if choice % 2 == 1 {
            let server = server.get(case.cluster.servers()).clone();
            case.cluster.mark_down(server).unwrap();
        }
        let single = |key| case.cluster.index(key).map(|index| index as u32);
        for size in [3, 4 + usize::from(size) % 96, case.keys.len()] {
            for keys in case.keys.chunks(size) {
                let singles: Result<Vec<u32>, _> = keys.iter().map(single).collect();
                assert_eq!(case.cluster.index_many(keys), singles);
            }
        }
    };
    for_each_case(&varied(), ROUNDS, 9, check);
    for_each_case(&setups::all(), 1, 1, check);
}

#[test]
fn shares_sum_to_1() {
    // One round, since a rendezvous is sampled with a million keys.
    for_each_case(&varied(), 1, 9, |case| {
        let shares = case.cluster.shares();
        for parts in [shares.shares, shares.expected] {
            assert_eq!(parts.len(), case.cluster.servers().len());
            assert!((parts.iter().sum::<f64>() - 1.0).abs() < 1e-9, "{parts:?}");
        }
    });
}

/// Whether it is an unweighted ring or a rendezvous: neither order nor weights have a say. Rings
/// that share their points out by weight are not stable even with equal weights, since rounding
/// changes the count.
fn is_stable(setup: &Setup) -> bool {
    let hosts = |servers: Vec<Server>| {
        let cluster = setup.builder().servers(servers).build().unwrap();
        let host = |key| cluster.locate(key).unwrap().host().to_owned();
        keys().iter().map(host).collect::<Vec<_>>()
    };
    let server = |n, weight| setup.server(&format!("127.0.0.{n}"), 11211, weight);
    hosts((1..6).map(|n| server(n, 1)).collect())
        == hosts((1..6).rev().map(|n| server(n, n * n)).collect())
}

#[test]
fn removing_a_server_moves_only_its_keys() {
    let mut stable = setups::families();
    stable.retain(is_stable);
    // The first sorts a list in which position counts. The second crosses the ends of its ring.
    // The third passes over a point, so that a key depends on two servers.
    stable.retain(|setup| {
        !["grafana", "enyim", "swift"]
            .iter()
            .any(|name| setup.client.starts_with(name))
    });
    let clients: Vec<String> = stable.iter().map(|s| s.cluster(1).client()).collect();
    for known in ["pymemcache", "emcache", "spymemcached"] {
        assert!(clients.iter().any(|client| client == known), "{known}");
    }
    stable.extend(written(STABLE_UNWEIGHTED));
    for_each_case(&stable, ROUNDS, 1, |mut case| {
        let before = case.places(&case.cluster);
        let gone = case.cluster.locate(&case.keys[0]).unwrap().clone();
        case.cluster.remove_server(&gone).unwrap();
        for (before, after) in before.into_iter().zip(case.places(&case.cluster)) {
            assert_eq!(before != after, before == Some(gone.to_string()));
        }
    });
}

#[test]
fn a_copy_and_json_keep_the_placement() {
    for_each_case(&varied(), ROUNDS, 9, |mut case| {
        for number in 0..case.changes.len().min(8) {
            let _ = case.change(number)(&mut case.cluster);
        }
        let (copy, places) = (case.cluster.clone(), case.places(&case.cluster));
        #[cfg(feature = "json")]
        {
            let read = Cluster::from_json(&copy.to_json().unwrap()).unwrap();
            assert_eq!(case.places(&read), places);
        }
        assert_eq!(case.places(&copy), places);
    });
}

#[test]
fn a_shared_cluster_changes_as_a_plain_one_does() {
    for_each_case(&varied(), 2, 9, |mut case| {
        let shared = SharedCluster::new(case.cluster.clone());
        for number in 0..case.changes.len() {
            let change = case.change(number);
            let _reader = (number % 7 == 0).then(|| shared.load());
            assert_eq!(shared.update(&change), change(&mut case.cluster));
            assert_eq!(shared.load().servers(), case.cluster.servers());
            assert_eq!(shared.load().down(), case.cluster.down());
        }
        assert_eq!(case.places(&shared.load()), case.places(&case.cluster));
    });
}
