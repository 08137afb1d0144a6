"""What the python-memcached, pymemcache and emcache clients accept and refuse."""

import inspect
import pickle

import pytest

from shardhash import Cluster, NoServerError, Server
from tests.support import require_module

CLIENTS = ["python-memcached", "pymemcache", "emcache"]


@pytest.mark.parametrize(
    ("client", "module", "maker"),
    [
        ("python-memcached", "memcache", "Client"),
        ("pymemcache", "pymemcache", "HashClient"),
        ("emcache", "emcache", "create_client"),
    ],
)
def test_every_keyword_of_the_real_client_is_taken_with_its_default(client, module, maker):
    _, *keywords = inspect.signature(getattr(require_module(module), maker)).parameters.values()
    defaults = {keyword.name: keyword.default for keyword in keywords}
    if "hasher" in defaults:
        defaults["hasher"] = defaults["hasher"].__name__
    assert set(defaults) <= set(Cluster(["127.0.0.1"], defaults, client=client).behaviors)


@pytest.mark.parametrize(
    ("client", "behaviors", "message"),
    [
        *[(client, {"ketama": True}, 'option "ketama"') for client in CLIENTS],
        ("python-memcached", {"key_encoder": str.lower}, "look up the encoded keys"),
        ("python-memcached@1.59", {"key_encoder": None}, 'option "key_encoder"'),
        ("pymemcache", {"hasher": "Ketama"}, "RendezvousHash"),
        ("pymemcache", {"hasher": dict}, "hasher"),
        ("pymemcache", {"key_type": "int"}, "str, bytes"),
    ],
)
def test_refused_options(client, behaviors, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Cluster(["127.0.0.1"], behaviors, client=client)


@pytest.mark.parametrize(
    ("client", "server", "message"),
    [
        ("python-memcached", "127.0.0.1:11211:2", "a weight as"),
        ("python-memcached", "[::1]:11211", "inet6"),
        ("python-memcached", "/run/socket", "unix:/path"),
        ("python-memcached", ("127.0.0.1", -1), "bad weight"),
        ("pymemcache", "127.0.0.1:port", "bad port"),
        ("pymemcache", ("127.0.0.1", "011211"), "write 11211"),
        ("pymemcache", ("[::1]", 11211), "brackets"),
        ("pymemcache", Server("127.0.0.1", weight=2), "weight 2"),
        ("emcache", Server("127.0.0.1", name="first"), 'name "first"'),
    ],
)
def test_refused_servers(client, server, message):
    with pytest.raises(ValueError, match=message):
        Cluster([server], client=client)


@pytest.mark.parametrize("client", CLIENTS)
def test_servers_survive_a_pickle(client):
    servers = (Server("::1", 5), Server("/run/socket", 0), Server("localhost"))
    assert pickle.loads(pickle.dumps(Cluster(servers, client=client))).servers == servers


@pytest.mark.parametrize("version", ["1.44", "1.62"])
@pytest.mark.parametrize("key", ["k", (1, "k")])
def test_no_weight(version, key):
    with pytest.raises(NoServerError, match="weight 0"):
        Cluster([("127.0.0.1", 0)], client=f"python-memcached@{version}").index(key)


@pytest.mark.parametrize(
    ("client", "key"),
    [
        ("pylibmc", (1, "k")),
        ("pymemcache", (1, "k")),
        ("pymemcache", 1),
        ("python-memcached", ("1", "k")),
        ("python-memcached", (1, "k", "k")),
    ],
)
def test_refused_keys(client, key):
    cluster = Cluster(["127.0.0.1"], client=client)
    with pytest.raises(TypeError, match="key"):
        cluster.index(key)
    with pytest.raises(TypeError, match="key"):
        cluster.index_many(["k"] * 9 + [key])
