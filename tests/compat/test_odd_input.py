"""Servers and settings that the random comparisons don't make, beside the real libraries."""

import pickle
import sys

import pytest

from shardhash import Cluster
from tests.compat.real_libmemcached import Libmemcached, library
from tests.support import old_peer, require_module, run, storable_keys

KEYS = [key.encode() for key in storable_keys(1, 500)]
RING = {"ketama": 1}
OTHER = "127.0.0.9"


@pytest.fixture
def pylibmc():
    return require_module("pylibmc")


def indexes(client):
    return list(map(client.hash, KEYS))


def assert_same(cluster, real):
    assert indexes(cluster) == indexes(real)
    assert indexes(pickle.loads(pickle.dumps(cluster))) == indexes(real)


def listed(text):
    """Our cluster and libmemcached's, from one server list."""
    return Cluster([text], RING, client="libmemcached"), Libmemcached.create([text], RING)


@pytest.mark.parametrize("numbers", [":1:3 ", ":1:3\t", ":1:3\t ", ":1 3 ", ":1: 3 ", ":1 "])
def test_a_space_after_a_weight_loses_it(numbers):
    assert_same(*listed(f"127.0.0.1{numbers},{OTHER}"))
    assert_same(*listed(f"{OTHER}, 127.0.0.1{numbers}"))


def test_spaces_around_a_listed_host_are_dropped():
    _, clean = listed(f"{OTHER},/nonexistent/a")
    ours, real = listed(f"{OTHER},/nonexistent/a ")
    assert indexes(ours) == indexes(clean) != indexes(real)


def test_a_pickle_keeps_a_space_that_pylibmc_hashes(pylibmc):
    servers = ["/nonexistent/a ", "/nonexistent/b"]
    assert_same(Cluster(servers, RING), pylibmc.Client(servers, RING))


@pytest.mark.parametrize("spell", [lambda path: (1, path, 0), "udp:{}:0".format])
def test_a_path_as_a_tcp_host_gets_the_usual_port(pylibmc, spell):
    paths = ["/nonexistent/a", "/nonexistent/b"]
    servers = list(map(spell, paths))
    real = pylibmc.Client(servers, RING)
    assert_same(Cluster(servers, RING), real)
    assert indexes(real) != indexes(pylibmc.Client(paths, RING))


@pytest.mark.parametrize("servers", [[(4, "nonexistent/a", 0)], [(1, "/nonexistent/a", 1), OTHER]])
def test_odd_sockets_that_pylibmc_takes_are_refused(pylibmc, servers):
    pylibmc.Client(servers)
    with pytest.raises(ValueError, match="nonexistent/a"):
        Cluster(servers)


def test_bad_ports_and_weights_that_the_libraries_take_are_refused(pylibmc):
    for client, create, spellings in [
        ("pylibmc", pylibmc.Client, ["70000", "11_211", "1:-1"]),
        ("libmemcached", Libmemcached.create, ["70000", "", "1:-1"]),
    ]:
        for numbers in spellings:
            servers = [f"127.0.0.1:{numbers}"]
            create(servers, {})
            with pytest.raises(ValueError, match=r"bad (port|weight)"):
                Cluster(servers, client=client)


@pytest.mark.parametrize("name", ["hash", "distribution"])
def test_true_is_the_number_1(pylibmc, name):
    servers = ["127.0.0.1", OTHER]
    assert_same(Cluster(servers, {name: True}), pylibmc.Client(servers, {name: True}))


def test_murmur3_is_murmur_for_the_pylibmc_that_lacks_it(pylibmc):
    code = "import pylibmc; print(*pylibmc.consts.hashers)"
    names = run(sys.executable, "-c", code, env=old_peer("pylibmc", "1.6.3")).split()
    assert "murmur" in names
    assert "murmur3" not in names
    servers = ["127.0.0.1", OTHER]
    ours = Cluster(servers, {"hash": "murmur3"}, client="pylibmc@1.6.3")
    assert_same(ours, pylibmc.Client(servers, {"hash": "murmur"}))


def test_pylibmc_misreads_a_str_namespace(pylibmc):
    def real(namespace):
        return pylibmc.Client(servers, {"namespace": namespace, **hashed}, binary=True)

    servers, hashed = ["127.0.0.1", OTHER], {"_hash_with_prefix_key": True}
    assert indexes(real("app:")) != indexes(real(b"app:"))
    assert_same(Cluster(servers, {"namespace": "app:", **hashed}), real(b"app:"))


def test_a_binary_clients_namespace_may_hold_any_bytes(pylibmc):
    servers = ["127.0.0.1", OTHER]
    behaviors = {"namespace": b"my caf\xe9:", "_hash_with_prefix_key": True}
    assert_same(Cluster(servers, behaviors), pylibmc.Client(servers, behaviors, binary=True))
    with pytest.raises(ValueError, match="bad key"):
        pylibmc.Client(servers, {"namespace": b"a b"})
    with pytest.raises(ValueError, match="namespace"):
        Cluster(servers, {"namespace": b"a b", "MEMCACHED_BEHAVIOR_BINARY_PROTOCOL": False})


def test_udp_changes_other_behaviors_of_pylibmcs_but_not_ours(pylibmc):
    given = {"_noreply": 0, "buffer_requests": 1}
    # With both sizes given, reading `behaviors` opens no socket.
    behaviors = {**given, "_socket_send_size": 1, "_socket_recv_size": 1}
    real, ours = (make(["udp:127.0.0.1"], behaviors) for make in (pylibmc.Client, Cluster))
    for name, value in given.items():
        assert ours.behaviors[name] == value != real.behaviors[name]


@pytest.mark.parametrize(
    "host", ['"127.0.0.1"', "127.0.0.1,127.0.0.2", "127.0.0.1?2", ":1", "/nonexistent/a"]
)
def test_option_strings_refuse_the_hosts_that_libmemcached_does(host):
    options = f"--SERVER={host}"
    assert not library().memcached(options.encode(), len(options))
    with pytest.raises(ValueError, match="bad host"):
        Cluster.from_options(options)


def test_a_stray_quote_in_an_option_is_refused():
    options = f'--SERVER={OTHER} --NAMESPACE=x"app"'
    assert not library().memcached(options.encode(), len(options))
    with pytest.raises(ValueError, match="stray quote"):
        Cluster.from_options(options)
