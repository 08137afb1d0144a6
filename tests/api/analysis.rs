//! Shares, movement and explanations agree with looking keys up.

use shardhash::Cluster;

use crate::{hosts, keys, with};

fn client(name: &str, servers: usize) -> Cluster {
    let weight = if name == "twemproxy" { ":1" } else { "" };
    let servers = (1..=servers).map(|n| format!("127.0.0.{n}:11211{weight}"));
    Cluster::builder()
        .client(name)
        .servers(servers)
        .build()
        .unwrap()
}

fn many_keys() -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(5);
    (0..100_000)
        .map(|_| format!("{:x}", random.u64(..)))
        .collect()
}

const CLIENTS: [(&str, bool); 7] = [
    ("pylibmc", true),
    ("python-memcached@1.59", true),
    ("twemproxy", true),
    ("dalli", true),
    ("node-memcached", true),
    ("pymemcache", false),
    ("emcache", false),
];

#[test]
fn shares_and_movement_predict_real_keys() {
    let keys = many_keys();
    for (name, exact) in CLIENTS {
        let (old, new) = (client(name, 10), client(name, 11));
        let (shares, indexes) = (old.shares(), old.index_many(&keys).unwrap());
        assert_eq!(shares.exact, exact, "{name}");
        for (at, share) in (0..).zip(shares.shares) {
            let held = indexes.iter().filter(|&&index| index == at).count();
            assert!((share - held as f64 / 1e5).abs() < 0.005, "{name}");
        }

        let moves = |key: &&String| old.locate(key).unwrap() != new.locate(key).unwrap();
        let moved = keys.iter().filter(moves).count() as f64 / 1e5;
        let (diff, own) = (old.diff(&new), old.diff_keys(&new, &keys));
        assert_eq!(
            (diff.exact, own.moved, own.keys),
            (exact, moved, Some(100_000)),
            "{name}"
        );
        assert!((diff.moved - moved).abs() < 0.005, "{name}");
        let listed: f64 = diff.moves.iter().map(|each| each.share).sum();
        assert!((diff.moved - listed).abs() < 1e-9, "{name}");
    }
}

#[test]
fn servers_are_matched_by_address() {
    let reversed: Vec<String> = hosts(5).into_iter().rev().collect();
    let ring = |servers: &[String]| with(servers, "ketama_weighted");
    assert_eq!(ring(&hosts(5)).diff(&ring(&reversed)).moved, 0.0);
    let list = |servers: [&str; 2]| Cluster::new(servers).unwrap();
    assert_eq!(list(["a", "b"]).diff(&list(["b", "a"])).moved, 1.0);
    assert_eq!(list(["a", "b"]).diff(&list(["A", "b"])).moved, 0.0);
}

#[test]
fn a_change_of_client_is_exact_only_where_the_hash_is_shared() {
    let diff = client("python-memcached@1.59", 3).diff(&client("python-memcached", 3));
    assert_eq!((diff.moved, diff.exact), (1.0 / 32768.0, true));
    let diff = client("pylibmc", 4).diff(&client("pymemcache", 4));
    assert!(!diff.exact && diff.keys.is_some() && (diff.moved - 0.75).abs() < 0.01);
}

#[test]
fn an_explanation_names_the_server_of_the_look_up() {
    for (name, _) in CLIENTS {
        let cluster = client(name, 40);
        for key in keys() {
            let why = cluster.explain(&key).unwrap();
            assert_eq!(why.index, cluster.index(&key).unwrap(), "{name} {key}");
            assert_eq!(
                why.point.is_some(),
                why.reason.contains("point"),
                "{name} {key}"
            );
        }
    }
}
