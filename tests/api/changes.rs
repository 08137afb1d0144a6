//! A resized cluster is the same program restarted with the new list.

use shardhash::Cluster;

use crate::{hosts, placement, with};

/// Call sequences whose placement depends on when the servers were added.
const PROGRAMS: [fn(&[String]) -> Cluster; 4] = [
    |servers| with(servers, "ketama"),
    |servers| with(servers, "ketama_weighted").client_clone(),
    |servers| {
        let mut cluster = Cluster::new(servers).unwrap();
        cluster.set_behavior("ketama", true).unwrap();
        cluster
    },
    |servers| {
        let mut cluster = with(servers, "ketama");
        cluster.set_behavior("hash", "md5").unwrap();
        cluster
    },
];

#[test]
fn resizing_replays_the_calls() {
    let heavy = "heavy:11211:3";
    let (small, large) = (hosts(4), [hosts(4), vec![heavy.to_owned()]].concat());
    for program in PROGRAMS {
        let mut cluster = program(&small);
        cluster.add_server(heavy).unwrap();
        assert_eq!(placement(&cluster), placement(&program(&large)));
        cluster.remove_server("heavy").unwrap();
        assert_eq!(placement(&cluster), placement(&program(&small)));
        cluster.set_servers(&large).unwrap();
        assert_eq!(placement(&cluster), placement(&program(&large)));
    }
}

#[test]
fn a_copy_keeps_the_placement_and_its_own_life() {
    for program in PROGRAMS {
        let mut cluster = program(&hosts(4));
        let (copy, before) = (cluster.clone(), placement(&cluster));
        cluster.add_server("more").unwrap();
        assert_ne!(placement(&cluster), before);
        assert_eq!(placement(&copy), before);
    }
}

#[test]
fn the_last_server_stays() {
    let mut cluster = Cluster::new(["only", "only"]).unwrap();
    assert!(cluster.remove_server("only").is_err());
    assert_eq!(cluster.servers().len(), 2);
}
