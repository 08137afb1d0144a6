"""`detect` and `verify` on real servers, filled by the rules of the clients that are recorded."""

import json

import pytest

from shardhash import Cluster
from tests.support import command_path, fillers, run

KEYS = [f"{kind}:{number * 7919}" for number in range(400) for kind in ("user", "page", "cart")]
EVCACHE = {"dist": "dist_ring_hash", "omode": "evcache", "hash": "dist_ring_hash.hash"}


@pytest.mark.parametrize(
    ("client", "behaviors"),
    [
        ("memcached-proxy", {}),
        ("memcached-proxy", EVCACHE),
        ("grafana", {}),
        ("elasticache-java", {"connectionFactory": "KetamaConnectionFactory"}),
        ("xmemcached", {"sessionLocator": "KetamaMemcachedSessionLocator"}),
        ("enyim", {}),
    ],
)
def test_the_client_is_found_from_a_list_in_another_order(client, behaviors, memcached, tmp_path):
    servers = [memcached() for _ in range(5)]
    specs = fillers.specs(servers)
    cluster = Cluster(specs, behaviors, client=client)
    for at, server in enumerate(servers):
        with server.connect() as connection:
            fillers.store(connection, [key for key in KEYS if cluster.index(key) == at])

    shuffled = ",".join(specs[at] for at in (3, 0, 4, 2, 1))
    file = tmp_path / "cluster.toml"
    found = run(command_path(), "detect", "--json", "-s", shuffled, "--write", file)
    best = json.loads(found)["matches"][0]
    alike = [(one["client"], one["behaviors"]) for one in [best, *best["equivalents"]]]
    assert best["agreement"] == 1 and (client, behaviors) in alike, best
    checked = json.loads(run(command_path(), "verify", "--config", file, "--json"))["checked"]
    assert checked == len(KEYS)
