//! Shares, movement and explanations agree with looking keys up.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use shardhash::Cluster;

use crate::setups::{self, Setup};
use crate::{hosts, keys, seeded, with};

/// These have too many values to count.
const WIDE_HASHES: &[&str] = &["murmur64a", "xxh3", "xxh64"];

fn client(name: &str, servers: usize) -> Cluster {
    Setup::new(name, Vec::new()).cluster(servers)
}

/// A sample, not a case to shrink: fewer keys would only stray further from the shares.
fn many_keys() -> Vec<String> {
    let keys = vec(any::<u64>().prop_map(|id| format!("{id:x}")), 100_000);
    let tree = keys.new_tree(&mut TestRunner::new(seeded(5, 1)));
    tree.unwrap().current()
}

#[test]
fn shares_and_movement_predict_real_keys() {
    let keys = many_keys();
    for setup in setups::defaults() {
        let (name, old, new) = (&setup.client, setup.cluster(10), setup.cluster(11));
        // Only where a key's hash value is the same on any servers can the values be counted.
        let hash = |cluster: &Cluster, key| cluster.explain(key).unwrap().hash;
        let is_narrow = !WIDE_HASHES.contains(&old.explain("key").unwrap().hash_name.as_str());
        let is_same = |key| hash(&old, key) == hash(&new, key);
        let exact = is_narrow && keys[..200].iter().all(is_same);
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
    for setup in setups::families() {
        let (name, cluster) = (&setup.client, setup.cluster(40));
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
