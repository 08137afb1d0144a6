//! What marks do to a cluster. Where each client then sends keys is compared in tests/compat.

use shardhash::{Cluster, ErrorKind};

use crate::{hosts, keys, placement};

/// Clients that send keys away from a server that is down, and the settings that make them.
const FAILING_OVER: [(&str, &[(&str, &str)]); 8] = [
    (
        "pylibmc",
        &[("ketama_weighted", "1"), ("remove_failed", "1")],
    ),
    ("python-memcached", &[]),
    ("pymemcache", &[]),
    ("emcache", &[("purge_unhealthy_nodes", "1")]),
    ("twemproxy", &[("auto_eject_hosts", "true")]),
    ("spymemcached", &[]),
    ("dalli", &[]),
    ("node-memcached", &[("remove", "true")]),
];

fn cluster(client: &str, behaviors: &[(&str, &str)]) -> Cluster {
    let weight = if client == "twemproxy" { ":1" } else { "" };
    let servers = hosts(6)
        .into_iter()
        .map(|host| format!("{host}:11211{weight}"));
    let builder = Cluster::builder().client(client).servers(servers);
    builder
        .behaviors(behaviors.iter().copied())
        .build()
        .unwrap()
}

#[test]
fn keys_leave_a_server_that_is_down_and_return_with_it() {
    for (client, behaviors) in FAILING_OVER {
        let mut cluster = cluster(client, behaviors);
        let before = placement(&cluster);
        cluster.mark_down("cache2:11211").unwrap();
        assert_eq!(cluster.down(), [&cluster.servers()[2]]);
        let indexes = cluster.index_many(&keys()).unwrap();
        assert!(!indexes.contains(&2) && indexes.contains(&5), "{client}");
        for (key, index) in keys().iter().zip(indexes) {
            assert_eq!(
                cluster.explain(key).unwrap().index,
                index as usize,
                "{client}"
            );
        }
        assert_eq!(cluster.shares().shares[2], 0.0, "{client}");
        cluster.mark_up("cache2:11211").unwrap();
        assert_eq!(placement(&cluster), before, "{client}");
    }
}

#[test]
fn with_every_server_down_look_ups_fail() {
    for (client, behaviors) in FAILING_OVER.into_iter().chain([("pylibmc", &[][..])]) {
        let mut cluster = cluster(client, behaviors);
        for server in cluster.servers().to_vec() {
            cluster.mark_down(server).unwrap();
        }
        let error = cluster.index("key").unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NoServer, "{client}");
        assert!(
            error.to_string().contains("every server is down"),
            "{client}"
        );
        assert!(cluster.index_many(&keys()).is_err(), "{client}");
    }
}

#[test]
fn a_mark_lasts_while_its_server_is_listed() {
    let mut cluster = cluster("pymemcache", &[]);
    assert!(cluster.mark_down("elsewhere").is_err());
    cluster.mark_down("cache1").unwrap();
    cluster.set_servers(hosts(7)).unwrap();
    assert_eq!(cluster.down().len(), 1);
    cluster.remove_server("cache1").unwrap();
    cluster.add_server("cache1").unwrap();
    assert!(cluster.down().is_empty());
}

#[cfg(feature = "json")]
#[test]
fn marks_are_stored_and_flapping_takes_no_room() {
    for (client, behaviors) in FAILING_OVER {
        let mut cluster = cluster(client, behaviors);
        let mut sizes = Vec::new();
        for _ in 0..3 {
            cluster.mark_down("cache1:11211").unwrap();
            cluster.mark_down("cache4:11211").unwrap();
            cluster.mark_up("cache1:11211").unwrap();
            sizes.push(cluster.to_json().unwrap().len());
        }
        assert_eq!(sizes[0], sizes[2], "{client}");
        let read = Cluster::from_json(&cluster.to_json().unwrap()).unwrap();
        assert_eq!(read.to_json(), cluster.to_json(), "{client}");
        assert_eq!(
            (read.down(), placement(&read)),
            (cluster.down(), placement(&cluster))
        );
    }
}
