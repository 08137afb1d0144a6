//! The pairs of clients that docs/clients.md says can agree.

use shardhash::Cluster;

/// A client, how it spells host `H`, and its settings.
type Setup = (
    &'static str,
    &'static str,
    &'static [(&'static str, &'static str)],
);

const KETAMA_WEIGHTED: Setup = ("pylibmc", "H", &[("ketama_weighted", "1")]);
const NODE: Setup = ("node-memcached", "H:11211", &[]);

#[rustfmt::skip]
const GROUPS: &[&[Setup]] = &[
    &[
        KETAMA_WEIGHTED,
        ("php-memcached", "H", &[("OPT_LIBKETAMA_COMPATIBLE", "1")]),
        ("twemproxy", "H:11211:1", &[("hash", "md5")]),
        ("spymemcached", "H:11211", &[
            ("connectionFactory", "KetamaConnectionFactory"),
            ("ketamaNodeKeyFormat", "LIBMEMCACHED"),
            ("weights", "true"),
        ]),
        NODE,
    ],
    &[
        ("twemproxy", "H:11211:1", &[]),
        ("pylibmc", "H", &[("hash", "fnv1a_64"), ("distribution", "consistent weighted")]),
    ],
    &[
        ("pylibmc", "H", &[("ketama", "1")]),
        ("php-memcached", "H", &[("OPT_DISTRIBUTION", "DISTRIBUTION_CONSISTENT")]),
        ("php-memcached", "H", &[("sess_consistent_hash", "1")]),
    ],
    &[
        ("pylibmc", "H", &[]),
        ("php-memcached", "H", &[]),
        ("twemproxy", "H:11211:1", &[("hash", "one_at_a_time"), ("distribution", "modula")]),
    ],
    &[
        ("python-memcached", "H", &[]),
        ("pylibmc", "H", &[("hash", "crc")]),
        ("php-memcached", "H", &[("OPT_HASH", "HASH_CRC")]),
        ("spymemcached", "H:11211", &[("hashAlg", "CRC_HASH")]),
        ("twemproxy", "H:11211:1", &[("hash", "crc32"), ("distribution", "modula")]),
        ("nginx", "H:11211", &[]),
        ("perl-cache-memcached", "H:11211", &[]),
        ("perl-cache-memcached-fast", "H:11211", &[]),
    ],
    &[
        ("python-memcached@1.59", "H", &[]),
        ("php-memcache", "H", &[("memcache.hash_strategy", "standard")]),
    ],
    &[
        ("nginx", "H:11211", &[("consistent", "1")]),
        ("perl-cache-memcached-fast", "H:11211", &[("ketama_points", "160")]),
    ],
    &[
        ("gomemcache", "H:11211", &[]),
        ("python-memcached", "H", &[("useOldServerHashFunction", "1")]),
        ("twemproxy", "H:11211:1", &[("hash", "crc32a"), ("distribution", "modula")]),
    ],
];

fn cluster((client, spelling, behaviors): Setup, count: usize) -> Cluster {
    let servers = (1..=count).map(|n| spelling.replace('H', &format!("cache{n}")));
    let builder = Cluster::builder().client(client).servers(servers);
    builder
        .behaviors(behaviors.iter().copied())
        .build()
        .unwrap()
}

fn moved(old: Setup, new: Setup, count: usize) -> f64 {
    cluster(old, count).diff(&cluster(new, count)).moved
}

#[test]
fn each_group_agrees() {
    for group in GROUPS {
        for (&other, count) in group[1..]
            .iter()
            .flat_map(|other| [(other, 3), (other, 12)])
        {
            assert_eq!(moved(group[0], other, count), 0.0, "{other:?}");
        }
    }
}

#[test]
fn node_rounds_differently_at_some_sizes() {
    let differs = |&count: &usize| moved(KETAMA_WEIGHTED, NODE, count) > 0.001;
    let sizes: Vec<usize> = (2..=50).filter(differs).collect();
    assert_eq!(sizes, [7, 14, 25, 28, 47, 49, 50]);
}

#[test]
fn libmemcacheds_spy_distribution_is_not_spymemcacheds() {
    let at = |client, behaviors: &[(&str, &str)]| {
        let builder = Cluster::builder()
            .client(client)
            .behaviors(behaviors.iter().copied());
        builder
            .servers(["127.0.0.1:11211", "127.0.0.2:11211"])
            .build()
            .unwrap()
    };
    let spy = at(
        "pylibmc",
        &[
            ("ketama_weighted", "1"),
            ("distribution", "consistent ketama spy"),
        ],
    );
    let java = at(
        "spymemcached",
        &[("connectionFactory", "KetamaConnectionFactory")],
    );
    assert!(spy.diff(&java).moved > 0.4);
}
