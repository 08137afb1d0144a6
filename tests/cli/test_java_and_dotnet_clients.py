"""elasticache-java, xmemcached and Enyim, beyond the answers that were recorded from them."""

import base64
import hashlib
import urllib.parse

import pytest

from shardhash import Cluster, Server

SERVERS = [f"127.0.1.{n}:11211" for n in range(1, 5)]
KEYS = [f"clé {n}*" for n in range(300)]
KETAMA = {"connectionFactory": "KetamaConnectionFactory"}
X_KETAMA = {"sessionLocator": "KetamaMemcachedSessionLocator"}


def places(client, options=None, servers=SERVERS, keys=KEYS, down=()):
    cluster = Cluster(servers, options, client=client)
    for server in down:
        cluster.mark_down(server)
    return [str(cluster.locate(key)) for key in keys]


def test_awss_client_parts_from_spymemcached_only_in_its_ketama_since_1_2():
    assert places("elasticache-java", {"clientMode": "Dynamic"}) == places("spymemcached")
    assert places("elasticache-java@1.1.3", KETAMA) == places("spymemcached", KETAMA)
    assert places("elasticache-java@1.2.0", KETAMA) != places("spymemcached", KETAMA)
    with pytest.raises(ValueError, match="elasticache-java"):
        places("spymemcached", {"clientMode": "Dynamic"})


@pytest.mark.parametrize(
    ("client", "ring"), [("elasticache-java", KETAMA), ("xmemcached", X_KETAMA)]
)
def test_listed_weights_are_the_servers_own(client, ring):
    own = places(client, ring | {"weights": True}, list(zip(SERVERS, [3, 1, 2, 1], strict=True)))
    for listed in ([3, 1, 2, 1], "3,1,2,1", "[3, 1, 2, 1]"):
        assert places(client, ring | {"weights": listed}) == own
    cluster = Cluster(SERVERS, ring | {"weights": [3, 1, 2, 1]}, client=client)
    cluster.remove_server(SERVERS[1])
    assert [server.weight for server in cluster.servers] == [3, 2, 1]
    with pytest.raises(ValueError, match="3 weights for 4 servers"):
        places(client, ring | {"weights": [3, 1, 2]})


@pytest.mark.parametrize(
    ("client", "options"), [("xmemcached", {}), ("xmemcached", X_KETAMA), ("enyim", {})]
)
def test_a_server_that_is_down_leaves_the_list(client, options):
    assert places(client, options, down=SERVERS[:1]) == places(client, options, SERVERS[1:])


def test_in_failure_mode_keys_stay():
    assert places("xmemcached", {"failureMode": True}, down=SERVERS[:1]) == places("xmemcached")


def sha1_of(key):
    return base64.b64encode(hashlib.sha1(key.encode("utf-16-le")).digest())


@pytest.mark.parametrize(
    ("client", "options", "rewrite"),
    [
        ("xmemcached", {"sanitizeKeys": True}, lambda key: urllib.parse.quote_plus(key, "*")),
        ("enyim", {"KeyTransformer": "Enyim.Caching.Memcached.SHA1KeyTransformer"}, sha1_of),
        (
            "enyim",
            {"KeyTransformer": "Base64KeyTransformer"},
            lambda k: base64.b64encode(k.encode()),
        ),
    ],
)
def test_a_rewritten_key_is_placed_as_it_is_stored(client, options, rewrite):
    stored = list(map(rewrite, KEYS))
    expected = places(client, keys=stored)
    assert places(client, options) == expected
    cluster = Cluster(SERVERS, options, client=client)
    assert [str(cluster.locate_stored(key)) for key in stored] == expected


@pytest.mark.parametrize(
    ("client", "servers", "options", "words"),
    [
        ("xmemcached", ["cache1:11211"], X_KETAMA, "write host/ip:port"),
        ("xmemcached", [Server("127.0.1.1", 11211, 10**6)], X_KETAMA, "too many points"),
        ("xmemcached", SERVERS, {"sessionLocator": "RoundRobinMemcachedSessionLocator"}, "in turn"),
        ("xmemcached", SERVERS, {"keyProvider": "Prefixer"}, "keys that it returns"),
        ("enyim", ["cache1:11211"], {}, "write host/ip:port"),
        ("enyim", [Server("127.0.1.1", 11211, 2)], {}, "no weights"),
        ("enyim", SERVERS, {"KeyTransformer": "TigerHashKeyTransformer"}, "no Tiger hash"),
    ],
)
def test_a_refusal_has_its_mend(client, servers, options, words):
    with pytest.raises(ValueError, match=words):
        Cluster(servers, options, client=client)
