"""The samples that a module of tests/compat/clients answers for, as its client spells them."""

POOL = [f"127.0.1.{number}:11211" for number in range(1, 6)]

# fmt: off
CASES = {
    "down-server": {"client": "pymemcache", "servers": POOL, "down": [POOL[1]]},
    "dalli": {
        "client": "dalli",
        "servers": [
            "127.0.75.180:25319", "localhost:11211", "127.0.47.190:11211", "localhost:11211",
            "127.0.140.213:25319", "127.0.85.184:11211", "127.0.185.58:11211",
            "/nonexistent/94.sock", "[0:0:0:0:0:0:0:1]:11211", "localhost:11211",
            "127.0.164.182:11211", "127.0.57.97:25319",
        ],
        "behaviors": {
            "namespace": False, "digest_class": "Digest::SHA512", "failover": False,
            "expires_in": 300,
        },
    },
    # Texts that were saved before they could be taken for Ruby's spellings.
    **{
        f"dalli-{name}": {
            "client": "dalli", "servers": POOL, "behaviors": {"namespace": f"'{text}'"},
        }
        for name, text in [
            ("nil", "nil"), ("colon", ":app"), ("quotes", '"app"'), ("code", "app-#{env}"),
        ]
    },
    "emcache": {
        "client": "emcache",
        "servers": [
            "127.1.16.115:11211", "127.1.189.1:38425", "::1:11211", "127.45.196.1:80",
            "127.1.1.204:31", "127.246.1.111:54", "127.92.69.1:11211", "127.208.1.1:11211",
            "127.1.1.1:11211", "127.1.1.187:37112", "127.153.1.1:93", "127.250.42.1:11211",
            "127.51.1.119:3031", "127.47.1.57:11211", "127.103.182.152:19", "127.1.1.1:15682",
        ],
    },
    "gomemcache": {
        "client": "gomemcache",
        "servers": [
            "/tmp/cache11211.sock", "127.0.252.56:5852", "[::1]:11211", "127.0.29.138:64419",
            "[::1]:11211", "127.0.65.37:11211", "127.0.129.180:11211", "[::1]:11211",
            "localhost:11211", "[::1]:1156", "localhost:11211", "localhost:17800",
            "127.0.86.234:15684", "[::1]:23736", "[::1]:11211", "localhost:11211",
            "/tmp/cache52346.sock", "127.0.157.232:60400", "localhost:11211",
        ],
    },
    "node-memcached": {
        "client": "node-memcached",
        "servers": [
            "127.0.187.99:32057", "127.0.223.215:32057", "127.0.200.6:32057", "127.0.202.234:11211",
            "/nonexistent/127.0.9.119",
        ],
        "behaviors": {
            "namespace": "é", "algorithm": "sha1", "compatibility": "Ketama",
            "compatiblity": "hash_ring", "maxKeySize": 20,
        },
    },
    "php-memcached": {
        "client": "php-memcached",
        "servers": [["127.0.121.117", 11211, 48]],
        "behaviors": {
            "OPT_LIBKETAMA_COMPATIBLE": False, "OPT_SORT_HOSTS": False, "OPT_PREFIX_KEY": 42,
            "OPT_HASH_WITH_PREFIX_KEY": True,
        },
        "then": [
            {"OPT_SORT_HOSTS": False, "-1002": "site."},
            {"add_servers": [["::1", 12148], ["/tmp/cache60.sock", 0], ["127.0.203.64", 11211]]},
            {"Memcached::OPT_DISTRIBUTION": "Memcached::DISTRIBUTION_CONSISTENT"},
        ],
    },
    "pymemcache": {
        "client": "pymemcache",
        "servers": [
            "127.1.172.1:10792", "127.64.181.4:47584", "[::1]:11211", "127.1.167.197:57414",
            "127.176.1.1:19",
        ],
        "behaviors": {"allow_unicode_keys": True, "key_prefix": ""},
    },
    "python-memcached": {
        "client": "python-memcached@1.59",
        "servers": [
            "127.130.209.253:11211", "127.1.1.1:26", "127.247.90.177:86", "inet6:[::1]:47910",
            "127.19.1.8:2285", "127.1.106.104:43", "localhost:11211", "127.1.1.254:11211",
            "127.1.1.90:96", "127.186.1.1:29", "localhost:72", "127.102.78.1:11211",
            "inet6:[::1]:11211", "127.1.1.228:51", "127.1.1.200:11211", "127.1.4.250:11211",
        ],
        "behaviors": {"dead_retry": 5},
    },
    "spymemcached": {
        "client": "spymemcached",
        "servers": ["cache0/127.0.228.16:11211", "cache1/::1:21001", "127.0.239.132:11211"],
        "behaviors": {
            "connectionFactory": "KetamaConnectionFactory", "hashAlg": "CRC_HASH",
            "ketamaNodeKeyFormat": "SPYMEMCACHED",
        },
    },
    "twemproxy": {
        "client": "twemproxy",
        "servers": [
            "127.77.0.96:11211:85 server0", "127.77.0.86:21211:42 s1", "127.77.0.106:11211:61 é2",
            "127.77.0.36:21211:64 é3", "127.77.0.46:11211:5 server4", "127.77.0.16:21211:73 s5",
            "127.77.0.76:11211:109 server6", "/proc/self/cwd/b.sock:23 é7",
            "/proc/self/cwd/cache.sock:169 s8",
        ],
        "behaviors": {"hash": "fnv1_32", "distribution": "modula", "hash_tag": "::"},
    },
}
# fmt: on
