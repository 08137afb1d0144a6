//! Readers of a shared cluster see one whole state, and never wait for the next.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier};
use std::thread;

use shardhash::{Cluster, CustomHash, Hash, SharedCluster};

use crate::{hosts, keys, with};

#[test]
fn a_batch_sees_the_old_cluster_or_the_new() {
    let keys = keys();
    let answers = |count| with(&hosts(count), "ketama").index_many(&keys).unwrap();
    let (small, large) = (answers(10), answers(11));
    let shared = SharedCluster::new(with(&hosts(10), "ketama"));
    let (saw_large, done) = (AtomicBool::new(false), AtomicBool::new(false));
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                while !done.load(Ordering::Relaxed) {
                    let cluster = shared.load();
                    let is_large = cluster.servers().len() == 11;
                    saw_large.fetch_or(is_large, Ordering::Relaxed);
                    let expected = if is_large { &large } else { &small };
                    assert_eq!(&cluster.index_many(&keys).unwrap(), expected);
                }
            });
        }
        for round in (0..100_000).take_while(|&n| n < 300 || !saw_large.load(Ordering::Relaxed)) {
            shared
                .update(|cluster| cluster.add_server("cache10"))
                .unwrap();
            assert!(
                shared
                    .update(|cluster| cluster.set_servers(["a", "b:bad"]))
                    .is_err()
            );
            let shrink = |cluster: &mut Cluster| match round % 2 {
                0 => cluster.remove_server("cache10"),
                _ => cluster.set_servers(hosts(10)),
            };
            shared.update(shrink).unwrap();
        }
        done.store(true, Ordering::Relaxed);
    });
    assert!(saw_large.into_inner());
}

#[test]
fn a_reader_does_not_wait_for_a_ring_that_is_being_built() {
    // The hash holds the build at the new server's first point until the reader is through.
    let gate = Arc::new(Barrier::new(2));
    let held = Arc::clone(&gate);
    let hash = CustomHash::new(move |text| {
        if text == b"new-0" {
            held.wait();
            held.wait();
        }
        Hash::Md5.digest(text, Default::default())
    });
    let builder = Cluster::builder().servers(hosts(3)).behavior("hash", hash);
    let shared = SharedCluster::new(builder.behavior("ketama", true).build().unwrap());
    let before = shared.load().index_many(&keys());
    thread::scope(|scope| {
        scope.spawn(|| shared.update(|cluster| cluster.add_server("new")).unwrap());
        gate.wait();
        let during = shared.load().index_many(&keys());
        gate.wait();
        assert_eq!(during, before);
    });
    assert_ne!(shared.load().index_many(&keys()), before);
}

#[test]
fn no_writers_change_is_lost() {
    let shared = SharedCluster::new(with(&hosts(1), "ketama"));
    shared.load().prepare();
    thread::scope(|scope| {
        for writer in 0..4 {
            let add = |name: String| shared.update(|cluster| cluster.add_server(&name)).unwrap();
            scope.spawn(move || (0..25).map(|n| format!("w{writer}-{n}")).for_each(add));
        }
    });
    assert_eq!(shared.load().servers().len(), 101);
}
