"""What only one library has, in a resize."""

import asyncio
import contextlib
import gc
import json
import signal
import sys
import weakref
from pathlib import Path

import pytest

from shardhash import Cluster, Resize
from tests.live.moving import lifetime, put, value
from tests.resize.hosts import Emcache
from tests.support import old_peer, require_module, run

pylibmc = require_module("pylibmc")
Pylibmc = require_module("shardhash.contrib.pylibmc").Client
pymemcache = require_module("shardhash.contrib.pymemcache")
django = require_module("shardhash.contrib.django")

pytestmark = pytest.mark.usefixtures("no_hand_over")


def test_pylibmcs_batches_take_a_prefix(growth):
    keys = [*growth.moving[:3], *growth.staying[:3]]
    short = [key.removeprefix("key:") for key in keys]
    before, client = Pylibmc(growth.old), Pylibmc(growth.at("prefer-new"))
    before.set_multi(dict.fromkeys(keys, b"1"))
    assert client.get_multi(short, key_prefix="key:") == dict.fromkeys(short, b"1")
    assert sorted(client.add_multi(dict.fromkeys(short, b"9"), key_prefix="key:")) == sorted(short)
    client.incr_multi(short, key_prefix="key:", delta=2)
    assert client.get_multi(keys) == dict.fromkeys(keys, b"3")
    assert client.set_multi(dict.fromkeys(short, b"4"), 100, "key:") == []
    assert before.get_multi(keys) == dict.fromkeys(keys[3:], b"4")
    assert 90 < lifetime(growth.servers[2], keys[0]) <= 100
    assert client.delete_multi(short[1:], key_prefix="key:") and not client.delete_multi(keys[1:])
    with pytest.raises(pylibmc.NotFound):
        client.incr_multi(keys[::-1])
    assert client.get_multi(keys) == {keys[0]: b"5"}


def test_pylibmcs_other_calls(growth):
    client, (key, absent) = Pylibmc(growth.at("prefer-new")), growth.moving[:2]
    Pylibmc(growth.old).set(key, False)
    assert client.get(key, 1) is False and client[key] is False and client.get(absent, 1) == 1
    assert key in client and client.exists(key) and not client.exists(absent)
    assert client.set(key=key, val=1, time=100) and growth.held(key, "new") == (b"1", None)
    assert client.hash(key) == 2 and len(client.get_stats()) == 3
    assert Cluster.from_client(client).diff(growth.new).moved == 0
    assert isinstance(client, pylibmc.Client) and client.behaviors["ketama_weighted"]
    with pytest.raises(TypeError):
        client.set(5, 5)


def test_pylibmcs_clones_subclasses_and_behaviors(growth, tmp_path):
    class Json(Pylibmc):
        def serialize(self, value):
            return json.dumps(value).encode(), 0

        def deserialize(self, data, flags):
            return json.loads(data)

    growth.at("read-old").save(path := tmp_path / "resize.toml")
    client, key = Json(path), growth.moving[0]
    client.behaviors["cas"] = True
    with pylibmc.ClientPool(client, 1).reserve() as pooled:
        gone = weakref.ref(client)
        gc.disable()
        del client
        is_gone = gone() is None
        gc.enable()
        growth.plant(key, "old", None, b"0")
        assert is_gone and pooled.set(key, [1]) and growth.held(key, "old") == (b"[1]", None)
        assert pooled.gets(key)[0] == [1]


@pytest.mark.parametrize("name", ["_noreply", "buffer_requests"])
def test_pylibmc_must_wait_for_answers(growth, name):
    with pytest.raises(ValueError, match=name):
        Pylibmc(growth.at("old"), {name: True})
    client = Pylibmc(growth.at("old"))
    with pytest.raises(ValueError, match=name):
        client.behaviors[name] = True
    assert not client.behaviors[name]


def test_the_older_pylibmc_passes_the_same_tests():
    calls = Path(__file__).with_name("test_calls.py")
    command = [sys.executable, "-m", "pytest", calls, "-k", "pylibmc", "-p", "no:cacheprovider"]
    assert " passed" in run(*command, env=old_peer("pylibmc", "1.6.3"))


def test_pymemcache_waits_for_answers_although_it_is_told_not_to(growth):
    client, key = pymemcache.Client(growth.at("read-old"), timeout=0.3), growth.moving[0]
    for server in growth.servers[:2]:
        server.process.send_signal(signal.SIGSTOP)
    assert client.set(growth.staying[0], b"v", 0, True)
    with pytest.raises(TimeoutError):
        client.set(key, b"v", 0, True)


def test_pymemcache_reports_a_failed_delete_as_it_does_a_failed_write(growth):
    client = pymemcache.Client(growth.at("read-old"), ignore_exc=True)
    growth.servers[2].stop()
    moving, staying = growth.moving[0], growth.staying[0]
    assert client.set(staying, b"1") and client.set(moving, b"1") is False
    assert client.set_many({moving: b"1", staying: b"1"}) == [moving]
    assert client.incr(moving, 1) is False and client.delete(moving) is False


def test_pymemcaches_batches_and_keys_of_bytes(memcached):
    """Its own hasher puts a str and its bytes on different servers."""
    servers = [memcached().spec for _ in range(3)]
    old, new = (Cluster(servers[:count], client="pymemcache") for count in (2, 3))
    real = require_module("pymemcache").HashClient
    keys = [*(f"text:{n}" for n in range(60)), *(b"bytes:%d" % n for n in range(60))]
    real(servers[:2], default_noreply=False).set_many(dict.fromkeys(keys, b"1"))
    client = pymemcache.Client(Resize(old, new, "prefer-new"), default_noreply=False)
    for key, (found, token) in client.gets_many(keys).items():
        assert found == b"1" and client.cas(key, b"2", token)
    assert client.get_many(keys) == dict.fromkeys(keys, b"2")
    assert client.set_many(dict.fromkeys(keys, b"3")) == []
    assert real(servers).get_many(keys) == dict.fromkeys(keys, b"3")
    assert set(real(servers[:2]).get_many(keys).values()) == {b"3"}
    assert Cluster.from_client(client).diff(new).moved == 0 and len(client.clients) == 3


def test_a_hasher_refuses_a_resize(growth):
    with pytest.raises(TypeError, match=r"contrib\.pymemcache\.Client"):
        pymemcache.hasher(growth.at("old"))


def test_emcaches_own_calls(growth):
    host, emcache = Emcache(growth.at("prefer-new")), require_module("emcache")
    client, keys = host.client, [key.encode() for key in (*growth.moving[:2], growth.staying[0])]
    for key in keys:
        growth.plant(key.decode(), "old", b"1", None)

    async def work():
        assert set(await client.gat_many(100, [*keys, b"absent"])) == set(keys)
        assert 90 < lifetime(growth.places(keys[0])[0], keys[0]) <= 100
        for key, item in (await client.gets_many(keys)).items():
            await client.cas(key, b"2", item.cas)
        await client.cas(key=keys[0], value=b"3", cas=(await client.gats(9, keys[0])).cas)
        assert await client.add(keys[0], b"4", noreply=True) is None
        assert [(await client.get(key)).value for key in keys] == [b"3", b"2", b"2"]
        nodes = client.cluster_managment().nodes()
        assert len({await client.version(node) for node in nodes}) == 1 and len(nodes) == 3

        assert await client.cas(growth.moving[5].encode(), b"v", 1, noreply=True) is None

    host.run(asyncio.wait_for(work(), 10))
    assert isinstance(client, emcache.Client) and not client.closed
    host.close()
    assert client.closed


def test_emcache_gives_a_cancelled_write_up_but_still_deletes(growth):
    host, key = Emcache(growth.at("read-new"), max_connections=1), growth.moving[0].encode()
    client, own = host.client, growth.servers[2].process
    growth.plant(growth.moving[0], "new", b"first", b"first")

    async def work():
        own.send_signal(signal.SIGSTOP)
        holding = asyncio.create_task(client.get(key))
        await asyncio.sleep(0.05)
        with pytest.raises(asyncio.TimeoutError):
            await asyncio.wait_for(client.set(key, b"cancelled"), 0.05)
        assert value(growth.places(key)[0], key) is None
        later = asyncio.create_task(client.set(key, b"later"))
        await asyncio.sleep(0.05)
        own.send_signal(signal.SIGCONT)
        await asyncio.gather(holding, later, asyncio.sleep(0.1))

    host.run(work())
    host.close()
    assert growth.held(key, "new") == (b"later", None)


def test_an_interrupt_is_never_lost(growth, monkeypatch):
    client = pymemcache.Client(growth.at("read-new"))
    client.ignore_exc = True
    growth.servers[2].stop()
    assert client.set(growth.moving[0], b"v") is False
    connection = require_module("pymemcache").Client
    for name in ("delete", "delete_many"):
        monkeypatch.setattr(connection, name, lambda self, key, noreply: sys.exit())
    with pytest.raises(SystemExit):
        client.set(growth.moving[0], b"v")
    with pytest.raises(SystemExit):
        client.set_many({growth.moving[0]: b"v"})


def test_pylibmcs_batches_raise_as_its_own_do_and_add_reads_no_value(growth):
    client, key = Pylibmc(growth.at("prefer-old")), growth.moving[0]
    put(growth.servers[2], key, b"no pickle", "F1")
    assert client.exists(key) and not client.add(key, 1)
    growth.servers[2].stop()
    for store in (client.set_multi, client.add_multi):
        with pytest.raises(pylibmc.Error):
            store({key: 1})


@pytest.mark.parametrize("backend", ["PyLibMCCache", "PyMemcacheCache"])
def test_django_takes_a_resize_of_its_own_clusters(memcached, backend):
    theirs = getattr(require_module("django.core.cache.backends.memcached"), backend)
    servers, settings = [memcached().spec for _ in range(3)], {"KEY_PREFIX": "shop"}
    old, new = (
        Cluster(servers[:count], {"BACKEND": backend, **settings}, client="django")
        for count in (2, 3)
    )
    values = {f"user:{number}": number for number in range(100)}
    theirs(servers[:2], settings).set_many(values)
    options = {"cluster": Resize(old, new, "prefer-new")}
    cache = getattr(django, backend)("", {**settings, "OPTIONS": options})
    assert cache.get_many(values) == values and not cache.set_many(values)
    assert theirs(servers, settings).get_many(values) == values
    assert 10 < len(theirs(servers[:2], settings).get_many(values)) < 90
    assert Cluster.from_client(cache).group(values) == new.group(values)

    renamed = Cluster(servers, {"BACKEND": backend, "KEY_PREFIX": "store"}, client="django")
    with pytest.raises(ValueError, match="KEY_PREFIX"):
        getattr(django, backend)("", {"OPTIONS": {"cluster": Resize(old, renamed, "old")}})


CHANGES = {
    "weights": lambda specs: Cluster([f"{specs[0]}:3", *specs[1:]], {"ketama_weighted": True}),
    "settings": lambda specs: Cluster(specs, {"hash": "crc"}),
    "client": lambda specs: Cluster(specs, client="dalli"),
    "fewer servers": lambda specs: Cluster(specs[:1]),
    "prefix": lambda specs: Cluster(specs, {"ketama_weighted": True, "namespace": b"app:"}),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("adapter", ["pylibmc", "pymemcache", "emcache"])
def test_each_kind_of_change(memcached, adapter, host, change):
    specs, keys = [memcached().spec for _ in range(3)], [f"key:{n}" for n in range(60)]
    old, new = Cluster(specs, {"ketama_weighted": True}), CHANGES[change](specs)
    if (adapter, change) == ("emcache", "prefix"):
        with pytest.raises(ValueError, match="emcache adds none"):
            host(Resize(old, new, "old"))
        return
    before, after = (host(Resize(old, new, stage)) for stage in ("prefer-old", "prefer-new"))
    for written, (writer, reader) in enumerate([(before, after), (after, before)] * 2):
        writer.set_many(values := dict.fromkeys(keys, b"%d" % written))
        assert reader.get_many(keys) == values
    assert host(new).get_many(keys) == values and len(host(old).get_many(keys)) < len(keys)


def test_emcaches_batches_take_keys_with_the_clusters_prefix(memcached):
    specs, keys = [memcached().spec for _ in range(3)], [f"app:{n}" for n in range(60)]
    old, new = (Cluster(specs[:count], {"namespace": b"app:"}) for count in (2, 3))
    pylibmc.Client(specs[:2], {"namespace": b"app:"}).set_multi({key[4:]: b"v" for key in keys})
    with contextlib.closing(Emcache(Resize(old, new, "prefer-new"))) as client:
        assert client.get_many(keys) == dict.fromkeys(keys, b"v")
        assert all(map(client.get, keys))


def test_new_hardware_takes_over_an_old_name(memcached, host):
    kept, retiring, spare = (memcached() for _ in range(3))
    specs, keys = [kept.spec, retiring.spec], [f"key:{number}" for number in range(60)]
    cluster = Cluster(specs, {"ketama_weighted": True})
    real = pylibmc.Client(specs, {"ketama_weighted": True})
    its_keys = {key for key in keys if real.hash(key)}
    for key in its_keys:
        put(retiring, key, b"old")
    client = host(Resize(cluster, cluster, "prefer-new", new_addresses={retiring.spec: spare.spec}))
    assert client.get_many(keys) == dict.fromkeys(its_keys, b"old")
    client.set_many(dict.fromkeys(keys, b"new"))
    assert spare.holds(keys) == its_keys == set(keys) - kept.holds(keys)
    assert not any(value(retiring, key) for key in keys)
