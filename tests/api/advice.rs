//! Each trap is named, and its fix clears it.

use shardhash::{Cluster, Value};

use crate::{hosts, placement, with};

fn codes(cluster: &Cluster) -> Vec<&'static str> {
    cluster.advice().iter().map(|advice| advice.code).collect()
}

fn weighted(weights: impl IntoIterator<Item = u32>) -> Vec<String> {
    let spec = |(n, weight)| format!("cache{n}:11211:{weight}");
    weights.into_iter().enumerate().map(spec).collect()
}

fn then(mut cluster: Cluster, name: &str, value: impl Into<Value>) -> Cluster {
    cluster.set_behavior(name, value).unwrap();
    cluster
}

#[test]
fn each_trap_has_its_code() {
    let md5 = |servers: &[String]| then(Cluster::new(servers).unwrap(), "hash", "md5");
    let ring = |servers: &[String]| then(md5(servers), "ketama", true);
    let sound = |count| with(&weighted(vec![2; count]), "ketama_weighted");
    for (cluster, expected) in [
        (sound(100), &[][..]),
        (ring(&hosts(5)), &[]),
        (md5(&weighted([1, 2, 9])), &["ignored_weights"]),
        (
            ring(&weighted([1, 2, 9])),
            &["ignored_weights", "clone_differs"],
        ),
        (
            then(ring(&hosts(5)), "ketama_hash", "crc"),
            &["ketama_hash"],
        ),
        (then(ring(&hosts(5)), "hash", "murmur"), &["stale_ring"]),
        (with(&hosts(5), "ketama_weighted"), &["clone_differs"]),
        (then(sound(5), "hash", "crc"), &["crc_on_wide_ring"]),
        (
            with(&weighted([1, 900, 900]), "ketama_weighted"),
            &["skewed"],
        ),
        (
            then(md5(&hosts(5)), "distribution", "virtual bucket"),
            &["skewed"],
        ),
        (sound(101), &["too_many_servers"]),
        (Cluster::new(hosts(5)).unwrap(), &["char_differs"]),
        (then(md5(&hosts(5)), "distribution", "random"), &["random"]),
    ] {
        assert_eq!(codes(&cluster), expected, "{:?}", cluster.behaviors());
    }
}

#[test]
fn weight_2_keeps_the_keys_and_survives_a_clone() {
    for count in [3, 25, 47] {
        let fixed = with(&weighted(vec![2; count]), "ketama_weighted").client_clone();
        assert_eq!(
            placement(&fixed),
            placement(&with(&hosts(count), "ketama_weighted"))
        );
    }
}

#[test]
fn an_outage_is_no_skew() {
    let without_two = |mut cluster: Cluster| {
        cluster.mark_down("cache0").unwrap();
        cluster.mark_down("cache1").unwrap();
        cluster
    };
    let ring = || with(&weighted([2; 4]), "ketama_weighted");
    let ejecting = without_two(then(ring(), "remove_failed", 1));
    assert_eq!(ejecting.shares().expected, [0.0, 0.0, 0.5, 0.5]);
    assert_eq!(codes(&ejecting), ["ejection_lapses"]);
    assert_eq!(then(ejecting, "dead_timeout", 30).advice(), []);
    assert_eq!(codes(&without_two(ring())), ["stranded_keys"]);

    let modula = then(Cluster::new(weighted([1; 4])).unwrap(), "hash", "md5");
    let advice = without_two(modula).advice();
    assert_eq!(advice.len(), 1, "{advice:?}");
    assert!(advice[0].message.starts_with("50.00%"), "{advice:?}");
}
