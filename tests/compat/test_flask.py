"""`Cluster.from_client` names the server on which Flask-Caching's `set` lands."""

import pickle

import memcache
import pytest

import shardhash
from shardhash import Cluster
from tests.support import require_module

KEYS = [f"{stem}:{number}" for number in range(60) for stem in ("user", "café")]
POOL = ["127.77.0.1", "127.77.0.2", "127.77.0.3"]
WEIGHTED = {"behaviors": {"ketama_weighted": True}}


def extension(backend, servers, options=None, **more):
    config = {"CACHE_TYPE": backend, "CACHE_MEMCACHED_SERVERS": servers, "CACHE_OPTIONS": options}
    config |= {"CACHE_MEMCACHED_USERNAME": None, "CACHE_MEMCACHED_PASSWORD": None, **more}
    return require_module("flask_caching").Cache(
        require_module("flask").Flask("app"), config=config
    )


@pytest.mark.parametrize(
    ("backend", "options", "given", "stored", "saves"),
    [
        ("MemcachedCache", None, list, "flask_cache_{}", True),
        ("MemcachedCache", None, memcache.Client, "flask_cache_{}", False),
        ("SASLMemcachedCache", WEIGHTED, list, "flask_cache_{}", True),
        ("SpreadSASLMemcachedCache", WEIGHTED, list, "flask_cache_{}.0", False),
    ],
)
def test_each_backend(memcached, tmp_path, backend, options, given, stored, saves):
    servers = {server.spec: server for server in (memcached() for _ in range(3))}
    cache = extension(backend, given([*servers]), options)
    cluster, path = Cluster.from_client(cache), tmp_path / "cache.toml"
    for key in KEYS:
        cache.set(key, "value")
    forms = [cluster, Cluster.from_client(cache.cache), pickle.loads(pickle.dumps(cluster))]
    if saves:
        cluster.save(path)
        forms.append(Cluster.from_file(path))
    else:
        with pytest.raises(ValueError, match="pickle"):
            cluster.save(path)
        getattr(cache.cache._client, "disconnect_all", list)()
    for each in forms:
        for server, keys in each.group(KEYS).items():
            assert len(servers[str(server)].holds(map(stored.format, keys))) == len(keys)
            assert {each.locate_stored(stored.format(key)) for key in keys} == {server}
        found = shardhash.verify(each)
        assert (found.checked, found.misplaced) == (len(KEYS), 0)


def test_a_pool_hands_out_clones():
    backend = extension("SASLMemcachedCache", POOL, WEIGHTED).cache
    with backend._client_context() as clone:
        index = clone.hash("flask_cache_user:0")
        with pytest.raises(ValueError, match="in use"):
            Cluster.from_client(backend)
    assert Cluster.from_client(backend).index("user:0") == index == 0
    assert Cluster(POOL, WEIGHTED["behaviors"]).index("flask_cache_user:0") == 1


def test_what_is_not_memcached_or_has_no_application_is_refused():
    with pytest.raises(TypeError, match="SimpleCache"):
        Cluster.from_client(extension("SimpleCache", None))
    with pytest.raises(ValueError, match="app_context"):
        Cluster.from_client(require_module("flask_caching").Cache())
