"""Each call of each adapter, at each stage, as the servers see it."""

import time

import pytest

from shardhash import Cluster, Resize
from tests.live.moving import lifetime, put, stat, value
from tests.resize.hosts import LIBRARIES, Emcache, Pylibmc, Pymemcache

MIDDLE = Resize.STAGES[1:-1]
FALLING_BACK = ("prefer-old", "prefer-new")

# Each with what it makes of the value 5, and of no value.
WRITES = {
    "set": (lambda host, key: host.set(key, b"7"), b"7", b"7"),
    "set_many": (lambda host, key: host.set_many({key: b"7"}), b"7", b"7"),
    "delete": (lambda host, key: host.delete(key), None, None),
    "delete_many": (lambda host, key: host.delete_many([key]), None, None),
    "incr": (lambda host, key: host.incr(key, 2), b"7", None),
    "decr": (lambda host, key: host.decr(key, 2), b"3", None),
    "append": (lambda host, key: host.append(key, b"7"), b"57", None),
    "prepend": (lambda host, key: host.prepend(key, b"7"), b"75", None),
    "replace": (lambda host, key: host.replace(key, b"7"), b"7", None),
    "cas": (lambda host, key: host.cas(key, b"7", host.gets(key)[1] or 1), b"7", None),
}
UPDATES = ("incr", "decr", "append", "prepend", "replace", "cas")


def writes(client):
    return [(name, *write) for name, write in WRITES.items() if hasattr(client, name)]


def test_a_write_goes_to_its_own_server_and_leaves_nothing_on_the_other(growth, host, no_hand_over):
    keys = iter(growth.moving)
    for stage in MIDDLE:
        client = host(growth.at(stage))
        for name, write, changed, made in writes(client):
            growth.plant(key := next(keys), stage, b"5", b"5")
            write(client, key)
            assert growth.held(key, stage) == (changed, None), (stage, name)

            growth.plant(key := next(keys), stage, None, b"5")
            write(client, key)
            is_done_there = stage in FALLING_BACK and name in UPDATES
            expected = (None, changed) if is_done_there else (made, None)
            assert growth.held(key, stage) == expected, (stage, name)


def test_the_end_stages_use_one_cluster_only(growth, host):
    keys = iter(growth.moving)
    for stage in ("old", "new"):
        client = host(growth.at(stage))
        for name, write, changed, _ in writes(client):
            growth.plant(key := next(keys), stage, b"5", b"5")
            write(client, key)
            assert growth.held(key, stage) == (changed, b"5"), (stage, name)


@pytest.mark.parametrize("is_batch", [False, True])
def test_a_miss_tries_the_other_server_or_else_stays_a_miss(growth, host, no_hand_over, is_batch):
    staying, absent = growth.staying[0], growth.moving.pop()
    growth.plant(staying, "old", b"stays", None)
    for stage, key in zip(Resize.STAGES, growth.moving, strict=False):
        client, keys = host(growth.at(stage)), [key, staying, absent]

        def read(client=client, keys=keys):
            found = client.get_many(keys) if is_batch else {key: client.get(key) for key in keys}
            return [found.get(key) for key in keys]

        growth.plant(key, stage, None, b"there")
        assert read() == [b"there" if stage in FALLING_BACK else None, b"stays", None]
        assert growth.held(key, stage) == (None, None if "read" in stage else b"there")
        growth.plant(key, stage, b"here", b"there")
        assert read()[0] == b"here" and growth.held(key, stage) == (b"here", b"there")


@pytest.mark.parametrize("adapter", ["pylibmc", "pymemcache"])
def test_a_miss_is_no_error_while_the_other_server_is_down(growth, host):
    growth.servers[2].stop()
    assert host(growth.at("read-old")).get(growth.moving[0]) is None
    assert host(growth.at("read-old")).get_many(growth.moving[:3]) == {}


@pytest.mark.parametrize("read", ["get", "get_many"])
def test_one_read_in_sixteen_hands_the_key_over(growth, host, read):
    client, keys, missed = host(growth.at("prefer-new")), growth.moving[:100], []
    old = host(growth.at("old"))
    for _ in range(10):
        old.set_many(dict.fromkeys(keys, b"v"))
        found = client.get_many(keys) if read == "get_many" else list(filter(client.get, keys))
        missed += [key for key in keys if key not in found]
        assert set(old.get_many(keys)) == set(found)
    # 62.5 are expected, give or take 7.7.
    assert 20 < len(missed) < 110


def test_add_succeeds_only_for_a_key_that_a_read_would_miss(growth, host):
    keys = iter(growth.moving)
    for stage in MIDDLE:
        client = host(growth.at(stage))
        assert client.add(key := next(keys), b"lock") and not client.add(key, b"again")
        assert growth.held(key, stage) == (b"lock", None)
        growth.plant(key := next(keys), stage, None, b"lock")
        is_seen = stage in FALLING_BACK
        assert bool(client.add(key, b"mine")) != is_seen
        assert growth.held(key, stage) == ((None, b"lock") if is_seen else (b"mine", None))


def test_touch_and_flush_reach_both_servers(growth, host):
    for stage, key, only_there in zip(MIDDLE, growth.moving, growth.moving[10:], strict=False):
        client = host(growth.at(stage))
        growth.plant(key, stage, b"v", b"v")
        growth.plant(only_there, stage, None, b"v")
        assert client.touch(key, 100)
        assert all(90 < lifetime(server, key) <= 100 for server in growth.places(key))
        assert bool(client.touch(only_there, 100)) == (stage in FALLING_BACK)
        assert growth.held(only_there, stage) == (None, b"v" if stage in FALLING_BACK else None)
        growth.plant(only_there, stage, None, b"v")
        assert bool(client.delete(only_there)) == (stage in FALLING_BACK)
        client.flush_all()
        assert growth.held(key, stage) == (None, None)


@pytest.mark.parametrize("adapter", LIBRARIES)
def test_a_token_from_one_server_never_fits_the_other(memcached, host, no_hand_over):
    old, new = memcached(), memcached()
    resizes = [Resize(Cluster([old.spec]), Cluster([new.spec]), stage) for stage in Resize.STAGES]
    clients = list(map(host, resizes))
    put(old, "key", b"first")
    found, token = clients[3].gets("key")
    on_old = clients[0].gets("key")[1]
    clients[3].set("key", b"second")
    # Both servers are new, and so gave their first value the same token.
    assert (found, on_old) == (b"first", clients[-1].gets("key")[1])
    for client in clients[::-1]:
        assert not client.cas("key", b"built on the first", token)
    # A token outlasts a change of stage.
    put(old, "key", b"third")
    assert clients[3].cas("key", b"fourth", clients[2].gets("key")[1])
    assert (value(old, "key"), value(new, "key")) == (b"fourth", None)


def test_a_key_that_stays_costs_no_further_command(growth, host):
    counters = ["cmd_get", "cmd_set", "cmd_touch"]
    counters += [f"{name}_{end}" for name in ("delete", "incr") for end in ("hits", "misses")]

    def commands(placing):
        client, before = host(placing), [stat(s, n) for s in growth.servers for n in counters]
        for key in growth.staying[:8]:
            client.get(key), client.get_many([key]), client.incr(key, 1), client.touch(key, 9)
            client.add(key, b"5")
            for _, write, *_ in writes(client):
                client.set(key, b"5"), write(client, key)
            client.delete(key)
        after = [stat(server, name) for server in growth.servers for name in counters]
        return [now - then for now, then in zip(after, before, strict=True)]

    plain = commands(growth.old)
    assert sum(plain) > 100
    for stage in Resize.STAGES:
        assert commands(growth.at(stage)) == plain, stage


def test_the_caller_hears_of_a_second_command_that_fails(growth, host):
    growth.servers[2].stop()
    keys = iter(growth.moving)
    calls = {name: write for name, (write, *_) in WRITES.items()}
    calls |= {"add": lambda host, key: host.add(key, b"7"), "touch": lambda h, k: h.touch(k, 9)}
    calls["flush_all"] = lambda host, key: host.flush_all()
    for name, call in calls.items():
        client = host(growth.at("read-old"))
        # emcache waits for a connection until its time is up.
        if isinstance(client, Emcache):
            client.client._sides.other._timeout = 0.1
        if hasattr(client, name):
            growth.plant(key := next(keys), "old", b"5", None)
            with pytest.raises(client.errors):
                call(client, key)
            assert client.get(growth.staying[0]) is None


@pytest.mark.parametrize("adapter", ["pylibmc", "pymemcache"])
def test_a_write_that_fails_is_still_followed_by_the_delete(growth, host):
    growth.plant(key := growth.moving[0], "read-new", None, b"v")
    growth.plant(other_key := growth.moving[1], "read-new", None, b"v")
    growth.servers[2].stop()
    client = host(growth.at("read-new"))
    with pytest.raises(client.errors):
        client.set(key, b"w")
    with pytest.raises(client.errors):
        client.set_many({other_key: b"w"})
    assert [value(growth.places(each)[0], each) for each in (key, other_key)] == [None, None]


def test_a_dead_server_is_never_ejected_between_the_ends(memcached):
    """A delete that went to a stand-in would succeed, and the dead server come back stale."""
    servers = [memcached() for _ in range(3)]
    eager = {"ketama_weighted": True, "remove_failed": 1, "failure_limit": 1, "retry_timeout": 0}
    old, new = (Cluster([each.spec for each in servers[:count]], eager) for count in (2, 3))
    key = next(key for key in map(str, range(999)) if new.index(key) == 2)
    servers[2].stop()
    impatient = {"retry_attempts": 0, "retry_timeout": 0}
    for make in (Pylibmc, lambda placing: Pymemcache(placing, **impatient)):
        middle, end = make(Resize(old, new, "read-old")), make(Resize(old, new, "new"))
        with pytest.raises(end.errors):
            end.set(key, b"v")
        assert end.set(key, b"v")
        for _ in range(5):
            with pytest.raises(middle.errors):
                middle.set(key, b"v")
            time.sleep(0.01)
