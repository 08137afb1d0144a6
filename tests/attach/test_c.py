"""shardhash-attach.h, with Debian's libmemcached."""

import pytest

from shardhash import Cluster
from tests.attach.clusters import CLIENTS, PREFIXES, REWRITING, cluster_of
from tests.attach.programs import attaching
from tests.live.moving import value
from tests.support import RELEASE, fillers, run, storable_keys

pytestmark = pytest.mark.usefixtures("libmemcached_headers")
KEYS = [key for key in storable_keys(5, 200) if len(key.encode()) < 200]


@pytest.mark.parametrize("cxx", [False, True])
def test_handles_under_address_sanitizer(tmp_path, cxx):
    run(attaching("handles", tmp_path, "-fsanitize=address,undefined", cxx=cxx))


@pytest.mark.parametrize("sanitizer", ["address", "thread"])
def test_a_shared_cluster_changes_under_its_clients(tmp_path, sanitizer):
    # It can't see this library's atomic operations. `make test-tsan` builds one that shows them.
    environment = {"TSAN_OPTIONS": "ignore_noninstrumented_modules=1"}
    run(attaching("threads", tmp_path, f"-fsanitize={sanitizer}"), env=environment)


def test_the_library_does_not_link_libmemcached():
    assert "memcached" not in run("readelf", "--dynamic", "--dyn-syms", RELEASE / "libshardhash.so")


@pytest.mark.parametrize("has_outage", [False, True])
def test_no_look_up_allocates(tmp_path, has_outage):
    arguments = []
    for client in CLIENTS:
        cluster = cluster_of(client, [(f"127.0.1.{n}", 11211) for n in range(1, 9)])
        if has_outage:
            cluster.mark_down(cluster.servers[2])
        cluster.save(path := tmp_path / f"{client}.json")
        arguments += [path, (PREFIXES | {"swift": "#32", "oslo-cache": "#40"}).get(client, "")]
    printed = run(attaching("allocations", tmp_path), *arguments).splitlines()
    expected = {client: "refused 0" if client in REWRITING else "attached 0" for client in CLIENTS}
    assert dict(zip(CLIENTS, printed, strict=True)) == expected


@pytest.mark.parametrize("protocol", ["text", "binary"])
def test_every_call_goes_where_a_cluster_of_any_client_says(
    memcached, requests, tmp_path, protocol
):
    servers = {server.spec: server for server in (memcached() for _ in range(4))}
    for client in sorted(set(CLIENTS) - REWRITING):
        cluster = cluster_of(client, [server.address for server in servers.values()])
        cluster.save(path := tmp_path / "cluster.json")
        keys = [f"{client}:{key}" for key in KEYS[:40]]
        run(requests, path, protocol, "write", input="\n".join(keys))
        for server, group in cluster.group(keys).items():
            stored = [PREFIXES.get(client, "") + key for key in group]
            assert servers[str(server)].holds(stored) == set(stored), client


def test_sockets_and_ipv6(memcached, requests, tmp_path):
    servers = [memcached(unix=True), memcached(host="::1"), memcached()]
    Cluster(fillers.specs(servers), client="dalli").save(path := tmp_path / "cluster.json")
    fillers.dalli(servers, KEYS)
    run(requests, path, "binary", "read", input="\n".join(KEYS))


def test_the_encryption_key_stays(memcached, requests, tmp_path):
    servers = [memcached(), memcached()]
    (cluster := Cluster(fillers.specs(servers), client="dalli")).save(tmp_path / "cluster.json")
    # Debian's libhashkit leaks with each value that it encrypts.
    options = {"input": "\n".join(KEYS[:20]), "env": {"ASAN_OPTIONS": "detect_leaks=0"}}
    run(requests, tmp_path / "cluster.json", "encrypted", "write", **options)
    assert all(len(value(servers[cluster.index(key)], key)) >= 16 for key in KEYS[:20])


@pytest.mark.parametrize("ketama", [False, True])
def test_replicas_are_where_pylibmc_puts_them(memcached, requests, tmp_path, ketama):
    servers, behaviors = [memcached() for _ in range(4)], {"ketama": ketama, "num_replicas": 1}
    fillers.pylibmc(servers, KEYS, behaviors, binary=True)
    expected = [server.holds(KEYS) for server in servers]
    assert sum(map(len, expected)) == 2 * len(KEYS)
    for server in servers:
        server.stop()
    servers = [memcached(port=server.port) for server in servers]
    behaviors["MEMCACHED_BEHAVIOR_BINARY_PROTOCOL"] = True
    Cluster(fillers.specs(servers), behaviors).save(path := tmp_path / "cluster.json")
    run(requests, path, "binary", "write", input="\n".join(KEYS))
    assert [server.holds(KEYS) for server in servers] == expected
