"""bindings/c-examples/rolling.c follows the resize protocol, on real servers."""

import itertools
import json

import pytest

from tests.support import ROOT, compile_c, fillers, require_module, run

STAGES = ["old", "read-old", "prefer-old", "prefer-new", "read-new", "new"]
NEIGHBOURS = [pair for a, b in itertools.pairwise(STAGES) for pair in ((a, b), (b, a))]
KEYS = [f"user:{n}" for n in range(200)]
RING = {"ketama_weighted": True}


@pytest.fixture(scope="module")
def program(tmp_path_factory, libmemcached_headers):
    source, folder = ROOT / "bindings/c-examples/rolling.c", tmp_path_factory.mktemp("rolling")
    return compile_c(source, folder, "-g", "-fsanitize=address", "-lmemcached")


class Side:
    """One cluster of a resize, and the real pylibmc on it."""

    def __init__(self, servers, behaviors):
        self.servers = servers
        self.fields = {"servers": fillers.specs(servers), "behaviors": behaviors}
        # pylibmc misreads a namespace that is a str.
        if "namespace" in behaviors:
            behaviors = behaviors | {"namespace": behaviors["namespace"].encode()}
        self.real = require_module("pylibmc").Client(fillers.specs(servers), behaviors=behaviors)

    def fill(self, value, keys=KEYS):
        assert not self.real.set_multi(dict.fromkeys(keys, value))


@pytest.fixture
def host(program, tmp_path):
    """Runs one host at a stage, and gives each key's answer to `command`."""

    def answers(old, new, stage, command, keys=KEYS, status=0, **more):
        fields = {"stage": stage, "old": old.fields, "new": new.fields, **more}
        (path := tmp_path / "resize.json").write_text(json.dumps(fields))
        lines = "".join(f"{command.format(key)}\n" for key in keys)
        printed = run(program, path, input=lines, status=status).splitlines()
        return dict(zip(keys, printed, strict=True))

    return answers


@pytest.fixture(params=["servers", "settings", "prefix"])
def sides(request, memcached):
    servers = [memcached() for _ in range(4)]
    new = {
        "servers": (servers[1:], RING),
        "settings": (servers[:3], {"hash": "crc"}),
        "prefix": (servers[:3], RING | {"namespace": "app:"}),
    }
    return Side(servers[:3], RING), Side(*new[request.param])


def read_after(host, sides, command, writer, reader):
    """What `reader` gets after `writer`'s command, where both sides had an older value."""
    for side in sides:
        side.fill(b"older")
    assert set(host(*sides, writer, command).values()) == {"ok"}
    return set(host(*sides, reader, "get {}").values())


def test_no_neighbour_reads_an_older_value(host, sides):
    for pair in NEIGHBOURS:
        assert read_after(host, sides, "set {} newer", *pair) - {"miss"} == {"newer"}, pair
        assert read_after(host, sides, "delete {}", *pair) == {"miss"}, pair


def test_hosts_that_are_further_apart_do(host, sides):
    assert "older" in read_after(host, sides, "set {} newer", "old", "prefer-new")
    assert "older" in read_after(host, sides, "delete {}", "old", "prefer-old")


def test_keys_are_where_pylibmc_has_them(host, sides):
    for stage in STAGES:
        own = sides[stage.endswith("new")]
        host(*sides, stage, f"set {{}} {stage}")
        assert own.real.get_multi(KEYS) == dict.fromkeys(KEYS, stage.encode())
        own.fill(b"pylibmc")
        assert set(host(*sides, stage, "get {}").values()) == {"pylibmc"}


@pytest.mark.parametrize("stage", ["prefer-old", "prefer-new"])
def test_a_fallback_hands_over_some_keys_and_copies_none(host, memcached, stage):
    sides, keys = [Side([memcached()], {}) for _ in "ab"], [f"user:{n}" for n in range(3200)]
    own, other = sides if stage == "prefer-old" else reversed(sides)
    other.fill(b"kept", keys)
    hits = {key for key, found in host(*sides, stage, "get {}", keys).items() if found == "kept"}
    # One in 16 is 200, with a standard deviation of 14.
    assert 115 < len(keys) - len(hits) < 285
    assert set(other.real.get_multi(keys)) == hits
    assert own.real.get_multi(keys) == {}


def test_a_key_that_has_missed_does_not_come_back(host, memcached):
    old, new = (Side([memcached()], {}) for _ in "ab")
    new.fill(b"copied")
    assert set(host(old, new, "read-old", "get {}").values()) == {"miss"}
    assert new.real.get_multi(KEYS) == {}


def test_new_hardware_takes_the_keys_of_its_name(host, memcached):
    kept, replaced, replacement = (memcached() for _ in range(3))
    side = Side([kept, replaced], RING)
    side.fill(b"older")
    its_keys = replaced.holds(KEYS)
    host(side, side, "read-new", "set {} newer", new_addresses={replaced.spec: replacement.spec})
    assert replacement.holds(KEYS) == its_keys != set()
    assert replaced.holds(KEYS) == set()


@pytest.mark.parametrize("command", ["set {} newer", "delete {}"])
def test_a_write_fails_if_either_server_is_dead(host, memcached, command):
    kept, dead = memcached(), memcached()
    sides = Side([kept], {}), Side([kept, dead], {})
    sides[1].fill(b"older")
    moved = dead.holds(KEYS)
    dead.stop()
    assert set(host(*sides, "old", command).values()) == {"ok"}
    for stage in STAGES[1:-1]:
        sides[0].fill(b"older")
        answers = host(*sides, stage, command, status=1)
        assert {key for key in KEYS if answers[key].startswith("failed: ")} == moved, stage
        # Where the dead server came first, the delete still followed.
        assert b"older" not in sides[0].real.get_multi(KEYS).values(), stage
