//! A run of small changes takes linear work, counted in bytes allocated rather than in time.

use shardhash::{Cluster, Server, SharedCluster};

use crate::setups;

fn server(number: usize) -> Server {
    Server::new(&format!("127.0.{}.{}", number / 250, number % 250), 1, 1).unwrap()
}

fn cluster(client: &str, servers: usize) -> Cluster {
    let builder = Cluster::builder().client(client);
    builder.servers((0..servers).map(server)).build().unwrap()
}

fn assert_linear(run: impl Fn(usize)) {
    let [few, many] = [300, 3000].map(|n| allocation_counter::measure(|| run(n)).bytes_total);
    assert!(many < 25 * few, "{few} bytes, then {many}");
}

#[test]
fn adding_to_a_shared_cluster() {
    for setup in setups::defaults() {
        println!("{setup:?}");
        assert_linear(|count| {
            let shared = SharedCluster::new(setup.cluster(1));
            for server in &setup.servers(count)[1..] {
                shared.update(|c| c.add_server(server)).unwrap();
            }
            assert_eq!(shared.load().servers().len(), count);
        });
    }
}

#[test]
fn setting_behaviors_between_servers() {
    assert_linear(|count| {
        let option = |number| format!("--SERVER={} --TCP-NODELAY ", server(number));
        let cluster = Cluster::from_options(&(0..count).map(option).collect::<String>());
        assert_eq!(cluster.unwrap().servers().len(), count);
    });
}

#[test]
fn marking_every_server_by_its_address() {
    assert_linear(|count| {
        let mut cluster = cluster("emcache", count);
        for number in 0..count {
            cluster.mark_down(server(number).to_string()).unwrap();
        }
        assert_eq!(cluster.down().len(), count);
    });
}

#[test]
fn a_shared_cluster_may_be_set_back_to_a_copy() {
    let shared = SharedCluster::new(cluster("pylibmc", 1));
    let saved = shared.update(|c| Ok::<_, ()>(c.clone())).unwrap();
    shared.update(|c| c.add_server(server(1))).unwrap();
    let set_back = |c: &mut Cluster| Ok::<_, ()>(std::mem::replace(c, saved.clone()));
    shared.update(set_back).unwrap();
    shared.update(|c| c.add_server(server(2))).unwrap();
    assert_eq!(shared.load().servers(), [server(0), server(2)]);
}

#[cfg(feature = "json")]
#[test]
fn what_would_be_too_long_to_read_is_not_written() {
    let mut cluster = cluster("pylibmc", 10_000);
    for _ in 0..shardhash::limits::STEPS / 10_000 {
        cluster.set_behavior("cas", true).unwrap();
    }
    assert!(Cluster::from_json(&cluster.to_json().unwrap()).is_ok());
    cluster.set_behavior("cas", true).unwrap();
    assert_eq!(
        cluster.to_json().unwrap_err().kind(),
        shardhash::ErrorKind::LimitExceeded
    );
}

#[test]
fn a_sorted_list_is_the_same_however_it_grew() {
    // Out of order, and with equal addresses that only their weights tell apart.
    let scattered = |n: usize| Server::new(server(n * 37 % 101).host(), 1, n as u32 + 1).unwrap();
    let all = Vec::from_iter((0..400).map(scattered));
    for (client, sorting) in [("libmemcached", "sort_hosts"), ("pylibmc", "_sort_hosts")] {
        let whole = |count: usize| {
            let builder = Cluster::builder().client(client).behavior(sorting, true);
            builder.servers(&all[..count]).build().unwrap()
        };
        let shared = SharedCluster::new(whole(1));
        for (count, server) in (1..).zip(&all).skip(1) {
            shared.update(|c| c.add_server(server)).unwrap();
            if [30, 150, 151, 300].contains(&count) {
                assert_eq!(shared.load().servers(), whole(count).servers());
            }
        }
        shared.update(|c| c.set_behavior(sorting, false)).unwrap();
        assert_eq!(shared.load().servers(), whole(all.len()).servers());
    }
}

fn ring(servers: impl Iterator<Item = usize>, behavior: &str) -> Cluster {
    let builder = Cluster::builder().servers(servers.map(server));
    builder.behavior(behavior, true).build().unwrap()
}

#[test]
fn reports_take_under_half_a_ring_beside_their_rings() {
    let (old, new) = (ring(0..1000, "ketama"), ring(1..1001, "ketama"));
    let one_ring = allocation_counter::measure(|| old.prepare()).bytes_current as u64;
    new.prepare();
    let reports = allocation_counter::measure(|| {
        assert!(old.diff(&new).exact);
        let advice = new.balance().advice;
        assert_eq!(advice.last().unwrap().code, "char_differs");
        assert_eq!(advice.last(), ring(0..10, "ketama").advice().last());
    });
    assert!(reports.bytes_max < one_ring / 2, "{reports:?}, {one_ring}");
}
