"""memcached's proxy, with routelib, stores keys on real servers."""

import json
import random

import pytest

from shardhash import Cluster
from tests.support import OWN_NETWORK, Memcached, fillers, storable_keys

RING, MD5 = {"dist": "dist_ring_hash"}, {"hash": "dist_ring_hash.hash"}
POOLS = [{}, {"seed": "zône"}, MD5, RING, RING | {"obuckets": 7, "seed": "s"}]
for mode in ("ketama", "twemproxy", "evcache"):
    POOLS += [RING | MD5 | {"omode": mode}, RING | {"omode": mode, "obuckets": 240}]
for name, text in [("tags", "{}"), ("tags", "$$"), ("stop", "|#|")]:
    POOLS += [pool | {"filter": name, "filter_conf": text} for pool in ({}, POOLS[5])]


def in_lua(name, value):
    text = f"mcp.{value}" if name in ("dist", "hash") else json.dumps(value, ensure_ascii=False)
    return f"{name} = {text}"


@pytest.mark.parametrize("seed", range(len(POOLS)))
def test_each_key_is_stored_where_shardhash_says(seed, memcached, tmp_path):
    chance, options = random.Random(seed), POOLS[seed]
    hosts = [f"{OWN_NETWORK}.{n}.{chance.randint(1, 254)}" for n in range(2, chance.randint(4, 12))]
    servers = [memcached(host=host, port=chance.choice([11211, None])) for host in hosts]
    marks = ["", "", "{", "}", "{a}", "{}", "$", "$b$", "|#|", "|#"]
    keys = [key for key in storable_keys(seed, 4000) if len(key.encode()) < 240]
    keys = list({key[:2] + chance.choice(marks) + key[2:] + chance.choice(marks) for key in keys})
    assert len(keys) * len(POOLS) > 50_000

    backends = ", ".join(json.dumps(server.spec) for server in servers)
    settings = ", ".join(in_lua(*option) for option in options.items())
    (config := tmp_path / "routes.lua").write_text(
        f"pools{{ main = {{ options = {{ {settings} }}, backends = {{ {backends} }} }} }}\n"
        'routes{ default = route_direct{ child = "main" } }\n',
        encoding="utf-8",
    )
    flags = ["-o", f"proxy_config=routelib,proxy_arg={config}"]
    with Memcached(*flags, release="newer") as proxy, proxy.connect() as connection:
        fillers.store(connection, keys)

    groups = Cluster(fillers.specs(servers), options, client="memcached-proxy").group(keys)
    groups = {str(server): group for server, group in groups.items()}
    for server in servers:
        expected = groups.get(server.spec, [])
        assert server.holds(expected) == set(expected)
    assert sum(map(len, groups.values())) == len(keys)
