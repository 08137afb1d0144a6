//! The versions and settings that Dalli and Rails take, and those that they refuse.

use shardhash::{Cluster, Result};

type Options<'a> = &'a [(&'a str, &'a str)];

const ABC: &str = "127.77.0.1,127.77.0.2,127.77.0.3";

fn build(client: &str, servers: &str, options: Options) -> Result<Cluster> {
    let builder = Cluster::builder().client(client).servers([servers]);
    builder.behaviors(options.iter().copied()).build()
}

fn long(number: usize) -> String {
    format!("views/{number}/{}", "x".repeat(260))
}

fn long_keys(client: &str, options: Options) -> Vec<u32> {
    let keys: Vec<String> = (0..100).map(long).collect();
    let cluster = build(client, ABC, options).unwrap();
    cluster.index_many(&keys).unwrap()
}

#[test]
fn answers_of_the_real_clients() {
    #[rustfmt::skip]
    let cases: &[(&str, &str, Options, &str, usize)] = &[
        ("dalli@2.7.11", ABC, &[("namespace", "Myapp")], &long(0), 2),
        ("dalli", ABC, &[("namespace", "Myapp")], &long(0), 0),
        ("dalli", "127.77.0.1,127.77.0.2", &[("pool_size", "5")], "a", 1),
        ("rails@6.1.7", ABC, &[], "city/zürich/0", 1),
        ("rails@6.1.7", ABC, &[], "search/red shoes 0", 1),
    ];
    for &(client, servers, options, key, index) in cases {
        let cluster = build(client, servers, options).unwrap();
        assert_eq!(cluster.index(key).unwrap(), index, "{client} {key}");
    }
}

#[test]
fn a_series_means_its_last_release() {
    let options = &[("namespace", "app"), ("digest_class", "Digest::SHA1")];
    for (series, last, first) in [("2.7", "2.7.11", "2.7.0"), ("3", "3.2.8", "3.0.0")] {
        let placed = |version| long_keys(&format!("dalli@{version}"), options);
        assert_eq!(placed(series), placed(last));
        assert_ne!(placed(series), placed(first));
    }
}

/// The expected classes were read from each release's railties.
#[test]
fn the_applications_settings_choose_the_digest() {
    #[rustfmt::skip]
    let cases: &[(&str, Options, &str)] = &[
        ("rails@5.2", &[("load_defaults", "5.1")], "MD5"),
        ("rails@5.2", &[("load_defaults", "5.2")], "SHA1"),
        ("rails@6.0", &[("load_defaults", "6.0"), ("use_sha1_digests", "false")], "MD5"),
        ("rails@6.1", &[("load_defaults", "6.0"), ("use_sha1_digests", "false")], "SHA1"),
        ("rails@6.1", &[("use_sha1_digests", "true")], "SHA1"),
        ("rails@7.0", &[("use_sha1_digests", "true")], "MD5"),
        ("rails@7.1", &[("config.load_defaults", "6.1")], "SHA1"),
        ("rails", &[("load_defaults", "7.0")], "SHA256"),
        ("rails", &[("load_defaults", "8.0"), ("hash_digest_class", "nil")], "MD5"),
        ("rails", &[("config.active_support.hash_digest_class", "Digest::SHA1")], "SHA1"),
    ];
    for &(client, options, digest) in cases {
        let class = format!("OpenSSL::Digest::{digest}");
        let expected = long_keys(client, &[("hash_digest_class", &class)]);
        assert_eq!(long_keys(client, options), expected, "{client} {options:?}");
    }
}

#[test]
fn refusals_name_the_fix() {
    let run_it = "the text that it returns";
    #[rustfmt::skip]
    let cases: &[(&str, &str, Options, &str)] = &[
        ("dalli", "a", &[("namespace", "-> { Tenant.current }")], run_it),
        ("dalli", "a", &[("namespace", "proc { 1 }")], run_it),
        ("rails", "a", &[("namespace", "app-#{Rails.env}")], run_it),
        ("rails", "a", &[("namespace", "ENV['APP']")], run_it),
        ("dalli", "a", &[("namespace_separator", "::")], "one character"),
        ("dalli@2.7.2", "/socket", &[], "as 2.7.3 does"),
        ("dalli@2.7.0", "[::1]:1", &[], "as 2.7.1 does"),
        ("dalli@2.1.0", "memcached://a:1", &[], "as 2.2.0 does"),
        ("dalli@2.7.11", "memcached://a", &[], "without a port"),
        ("rails@6.1", "a", &[("load_defaults", "7.0")], "6.0, 6.1;"),
        ("rails", "a", &[("max_key_size", "37")], "38 or more"),
        ("rails", "a", &[("hash_digest_class", "Mine")], "Digest::SHA256"),
        ("rails", "a", &[("ketama", "true")], "unknown Rails option"),
    ];
    for &(client, servers, options, fix) in cases {
        let message = build(client, servers, options).unwrap_err().to_string();
        assert!(message.contains(fix), "{message}");
    }
    for namespace in ["process", "lambda", "'-> x'", "'#{x}'"] {
        build("dalli", "a", &[("namespace", namespace)]).unwrap();
    }
}
