"""At the limits: an answer, within 2 GiB. `make bench SUITES=limits` tries the slow cases."""

import json

import pytest

from tests.limits.capped import FILE_BYTES, SERVERS, command, hosts, python
from tests.limits.largest import CLIENTS, releases

# Each client with weights, and the largest three that it takes.
HEAVY = [
    (release, behaviors, largest.heaviest(3))
    for client, largest in CLIENTS
    if largest.weight > 1
    for release in releases(client)
    if release not in largest.weightless
    for behaviors in largest.tables
]


def answer(name, content, folder, *arguments):
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
    done = command(*arguments or ["locate", "k"], "--config", folder / name)
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stdout


@pytest.mark.parametrize(("client", "behaviors", "weight"), HEAVY)
def test_weights_cost_nothing(client, behaviors, weight, tmp_path):
    servers = [{"host": f"cache{n}", "weight": weight} for n in range(3)]
    cluster = {"client": client, "behaviors": behaviors, "servers": servers}
    assert "cache2:11211" in answer("heavy.json", cluster, tmp_path, "balance")


def test_the_most_servers_with_the_longest_hosts():
    done = python(
        """
import pickle
servers = [f"{n:01024}:1:{65535 - n % 2}" for n in range(100_000)]
cluster = pickle.loads(pickle.dumps(Cluster(servers, {"ketama_weighted": True})))
cluster.remove_server(servers[0])
print(len(cluster.servers), len(cluster.locate("k").host))
"""
    )
    assert done.stdout == "99999 1024\n", done.stderr[-2000:]


def test_the_most_servers_one_by_one():
    done = python(
        """
cluster = Cluster(["127.0.0.1:1:1"], client="twemproxy")
for n in range(1, 100_000):
    cluster.add_server(f"127.0.0.1:1:1 {n}")
print(len(cluster.servers))
"""
    )
    assert done.stdout == "100000\n", done.stderr[-2000:]


def test_all_but_one_of_the_most_servers_down(tmp_path):
    first, *rest = servers = hosts(SERVERS)
    behaviors = {"purge_unhealthy_nodes": True}
    cluster = {"client": "emcache", "behaviors": behaviors, "servers": servers, "down": rest}
    assert answer("down.json", cluster, tmp_path) == f"k\t{first}:11211\n"


def test_the_most_steps(tmp_path):
    cluster = {"servers": hosts(SERVERS), "then": ["_sort_hosts=1", "clone"] * 50}
    assert answer("steps.json", cluster, tmp_path).startswith("k\t127.")


def test_the_largest_bucket_map_in_the_longest_file(tmp_path):
    text = 'client = "libmemcached"\nservers = "a,b"\nbehaviors.bucket_map = [' + "1," * 2**20 + "]"
    assert answer("map.toml", text.ljust(FILE_BYTES, "\n"), tmp_path) == "k\tb:11211\n"
