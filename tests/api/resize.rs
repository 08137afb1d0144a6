//! A resize's routes, its addresses, and the clusters that it refuses.

#[cfg(feature = "config")]
mod file;
mod succession;

use shardhash::{Change, Cluster, ErrorKind, Place, Resize, Server, Side, Stage};

use crate::{hosts, keys, setups, with};

fn ring(count: usize) -> Cluster {
    with(&hosts(count), "ketama_weighted")
}

fn of_client(client: &str, count: usize) -> Cluster {
    setups::Setup::new(client, Vec::new()).cluster(count)
}

/// A twemproxy pool of hosts under names.
fn named(servers: &[(&str, &str)]) -> Cluster {
    let server = |&(host, name)| Server::new(host, 11211, 1)?.with_name(name);
    let servers = servers.iter().map(|pair| server(pair).unwrap());
    let builder = Cluster::builder().client("twemproxy");
    builder.servers(servers).build().unwrap()
}

/// The same names on both sides, of which the new one reaches `cache1` at another address.
fn new_hardware(stage: Stage) -> Resize {
    let resize = Resize::new(&ring(3), &ring(3), stage).unwrap();
    (resize.with_addresses(Side::New, [("cache1", "127.0.1.9")])).unwrap()
}

fn dialled(resize: &Resize) -> Vec<String> {
    resize.servers().iter().map(Server::to_string).collect()
}

/// An address, and the prefix there.
type Home = (String, Vec<u8>);

fn home(cluster: &Cluster, prefix: &str, key: &str) -> Home {
    (cluster.locate(key).unwrap().to_string(), prefix.into())
}

/// Checks each key's route at each stage against its old and new home. Gives the share that moves.
#[track_caller]
fn check_routes(resize: &Resize, homes: impl Fn(&str) -> [Home; 2]) -> f64 {
    // The stage, its own side, whether it deletes on the other, and whether it reads there.
    let protocol = [
        (Stage::Old, 0, false, false),
        (Stage::ReadOld, 0, true, false),
        (Stage::PreferOld, 0, true, true),
        (Stage::PreferNew, 1, true, true),
        (Stage::ReadNew, 1, true, false),
        (Stage::New, 1, false, false),
    ];
    assert_eq!(Stage::ALL, protocol.map(|row| row.0));
    let homes = Vec::from_iter(keys().into_iter().map(|key| (homes(&key), key)));
    for (stage, own, deletes, falls_back) in protocol {
        let at_stage = resize.clone().at(stage);
        let found = |place: Place| {
            assert_eq!(place.server, &resize.servers()[place.index]);
            (place.server.to_string(), place.prefix.to_vec())
        };
        for (homes, key) in &homes {
            let (own, other) = (&homes[own], &homes[1 - own]);
            let other = |is_used: bool| (is_used && own != other).then(|| other.clone());
            let route = at_stage.route(key).unwrap();
            assert_eq!(found(route.read), *own, "{stage} {key}");
            assert_eq!(found(route.write), *own, "{stage} {key}");
            assert_eq!(
                route.fallback.map(found),
                other(falls_back),
                "{stage} {key}"
            );
            assert_eq!(route.delete.map(found), other(deletes), "{stage} {key}");
            assert_eq!(
                at_stage.moves(|cluster| cluster.index(key)),
                other(true).is_some()
            );
        }
    }
    let moved = homes.iter().filter(|([old, new], _)| old != new);
    moved.count() as f64 / homes.len() as f64
}

#[track_caller]
fn check_change(old: &Cluster, new: &Cluster, prefixes: [&str; 2]) -> f64 {
    let resize = Resize::new(old, new, Stage::Old).unwrap();
    check_routes(&resize, |key| {
        [home(old, prefixes[0], key), home(new, prefixes[1], key)]
    })
}

/// Checks that just the keys of the server `from` move, and that they go to `to`.
#[track_caller]
fn check_replacement(resize: &Resize, from: &str, to: &str) {
    let moved = check_routes(resize, |key| {
        let old = home(resize.cluster(Side::Old), "", key);
        let new = if old.0 == from { to } else { &old.0 }.to_owned();
        [old, (new, Vec::new())]
    });
    assert!(moved > 0.0);
}

#[test]
fn a_change_of_servers_settings_or_client_moves_some_keys() {
    let weighted = ["cache0:11211:3", "cache1", "cache2"].map(String::from);
    let reversed = Vec::from_iter(hosts(3).into_iter().rev());
    let modulo = Cluster::new(hosts(3)).unwrap();
    for (change, old, new) in [
        ("one more", ring(3), ring(4)),
        ("one fewer", ring(4), ring(3)),
        ("weights", ring(3), with(&weighted, "ketama_weighted")),
        ("order", modulo.clone(), Cluster::new(reversed).unwrap()),
        ("settings", modulo, ring(3)),
        ("client", of_client("pylibmc", 3), of_client("dalli", 3)),
    ] {
        let moved = check_change(&old, &new, ["", ""]);
        assert!(0.1 < moved && moved < 0.9, "{change}: {moved}");
    }
}

#[test]
fn a_key_that_stays_on_its_server_has_one_place_whatever_the_index() {
    let reversed = Vec::from_iter(hosts(3).into_iter().rev());
    let new = with(&reversed, "ketama_weighted");
    assert_eq!(check_change(&ring(3), &new, ["", ""]), 0.0);
}

#[test]
fn only_another_prefix_moves_every_key() {
    let under = |prefix| (ring(3).changed(&Change::new().behavior("namespace", prefix))).unwrap();
    assert_eq!(check_change(&ring(3), &under("b:"), ["", "b:"]), 1.0);
    assert_eq!(check_change(&under("a:"), &under("b:"), ["a:", "b:"]), 1.0);
    assert_eq!(check_change(&under("a:"), &under("a:"), ["a:", "a:"]), 0.0);

    // Dalli adds the colon itself, so what is stored stays the same.
    let dalli = Cluster::builder().client("dalli").servers(hosts(3));
    let dalli = dalli.behavior("namespace", "a").build().unwrap();
    assert!(check_change(&under("a:"), &dalli, ["a:", "a:"]) < 0.9);
}

#[test]
fn each_address_is_listed_once_in_any_case() {
    let builder = || Cluster::builder().client("libmemcached");
    let old = builder().servers(["cache0", "cache1", "cache1", "/Socket"]);
    let new = builder().servers(["cache1:11212", "CACHE0", "/socket"]);
    let (old, new) = (old.build().unwrap(), new.build().unwrap());
    assert_eq!(
        dialled(&Resize::new(&old, &new, Stage::New).unwrap()).join(" "),
        "cache0:11211 cache1:11211 /Socket cache1:11212 /socket"
    );

    // A delete there would remove what was just written.
    let [old, new] = ["cache0", "CACHE0"].map(|host| Cluster::new([host]).unwrap());
    let resize = Resize::new(&old, &new, Stage::ReadOld).unwrap();
    assert_eq!(resize.route("key").unwrap().delete, None);
}

#[test]
fn an_address_takes_the_keys_of_its_server() {
    for server in ["cache1", "cache1:11211", " CACHE1 "] {
        let resize = Resize::new(&ring(3), &ring(3), Stage::Old).unwrap();
        let pairs = [(server, "127.0.1.8"), (server, "[::1]:7")];
        let resize = resize.with_addresses(Side::New, pairs).unwrap();
        check_replacement(&resize, "cache1:11211", "[::1]:7");
        assert_eq!(resize.servers().len(), 4);
    }
}

#[test]
fn each_side_has_its_own_addresses() {
    let pinned = |address| {
        let resize = new_hardware(Stage::PreferOld);
        (resize.with_addresses(Side::Old, [("cache1", address)])).unwrap()
    };
    let resize = pinned("127.0.1.8");
    assert!(!dialled(&resize).contains(&"cache1:11211".to_owned()));
    check_routes(&resize, |key| {
        let (server, prefix) = home(&ring(3), "", key);
        ["127.0.1.8", "127.0.1.9"].map(|host| (server.replace("cache1", host), prefix.clone()))
    });
    let resize = pinned("127.0.1.9");
    assert!(
        !keys()
            .iter()
            .any(|key| resize.moves(|cluster| cluster.index(key)))
    );
}

#[test]
fn a_named_server_is_found_by_its_name_or_its_address() {
    let pool = named(&[("127.0.1.1", "alpha"), ("127.0.1.2", "beta")]);
    let moved = named(&[("127.0.1.1", "alpha"), ("127.0.1.9", "beta")]);
    let resize = Resize::new(&pool, &moved, Stage::Old).unwrap();
    check_replacement(&resize, "127.0.1.2:11211", "127.0.1.9:11211");
    for server in ["beta", "127.0.1.2"] {
        let resize = Resize::new(&pool, &pool, Stage::Old).unwrap();
        let resize = resize.with_addresses(Side::New, [(server, "127.0.1.9")]);
        check_replacement(&resize.unwrap(), "127.0.1.2:11211", "127.0.1.9:11211");
    }
}

#[test]
fn an_unknown_server_or_a_bad_address_is_refused() {
    for (side, server, address, mention) in [
        (Side::New, "cache9", "127.0.1.9", "server \"cache9\""),
        (Side::Old, "cache3", "127.0.1.9", "server \"cache3\""),
        (Side::New, "cache3:11212", "127.0.1.9", "cache3:11211"),
        (Side::New, "cache3", "127.0.1.9:port", "port \"port\""),
        (Side::New, "cache3", "", "give host:port"),
        (Side::New, "cache3", "127.0.1.9:11211:2", "127.0.1.9:11211"),
        (Side::New, "cache3", "127.0.1.8,127.0.1.9", "several"),
        (Side::New, "cache3", "tcp://127.0.1.9:11211", "URI"),
    ] {
        let resize = Resize::new(&ring(3), &ring(4), Stage::Old).unwrap();
        let refused = resize.with_addresses(side, [(server, address)]);
        let message = refused.expect_err(address).to_string();
        assert!(message.contains(mention), "{message}");
    }
}

#[test]
fn a_cluster_without_one_place_for_each_key_is_refused() {
    let builder = Cluster::builder().client("libmemcached").servers(hosts(3));
    let binary = builder.clone().behavior("binary_protocol", true);
    let replicated = binary.behavior("number_of_replicas", 1).build().unwrap();
    let random = builder.behavior("distribution", "random").build().unwrap();
    let php = Cluster::builder().client("php-memcache").servers(hosts(3));
    let redundant = php.behavior("memcache.redundancy", 2).build().unwrap();
    let empty = Cluster::empty("pylibmc", shardhash::Char::NATIVE).unwrap();
    for (bad, mention) in [
        (replicated, "has replicas"),
        (redundant, "has replicas"),
        (random, "random distribution"),
        (empty, "list is empty"),
        (of_client("rails", 3), "rails rewrites keys"),
        (of_client("nginx", 3), "nginx rewrites keys"),
    ] {
        for (side, old, new) in [("old: ", &bad, &ring(3)), ("new: ", &ring(3), &bad)] {
            let message = Resize::new(old, new, Stage::Old).unwrap_err().to_string();
            assert!(message.starts_with(side), "{message}");
            assert!(message.contains(mention), "{message}");
        }
    }
}

#[test]
fn a_client_that_rewrites_keys_can_change_its_servers() {
    for client in ["rails", "nginx"] {
        assert!(check_change(&of_client(client, 3), &of_client(client, 4), ["", ""]) > 0.1);
    }
}

#[test]
fn a_route_fails_only_for_a_side_that_its_stage_uses() {
    let mut down = ring(1);
    down.mark_down("cache0").unwrap();
    let resize = Resize::new(&ring(3), &down, Stage::Old).unwrap();
    assert!(resize.route("key").is_ok());
    let error = resize.at(Stage::ReadOld).route("key").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoServer);
}

#[test]
fn a_stage_is_read_from_its_name() {
    for &stage in Stage::ALL {
        assert_eq!(stage.to_string().parse(), Ok(stage));
    }
    assert_eq!(" PREFER_NEW ".parse(), Ok(Stage::PreferNew));
    let message = "read-nwe".parse::<Stage>().unwrap_err().to_string();
    assert!(message.contains("\"read-nwe\"") && message.contains("read-new"));
}

#[test]
fn no_route_allocates_not_even_the_first() {
    let keys = [vec![0xff; 250], "é".repeat(125).into(), Vec::new()];
    for setup in setups::families() {
        let resize = match Resize::new(&setup.cluster(3), &setup.cluster(4), Stage::PreferNew) {
            Err(error) if error.to_string().contains("replicas") => continue,
            made => made.unwrap(),
        };
        let used = allocation_counter::measure(|| {
            for key in &keys {
                std::hint::black_box(resize.route(key).unwrap());
            }
        });
        assert_eq!(used.count_total, 0, "{setup:?}");
    }
}
