"""`keys`: asking the servers about a list of keys, in place of a dump."""

import itertools
import re

import pytest

import shardhash
from shardhash import Cluster
from tests.live.checking import command, counts
from tests.support import command_path, fillers, require_module, run, storable_keys
from tests.support.fillers import specs
from tests.support.stand_ins import listening, scripted

KEYS = storable_keys(12, 1500)
LONG = [f"long:{number}".ljust(300, "x") for number in range(50)]
RING = {"ketama_weighted": True}


@pytest.fixture
def servers(memcached):
    return [memcached("-X") for _ in range(3)]


def ask(server, request):
    with server.connect() as connection, connection.makefile("rb") as replies:
        connection.sendall(request + b"mn\r\n")
        return b"".join(iter(replies.readline, b"MN\r\n"))


def test_servers_that_refuse_a_dump(servers, tmp_path):
    fillers.pylibmc(servers, KEYS, RING)
    cluster = Cluster(specs(servers), RING)
    assert "--keys FILE" in shardhash.verify(cluster).servers[0].problem.message
    found = shardhash.verify(cluster, keys=iter(KEYS * 2))
    assert (found.verdict, counts(found)) == ("pass", (len(KEYS), 0, 0))
    assert len(found.warnings) == (found.missing_share is None)
    sampled = shardhash.verify(cluster, keys=KEYS, sample=7)
    assert sampled.checked == 21 and all(check.sampled for check in sampled.servers)

    file = tmp_path / "keys.txt"
    file.write_bytes("\r\n".join(KEYS).encode("utf-8-sig"))
    flags = ["--keys", file]
    assert command("pass", specs(servers), "-bketama_weighted=true", *flags)["checked"] == len(KEYS)
    plain = require_module("pylibmc").Client(specs(servers)).hash
    strays = sum(plain(key) != at for at, held in enumerate(servers) for key in held.holds(KEYS))
    assert command("misplaced", specs(servers), *flags)["misplaced"] == strays

    best = shardhash.detect(specs(servers), keys=KEYS).matches[0].cluster
    assert all(str(best.locate(key)) == str(cluster.locate(key)) for key in KEYS)


@pytest.mark.parametrize(
    ("client", "fill", "behaviors", "keys"),
    [
        ("pylibmc", fillers.pylibmc, {"namespace": b"app:"}, KEYS),
        ("pylibmc", fillers.pylibmc, {"namespace": b"app:", "_hash_with_prefix_key": True}, KEYS),
        ("pymemcache", fillers.pymemcache, {"key_prefix": b"app:"}, KEYS),
        ("dalli", fillers.dalli, {"namespace": "app"}, KEYS[:200] + LONG),
    ],
    ids=range(4),
)
def test_the_keys_are_the_applications(servers, client, fill, behaviors, keys):
    fill(servers, keys, behaviors)
    found = shardhash.verify(Cluster(specs(servers), behaviors, client=client), keys=keys)
    assert (found.verdict, found.checked) == ("pass", len(keys))


def test_a_frameworks_rewrite_and_a_given_prefix(servers):
    backend = require_module("django.core.cache.backends.memcached").PyLibMCCache
    cache = backend(specs(servers), {"KEY_PREFIX": "shop", "VERSION": 3})
    keys = [f"user:{number}" for number in range(300)]
    assert not cache.set_many(dict.fromkeys(keys, 1))
    settings = {"BACKEND": "PyLibMCCache", "KEY_PREFIX": "shop", "VERSION": 3}
    for cluster in (Cluster.from_client(cache), Cluster(specs(servers), settings, client="django")):
        found = shardhash.verify(cluster, keys=keys)
        assert (found.verdict, found.checked) == ("pass", len(keys))

    fillers.pylibmc(servers, KEYS, {"namespace": b"app:"})
    assert shardhash.verify(Cluster(specs(servers)), keys=KEYS, prefix="app:").checked == len(KEYS)


def test_a_rewrite_before_a_client_that_has_its_own(servers):
    backend = require_module("django.core.cache.backends.memcached").PyMemcacheCache
    settings = {"KEY_PREFIX": "shop", "OPTIONS": {"key_prefix": b"app:"}}
    keys = [f"user:{number}" for number in range(300)]
    assert not backend(specs(servers), settings).set_many(dict.fromkeys(keys, 1))
    cluster = Cluster(specs(servers), {"BACKEND": "PyMemcacheCache", **settings}, client="django")
    found = shardhash.verify(cluster, keys=keys)
    assert (found.verdict, found.checked) == ("pass", len(keys))


def test_none_found_is_never_a_pass(servers):
    fillers.pylibmc(servers, KEYS, {"namespace": b"app:"})
    found = shardhash.verify(Cluster(specs(servers)), keys=KEYS)
    assert found.verdict == "unchecked"
    assert "1500 of the 1500 keys are on none" in found.warnings[-1]
    assert shardhash.detect(specs(servers), keys=KEYS).verdict == "too_few_keys"


def test_nothing_on_the_server_changes(memcached):
    server = memcached()
    ask(server, b"set a 5 1000 1\r\nv\r\nset stale 0 0 1\r\nv\r\nmd stale I\r\n")

    def state():
        counters = re.findall(rb"STAT (?:cmd_get|cmd_set|cmd_touch) \d+", ask(server, b"stats\r\n"))
        return counters, re.findall(rb"cas=\d+ fetch=\w+", ask(server, b"me a\r\nme stale\r\n"))

    before = state()
    assert shardhash.verify(Cluster([server.spec]), keys=["a", "stale", "absent"]).checked == 2
    assert state() == before and b"fetch=no" in before[1][0]
    # The right to renew a stale item goes to the first `mg`.
    assert ask(server, b"mg stale\r\n").split() == [b"HD", b"X", b"W"]
    assert 990 < int(ask(server, b"mg a t\r\n").split()[1][1:]) <= 1000


def test_a_key_never_becomes_a_command(memcached):
    server = memcached()
    fillers.pylibmc([server], ["a", "k" * 250])
    bad = ["a\r\nflush_all", "a\nflush_all", "a b", "a T1", "a\0b", "a\r", "", "k" * 251]
    found = shardhash.verify(Cluster([server.spec]), keys=[*bad, "a", "k" * 250])
    assert (found.verdict, found.checked) == ("pass", 2)
    assert any(f"{len(bad)} of the keys were not asked about" in text for text in found.warnings)
    assert server.holds(["a"])


def test_a_list_of_several_rounds(memcached):
    server = memcached()
    fillers.pylibmc([server], ["0", "99999", "100000", "100999"])
    keys = "\n".join(map(str, range(101_000)))
    words = [command_path(), "verify", "--json", "--servers", server.spec, "--keys", "-"]
    printed = run(*words, input=keys)
    assert '"checked":4,' in printed.replace(" ", "") and "100996 of the 101000" in printed
    endless = map(str, itertools.count())
    assert shardhash.verify(Cluster([server.spec]), keys=endless, sample=1).checked == 1


def without(server, unknown, heard):
    """A relay to a real memcached, that answers ERROR to the commands in `unknown`."""

    def handle(connection):
        with connection.makefile("rb") as lines:
            for line in lines:
                heard.append(line)
                if line.split()[0] in unknown:
                    connection.sendall(b"ERROR\r\n")
                else:
                    connection.sendall(b"MN\r\n" if line == b"mn\r\n" else ask(server, line))

    return listening(handle)


@pytest.mark.parametrize(
    ("unknown", "request_for_a"),
    [([b"me"], b"mg a u l c h\r\n"), ([b"me", b"mg", b"mn"], b"gets a\r\n")],
)
def test_servers_with_fewer_commands(memcached, unknown, request_for_a):
    server, heard = memcached(), []
    value = b"END\r\nVALUE b 0 1\r\n" * 20_000
    ask(server, b"set a 0 0 %d\r\n%s\r\nset c 0 0 0\r\n\r\n" % (len(value), value))
    with without(server, unknown, heard) as spec:
        found = shardhash.verify(Cluster([spec]), keys=["a", "b", "c"])
    assert (found.verdict, found.checked) == ("pass", 2)
    assert request_for_a in heard
    assert any("just used" in text for text in found.warnings) == (b"mg" in unknown)


def test_a_proxy_that_hangs_up_on_what_it_does_not_know(memcached):
    with fillers.proxy_to([f"{memcached().spec}:1"], {}) as proxy:
        fillers.store(proxy, KEYS)
        assert shardhash.verify(Cluster([proxy.getpeername()]), keys=KEYS).checked == len(KEYS)


@pytest.mark.parametrize(
    "reply",
    [b"", b"SERVER_ERROR busy\r\n", b"VALUE other 0 1\r\nv\r\nEND\r\n", b"VALUE a 0 9\r\nv"],
)
def test_no_other_reply_passes(reply):
    with scripted(b"VERSION 1.4.0\r\n", b"ERROR\r\n", reply) as spec:
        found = shardhash.verify(Cluster([spec]), keys=["a"], timeout=0.2)
    assert (found.verdict, found.servers[0].problem.kind) == ("unchecked", "cut_off")


@pytest.mark.parametrize(
    ("keys", "error", "words"),
    [
        ("key", TypeError, "list of keys"),
        ([5], TypeError, "str or bytes"),
        ([], ValueError, "no keys"),
        (["a\n"], ValueError, "control character"),
        ((1 // 0 for _ in "a"), ZeroDivisionError, "zero"),
    ],
)
def test_bad_keys_are_refused_before_any_request(keys, error, words):
    heard = []
    with scripted(b"END\r\n", heard=heard) as spec, pytest.raises(error, match=words):
        shardhash.verify(Cluster([spec]), keys=keys)
    assert not heard


def test_a_file_that_breaks_off_is_no_pass(memcached, tmp_path):
    server = memcached()
    fillers.pylibmc([server], ["a"])
    (tmp_path / "long").write_text("a\n" + "k" * 100_000)
    (tmp_path / "empty").touch()
    for name in ("long", "empty", "missing"):
        run(command_path(), "verify", "--servers", server.spec, "--keys", tmp_path / name, status=2)
