//! What spymemcached, Dalli and node-memcached refuse, and the spellings that they take.

use shardhash::{Cluster, Result, Server};

use crate::placement;

type Options<'a> = &'a [(&'a str, &'a str)];

const KETAMA: (&str, &str) = ("connectionFactory", "KetamaConnectionFactory");

fn build(client: &str, servers: &[&str], options: Options) -> Result<Cluster> {
    let builder = Cluster::builder().client(client);
    let builder = builder.behaviors(options.iter().copied());
    builder.servers(servers).build()
}

#[test]
fn refusals_name_the_fix() {
    let by_name = ("nodeKeyFormat", "LIBMEMCACHED");
    #[rustfmt::skip]
    let cases: &[(&str, &str, Options, &str)] = &[
        ("spymemcached", "cache1:11211", &[KETAMA], "write host/ip:port"),
        ("spymemcached", "127.0.0.1:1", &[KETAMA, by_name], "write name/127.0.0.1:1"),
        ("spymemcached", "a/<unresolved>:1", &[], "host/ip:port"),
        ("spymemcached", "127.1:1", &[], "such as 10.0.0.1"),
        ("spymemcached", "cache1", &[], "host:port"),
        ("spymemcached", "a:1", &[("hash", "md5")], "KETAMA_HASH"),
        ("spymemcached", "a:1", &[("namespace", "x")], "unknown spymemcached option"),
        ("spymemcached", "a:1", &[("weights", "true")], "locatorType=CONSISTENT"),
        ("spymemcached", "[::1]:1", &[KETAMA, ("weights", "[::1]:2=1")], "lacks [::1]:1"),
        ("spymemcached", "[::1]:1", &[KETAMA, ("weights", "[::1]:1=2147483648")], "smaller"),
        ("dalli", "a:1, b:1", &[], "without spaces"),
        ("dalli", "a:1:08", &[], "no 0 in front"),
        ("dalli", "a:65536", &[], "up to 65535"),
        ("dalli", "/socket:1:2", &[], "/path/to/socket[:weight]"),
        ("dalli", "memcached://[::1]:1", &[], "write [IPv6]:port"),
        ("dalli", "a", &[("digest_class", "Mine")], "Digest::SHA256"),
        ("dalli", "a", &[("ketama", "true")], "unknown Dalli option"),
        ("node-memcached", "a:11211:2", &[], "table of address and weight"),
        ("node-memcached", "[::1]:11211", &[], "without brackets"),
        ("node-memcached", "a", &[("algorithm", "crc32")], "sha1"),
        ("node-memcached", "a", &[("vnodes", "3")], "unknown node-memcached option"),
    ];
    for (client, server, options, fix) in cases {
        let message = build(client, &[server], options).unwrap_err().to_string();
        assert!(message.contains(fix), "{client} {server}: {message}");
    }
}

#[test]
fn a_refused_change_leaves_spymemcached_as_it_was() {
    let mut cluster = build("spymemcached", &["a:1 b:1,c:1"], &[]).unwrap();
    let before = placement(&cluster);
    assert!(cluster.set_behavior("locator", "CONSISTENT").is_err());
    assert!(cluster.add_server(Server::new("d", 1, 2).unwrap()).is_err());
    assert_eq!((cluster.servers().len(), placement(&cluster)), (3, before));
}

#[test]
fn spymemcached_takes_what_java_prints() {
    let printed = [
        ("locator", "Locator.CONSISTENT"),
        ("hash", "DefaultHashAlgorithm.KETAMA_HASH"),
        ("weights", "{a/127.0.0.1:1=3, /[0:0:0:0:0:0:0:1]:1=1}"),
    ];
    let from_text = build("spymemcached", &["a/127.0.0.1:1", "[::1]:1"], &printed).unwrap();
    let named = Server::new("127.0.0.1", 1, 3).unwrap().with_name("a");
    let direct = Cluster::builder()
        .client("spymemcached")
        .behaviors([KETAMA, ("weights", "true")])
        .servers([named.unwrap(), Server::new("::1", 1, 1).unwrap()]);
    assert_eq!(placement(&from_text), placement(&direct.build().unwrap()));
}

#[test]
fn dalli_has_no_server_when_all_weights_are_0() {
    let cluster = build("dalli", &["a:1:0", "b:1:0"], &[]).unwrap();
    assert!(cluster.index("key").is_err());
}

#[cfg(feature = "json")]
#[test]
fn unusual_spellings_survive_storing() {
    #[rustfmt::skip]
    let cases: &[(&str, &[&str], Options)] = &[
        ("spymemcached", &["a/127.0.0.1:1", "::1:2", "/127.0.0.2:3"], &[KETAMA]),
        ("dalli", &["[::1]:1:010", "/socket:2", "memcached://u:p@a"], &[("namespace", "n")]),
        ("node-memcached", &["a", "b:011211", "::1:11211", "/socket"], &[("compatibility", "")]),
    ];
    for (client, servers, options) in cases {
        let cluster = build(client, servers, options).unwrap();
        let restored = Cluster::from_json(&cluster.to_json().unwrap()).unwrap();
        assert_eq!(restored.servers(), cluster.servers());
        assert_eq!(placement(&restored), placement(&cluster));
    }
}

#[test]
fn look_ups_do_not_allocate() {
    let key = "é".repeat(300);
    for (client, options) in [
        ("spymemcached", [KETAMA, ("hash", "NATIVE_HASH")]),
        ("dalli", [("namespace", "n"), ("failover", "true")]),
        (
            "node-memcached",
            [("namespace", "n"), ("algorithm", "sha1")],
        ),
    ] {
        let cluster = build(client, &["127.0.0.1:1", "127.0.0.1:2"], &options).unwrap();
        cluster.prepare();
        let used = allocation_counter::measure(|| assert!(cluster.index(&key).is_ok()));
        assert_eq!(used.count_total, 0, "{client}");
    }
}
