use shardhash_core::client::candidate;
use shardhash_core::{Char, Cluster, Server};

use super::*;

type Held = Vec<Vec<Vec<u8>>>;

fn servers(weights: impl IntoIterator<Item = u32>) -> Vec<Server> {
    let server = |(at, weight)| Server::new(&format!("127.0.1.{at}"), 11211, weight).unwrap();
    (1..).zip(weights).map(server).collect()
}

fn keys(seed: u64, count: usize) -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(seed);
    let key = |at: usize| match (at % 3, random.u64(..)) {
        (0, id) => format!("{id:x}é"),
        (1, id) => format!("{}{{{id}}}", id % 97),
        (_, id) => format!("{id}"),
    };
    (0..count).map(key).collect()
}

fn fill(held: &mut Held, servers: &[Server], cluster: &Cluster, prefix: &[u8], keys: &[String]) {
    held.resize(servers.len(), Vec::new());
    for key in keys {
        let address = cluster.locate(key).unwrap().address();
        let holder = servers.iter().position(|s| s.address() == address).unwrap();
        held[holder].push([prefix, key.as_bytes()].concat());
    }
}

fn scatter(held: &mut Held, seed: u64, count: usize) {
    let mut random = fastrand::Rng::with_seed(!seed);
    for key in keys(seed, count) {
        let holder = random.usize(..held.len());
        held[holder].push(key.into());
    }
}

fn run(servers: &[Server], held: &Held) -> Findings {
    let ageless = |key: &Vec<u8>| sample::Held {
        key: key[..].into(),
        idle: None,
        cas: 0,
    };
    let read = |keys: &Vec<Vec<u8>>| ServerKeys {
        keys: keys.iter().map(ageless).collect(),
        ..ServerKeys::default()
    };
    infer(
        servers,
        &[],
        &Vec::from_iter(held.iter().map(read)),
        &mut || Ok(()),
    )
    .unwrap()
}

fn written_by(servers: &[Server], client: &str, flag: Option<&str>, count: usize) -> Held {
    let builder = Cluster::builder().client(client).servers(servers);
    let cluster = builder.behaviors(flag.map(|flag| (flag, true))).build();
    let mut held = Held::new();
    fill(&mut held, servers, &cluster.unwrap(), b"", &keys(1, count));
    held
}

/// Each family is a client with a set of setting names. One seeded member stands for it.
#[test]
fn every_family_is_recovered() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut all = candidate::all();
    random.shuffle(&mut all);
    // On a ring, 15-bit hashes leave nearly every key on one server.
    all.retain(|c| {
        !format!("{:?}{:?}", c.behaviors, c.then)
            .to_lowercase()
            .contains("crc")
    });
    let mut families = std::collections::HashSet::new();
    for candidate in all {
        let names = |list: &[(String, _)]| list.iter().map(|row| row.0.clone()).collect::<Vec<_>>();
        let settings = (names(&candidate.behaviors), names(&candidate.then));
        if !families.insert((candidate.client, settings, candidate.cloned)) {
            continue;
        }
        let heaviest = random.u32(1..4);
        let given = servers((0..7).map(|_| random.u32(1..=heaviest)));
        let mut listed = given.clone();
        random.shuffle(&mut listed);
        let char = [Char::Signed, Char::Unsigned][random.usize(..2)];
        let prefix: &[u8] = match candidate.prefix_setting {
            Some(_) if random.bool() => b"app",
            _ => candidate.usual_prefix,
        };
        let truth = Settings::new(&candidate, char, &listed, prefix).unwrap();
        let mut held = Held::new();
        fill(&mut held, &given, &truth.cluster, prefix, &keys(2, 1500));
        let found = run(&given, &held);
        assert_eq!(found.verdict, DetectVerdict::Match, "{truth}: {found}");
        let best = &found.matches[0];
        assert_eq!(
            (best.strays, &*best.settings.prefix),
            (0, prefix),
            "{truth}"
        );
        for key in keys(3, 300) {
            let place = |cluster: &Cluster| cluster.locate(&key).unwrap().to_string();
            let (ours, theirs) = (place(&best.settings.cluster), place(&truth.cluster));
            assert_eq!(ours, theirs, "{truth}: {found}");
        }
    }
    assert!(families.len() > 40);
}

#[test]
fn random_placements_never_match() {
    for (seed, count) in (0..).zip([2, 3, 4, 8, 30]) {
        for keys in [5, 20, 40, 100, 2000] {
            let mut held = vec![Vec::new(); count];
            scatter(&mut held, seed, keys);
            let found = run(&servers(vec![1; count]), &held);
            assert!(
                found.matches.is_empty() && found.partial.is_empty(),
                "{found}"
            );
        }
    }
}

#[test]
fn keys_on_one_server_explain_nothing() {
    let mut held = vec![Vec::new()];
    scatter(&mut held, 0, 1000);
    assert_eq!(run(&servers([1]), &held).verdict, DetectVerdict::TooFewKeys);
    held.resize(4, Vec::new());
    assert_eq!(run(&servers([1; 4]), &held).verdict, DetectVerdict::NoMatch);
}

#[test]
fn rounding_at_25_servers_is_told_apart() {
    let servers = servers([1; 25]);
    let cases = [
        ("pylibmc", Some("ketama_weighted")),
        ("node-memcached", None),
    ];
    let [short, full] = cases.map(|(client, flag)| {
        let found = run(&servers, &written_by(&servers, client, flag, 5000));
        let names = |m: &Match| {
            let all = m.equivalents.iter().chain([&m.settings]);
            all.map(|s| s.cluster.client()).collect::<Vec<_>>()
        };
        found.matches.iter().flat_map(names).collect::<Vec<_>>()
    });
    let has = |names: &[String], name| names.iter().any(|found| found == name);
    assert!(has(&short, "pylibmc") && !has(&short, "node-memcached"));
    assert!(has(&full, "node-memcached") && !has(&full, "pylibmc"));
}

#[test]
fn strays_are_not_a_second_client() {
    for count in [2, 3, 10] {
        let servers = servers(vec![1; count]);
        let mut held = written_by(&servers, "pylibmc", None, 20_000);
        scatter(&mut held, 9, 600);
        let found = run(&servers, &held);
        assert_eq!(found.verdict, DetectVerdict::Match, "{found}");
        assert!(found.matches[0].strays > 0);
    }
}

#[test]
fn a_small_second_client_is_found() {
    for count in [2, 10] {
        let servers = servers(vec![1; count]);
        let mut held = written_by(&servers, "dalli", None, 10_000);
        let other = Cluster::new(&servers).unwrap();
        fill(&mut held, &servers, &other, b"app:", &keys(4, 400));
        let found = run(&servers, &held);
        assert_eq!(found.verdict, DetectVerdict::Mixed, "{found}");
        assert_eq!(found.partial[1].settings.prefix, b"app:");
    }
}

#[test]
fn a_misnamed_server_is_no_match_even_among_many() {
    let mut servers = servers([1; 60]);
    let held = written_by(&servers, "pylibmc", Some("ketama_weighted"), 12_000);
    servers[0] = Server::new("127.0.2.1", 11211, 1).unwrap();
    let found = run(&servers, &held);
    assert_eq!(found.verdict, DetectVerdict::NoMatch, "{found}");
    assert!(found.partial[0].agreement > 0.95);
}

/// Java's hash differs from memjs's only in its sign, which swaps the second and fourth of four.
#[test]
fn a_missing_server_does_not_pass_for_one_that_is_listed_twice() {
    let given = servers([1; 4]);
    let mut held = written_by(&given, "memjs", None, 4000);
    held.pop();
    let found = run(&given[..3], &held);
    assert_eq!(found.verdict, DetectVerdict::TooFewKeys, "{found}");
    assert_eq!(found.missing_share, None);
}

#[test]
fn weights_that_multiply_the_points_are_found() {
    let nginx = ("nginx", Some("consistent"));
    for ((client, flag), weights) in [
        (nginx, [1, 3, 2, 1]),
        (nginx, [10, 11, 10, 12]),
        (nginx, [7, 7, 7, 7]),
        (("php-memcache", None), [3, 3, 4, 1]),
    ] {
        let held = written_by(&servers(weights), client, flag, 4000);
        let found = run(&servers([1; 4]), &held);
        assert_eq!(found.verdict, DetectVerdict::Match, "{found}");
        let cluster = &found.matches[0].settings.cluster;
        assert_eq!(cluster.servers(), servers(weights));
    }
}

#[test]
fn a_start_like_djangos_is_a_prefix_if_the_keys_say_so() {
    let servers = servers([1; 3]);
    let mut held = Held::new();
    let cluster = Cluster::new(&servers).unwrap();
    fill(&mut held, &servers, &cluster, b":1:", &keys(1, 900));
    assert_eq!(run(&servers, &held).matches[0].settings.prefix, b":1:");
}
