//! What marks do to a cluster. Where each client then sends keys is compared in tests/compat.

use std::collections::BTreeSet;

use shardhash::{Cluster, ErrorKind, OptionRole};

use crate::{hosts, keys, placement, setups};

#[test]
fn keys_leave_a_server_that_is_down_or_advice_says_so_and_return_with_it() {
    let (mut may_eject, mut ejects) = (BTreeSet::new(), BTreeSet::new());
    for setup in setups::families() {
        let mut cluster = setup.cluster(6);
        let (before, at) = (placement(&cluster), cluster.index(&keys()[0]).unwrap());
        let server = cluster.servers()[at].clone();
        cluster.mark_down(&server).unwrap();
        assert_eq!(cluster.down(), [&server]);
        let indexes = cluster.index_many(&keys()).unwrap();
        for (key, &index) in keys().iter().zip(&indexes) {
            let why = cluster.explain(key).unwrap();
            assert_eq!(why.index, index as usize, "{setup:?}");
        }
        let left = !indexes.contains(&(at as u32));
        if left {
            assert!(cluster.shares().shares[at] < 1e-3, "{setup:?}");
        } else {
            let advice = cluster.advice();
            let warns = advice.iter().any(|each| each.code == "stranded_keys");
            assert!(warns, "{setup:?}");
        }
        if setup.sets(OptionRole::Ejects) {
            may_eject.insert(cluster.client());
            ejects.extend(left.then(|| cluster.client()));
        }
        cluster.mark_up(&server).unwrap();
        assert_eq!(placement(&cluster), before, "{setup:?}");
    }
    // Some eject only from a ring, so not in each of their setups.
    assert!(!ejects.is_empty());
    assert_eq!(ejects, may_eject);
}

#[test]
fn with_every_server_down_look_ups_fail() {
    for setup in setups::families() {
        let (client, mut cluster) = (&setup.client, setup.cluster(6));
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
    let builder = Cluster::builder().client("pymemcache");
    let mut cluster = builder.servers(hosts(6)).build().unwrap();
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
    for setup in setups::families() {
        let (client, mut cluster) = (&setup.client, setup.cluster(6));
        let servers = cluster.servers().to_vec();
        let mut sizes = Vec::new();
        for _ in 0..3 {
            cluster.mark_down(&servers[1]).unwrap();
            cluster.mark_down(&servers[4]).unwrap();
            cluster.mark_up(&servers[1]).unwrap();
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
