//! Look-ups don't allocate, and the ring is built once.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use shardhash::{Cluster, CustomHash, Hash};

use crate::{hosts, keys, setups};

#[test]
fn look_ups_do_not_allocate() {
    let keys: Vec<String> = keys().into_iter().chain(["k".repeat(250)]).collect();
    let mut indexes = vec![0; keys.len()];
    for distribution in [
        "modula",
        "consistent",
        "consistent weighted",
        "virtual bucket",
        "random",
    ] {
        for (&hash, namespaced) in Hash::ALL.iter().flat_map(|h| [(h, false), (h, true)]) {
            let cluster = Cluster::builder()
                .servers(hosts(5))
                .behavior("hash", hash)
                .behavior("distribution", distribution)
                .behavior("namespace", "n".repeat(127))
                .behavior("_hash_with_prefix_key", namespaced)
                .build()
                .unwrap();
            cluster.prepare();
            let used = allocation_counter::measure(|| {
                cluster.index_into(&keys, &mut indexes).unwrap();
                cluster.locate(&keys[0]).unwrap();
            });
            assert_eq!(used.count_total, 0, "{distribution} {hash} {namespaced}");
        }
    }
}

#[test]
fn no_clients_look_up_allocates() {
    let keys = [
        vec![0xff; 250],
        vec![b'k'; 250],
        "é".repeat(125).into(),
        Vec::new(),
    ];
    let mut indexes = [0; 4];
    let large = setups::defaults().into_iter().map(|setup| (setup, 1000));
    for (setup, count) in large.chain(setups::all().into_iter().map(|setup| (setup, 3))) {
        let cluster = setup.cluster(count);
        cluster.index("first").unwrap();
        let used = allocation_counter::measure(|| cluster.index_into(&keys, &mut indexes).unwrap());
        assert_eq!(used.count_total, 0, "{setup:?}");
    }
}

#[test]
fn the_ring_is_built_once_however_many_servers_are_added() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&calls);
    let counting = CustomHash::new(move |_| counter.fetch_add(1, Ordering::Relaxed) as u32);
    let builder = Cluster::builder()
        .servers(["first"])
        .behavior("ketama", true);
    let mut cluster = builder.behavior("hash", counting).build().unwrap();
    for host in hosts(9999) {
        cluster.add_server(host).unwrap();
    }
    assert_eq!(calls.load(Ordering::Relaxed), 0);
    cluster.index("one").unwrap();
    cluster.index("two").unwrap();
    assert_eq!(calls.load(Ordering::Relaxed), 10_000 * 100 + 2);
}
