"""The clients that no registry has, against answers that were recorded from them."""

import json
import pickle

import pytest

from shardhash import Cluster, Server
from tests.support import ROOT

FILES = {
    "memcached-proxy-jump": "memcached-proxy",
    "memcached-proxy-filters": "memcached-proxy",
    "memcached-proxy-ring": "memcached-proxy",
    "grafana-thanos-jump": "grafana",
    "elasticache-java": "elasticache-java",
    "xmemcached": "xmemcached",
    "xmemcached-locators": "xmemcached",
    "enyim": "enyim",
}
JAVA = ("elasticache-java", "xmemcached")


def cases(name):
    recording = json.loads((ROOT / f"tests/compat/vectors/routers/{name}.json").read_text())
    assert recording["cases"]
    return [{"keys": recording.get("keys"), **case} for case in recording["cases"]]


def check(case, client, settings=None):
    servers = case["servers"]
    if client.startswith(JAVA):
        servers = [server.replace("localhost:", "localhost/127.0.0.1:") for server in servers]
    cluster = Cluster(servers, settings or case["settings"], client=client)
    keys, expected = case["keys"], case["expected"]
    assert list(map(cluster.index, keys)) == expected, case["settings"]
    assert cluster.index_many(keys).tolist() == expected, case["settings"]
    assert [cluster.explain(key).index for key in keys[:5]] == expected[:5]
    assert pickle.loads(pickle.dumps(cluster)).index_many(keys).tolist() == expected


@pytest.mark.parametrize(("name", "client"), FILES.items())
def test_placement_equals_the_recorded(name, client):
    for case in cases(name):
        check(case, client)


@pytest.mark.parametrize("product", ["loki", "mimir", "Thanos", "cortex", "tempo"])
def test_grafana_goes_by_its_products_names(product):
    check(cases("grafana-thanos-jump")[4], product)


def test_the_proxys_options_may_be_spelled_as_in_lua():
    def in_lua(name, value):
        return {"dist": f"mcp.{value}", "hash": f"mcp.{value}", "omode": f'"{value}"'}.get(
            name, value
        )

    for case in cases("memcached-proxy-ring"):
        settings = {name: in_lua(name, value) for name, value in case["settings"].items()}
        check(case, "memcached-proxy", {"filter": "nil", **settings})


def test_enyims_legacy_ring_is_that_of_its_releases_before_3():
    for case in cases("enyim"):
        if case["settings"]["UseLegacyNodeLocator"]:
            check(case, "enyim@2.7.1", {"Protocol": "Binary"})
            check(case, "enyim", {"NodeLocator": "Enyim.Caching.Memcached.LegacyNodeLocator"})
        else:
            check(case, "enyim@3.3.0", {"UseLegacyNodeLocator": True})


MD5_RING = {"dist": "dist_ring_hash", "hash": "dist_ring_hash.hash"}
SPY_RING = {"connectionFactory": "KetamaConnectionFactory"}
NGINX = {"sessionLocator": "KetamaMemcachedSessionLocator", "cwNginxUpstreamConsistent": True}


@pytest.mark.parametrize(
    "row",
    [
        {
            "memcached-proxy": MD5_RING | {"omode": "twemproxy"},
            "xmemcached": NGINX,
            "twemproxy": {"hash": "md5"},
        },
        {
            "memcached-proxy": MD5_RING | {"omode": "ketama"},
            "spymemcached": SPY_RING,
            "elasticache-java@1.1.3": SPY_RING,
        },
        {"spymemcached": {}, "elasticache-java": {}, "xmemcached": {}},
        {
            "pylibmc": {"ketama": True},
            "xmemcached": {"sessionLocator": "LibmemcachedMemcachedSessionLocator"},
        },
        {"gomemcache": {}, "loki": {"consistent_hash": False}},
    ],
)
def test_the_clients_that_the_manual_says_can_agree(row):
    def placement(client, options):
        hosts = [f"127.0.1.{n}" for n in range(10, 22)]
        is_named = "Libmemcached" in options.get("sessionLocator", "")
        servers = [f"{h}/{h}:11211" if is_named else Server(h, 11211) for h in hosts]
        cluster = Cluster(servers, options, client=client)
        return cluster.index_many([f"key:{n}" for n in range(2000)]).tolist()

    first, *others = (placement(*setup) for setup in row.items())
    assert all(other == first for other in others)
