//! Bad input is refused by value and fix, and changes nothing.

use shardhash::{Cluster, ErrorKind, Result, Value, limits};

use crate::{hosts, placement, with};

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, words: &[&str]) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    for word in words {
        assert!(
            error.to_string().contains(word),
            "{word:?} is not in: {error}"
        );
    }
}

#[test]
fn unknown_names_get_the_nearest_valid_one() {
    let build = |client, name, value: &str| {
        Cluster::builder()
            .client(client)
            .servers(["a"])
            .behavior(name, value)
            .build()
    };
    for (result, words) in [
        (
            build("pylibmc", "ketama_weigthed", "1"),
            ["weigthed", "\"ketama_weighted\"?"],
        ),
        (
            build("pylibmc", "sort_hosts", "1"),
            ["sort_hosts", "\"_sort_hosts\"?"],
        ),
        (
            build("libmemcached", "sorthosts", "1"),
            ["sorthosts", "\"sort_hosts\"?"],
        ),
        (build("pylibmc", "hash", "crc32"), ["crc32", "\"crc\"?"]),
        (
            build("pylibmc", "distribution", "modulo"),
            ["modulo", "\"modula\"?"],
        ),
        (build("pylibcm", "ketama", "1"), ["pylibcm", "\"pylibmc\"?"]),
        (build("pylibmc@0.9", "ketama", "1"), ["\"0.9\"", "1.8.0"]),
    ] {
        assert_refused(result, ErrorKind::InvalidValue, &words);
    }
}

#[test]
fn malformed_servers_are_named() {
    for (spec, word) in [
        ("a:port", "bad port \"port\""),
        ("a:65536", "bad port \"65536\""),
        ("a:1:-2", "bad weight \"-2\""),
        ("a:1:1.5", "bad weight \"1.5\""),
        ("a\0b", "NUL"),
        ("::1", "IPv6"),
    ] {
        for client in ["pylibmc", "libmemcached"] {
            let built = Cluster::builder().client(client).servers([spec]).build();
            assert_refused(built, ErrorKind::InvalidValue, &[word]);
        }
    }
    assert_refused(Cluster::new(hosts(0)), ErrorKind::InvalidValue, &["empty"]);
    assert_refused(
        Cluster::new(["a", "/b"]),
        ErrorKind::InvalidValue,
        &["mix", "/b"],
    );
}

#[test]
fn limits_are_exact() {
    assert!(Cluster::new(["h".repeat(limits::HOST_BYTES)]).is_ok());
    let long = Cluster::new(["h".repeat(limits::HOST_BYTES + 1)]);
    assert_refused(long, ErrorKind::LimitExceeded, &["1025", "1024"]);
    let mut full = Cluster::new(hosts(limits::SERVERS)).unwrap();
    assert_refused(
        full.add_server("more"),
        ErrorKind::LimitExceeded,
        &["100001"],
    );
}

#[test]
fn a_refused_change_leaves_the_cluster_as_it_was() {
    let mut cluster = with(&hosts(12), "ketama");
    let before = (
        placement(&cluster),
        cluster.behaviors(),
        cluster.servers().to_vec(),
    );
    let partly_valid = [
        ("_sort_hosts", Value::Bool(true)),
        ("namespace", "a\0b".into()),
    ];
    assert!(cluster.set_behaviors(partly_valid).is_err());
    assert_refused(
        cluster.set_behavior("ketama", "maybe"),
        ErrorKind::WrongType,
        &["maybe"],
    );
    assert!(cluster.add_server("/socket").is_err());
    assert!(cluster.set_servers(["fine", "not:fine"]).is_err());
    assert!(cluster.set_servers(hosts(0)).is_err());
    assert_refused(
        cluster.remove_server("cache12"),
        ErrorKind::InvalidValue,
        &["cache12"],
    );
    assert_eq!(
        before,
        (
            placement(&cluster),
            cluster.behaviors(),
            cluster.servers().to_vec()
        )
    );
}

#[test]
fn option_strings_name_the_option_at_fault() {
    for (options, word) in [
        ("--SERVER=a --HSH=MD5", "\"--HASH\"?"),
        ("--SERVER=a:x", "bad port"),
        ("--SERVER=a --NAMESPACE=\"open", "quote"),
        ("--CONFIGURE-FILE=\"f\"", "not supported"),
        ("--HASH=MD5", "empty"),
    ] {
        assert_refused(
            Cluster::from_options(options),
            ErrorKind::InvalidValue,
            &[word],
        );
    }
}

#[test]
fn a_bucket_without_a_server_is_an_error() {
    let map: Vec<Value> = vec![7.into()];
    let builder = Cluster::builder().client("libmemcached").servers(hosts(2));
    let cluster = builder.behavior("bucket_map", map).build().unwrap();
    assert_refused(cluster.index("k"), ErrorKind::NoServer, &["bucket map"]);
    assert_refused(
        cluster.index_many(&["k"]),
        ErrorKind::NoServer,
        &["bucket map"],
    );
}
