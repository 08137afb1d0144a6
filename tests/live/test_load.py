"""`load` on servers that pylibmc and Django have filled, with each cause planted in turn."""

import contextlib
import re
import select
import time
import xml.etree.ElementTree as ElementTree
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

import shardhash
from tests.live.operating import (
    KEYS,
    client,
    command,
    metrics,
    put,
    reading,
    report,
    six,
    specs,
    stats,
)
from tests.support import OWN_NETWORK, fillers, free_port
from tests.support.sites import Site
from tests.support.stand_ins import listening


def causes(found):
    return [(cause["code"], cause["server"]) for cause in found["causes"]]


def test_an_even_site_by_server_and_prefix(memcached, tmp_path):
    servers = six(memcached)
    site = Site(servers, [*KEYS, *(f"page:/about/{word}{n}" for n in range(200) for word in "ab")])
    before = [stats(server) for server in servers]
    flags = ["--client", "django", "-bBACKEND=PyLibMCCache", "-bKEY_PREFIX=shop"]
    found = report("load", servers, *flags)
    assert {row["server"]: row["keys"] for row in found["servers"]} == Counter(site.homes.values())
    assert [row["bytes"] for row in found["servers"]] == [int(one["bytes"]) for one in before]
    assert [row["predicted"] for row in found["servers"]] == pytest.approx([1 / 6] * 6)
    prefixes = [(row["prefix"], row["keys"]) for row in found["prefixes"]]
    assert prefixes == [("shop:1:user:", 3000), ("shop:1:page:/about/", 400)]
    assert (causes(found), found["hot"], found["weighting"]) == ([("even", None)], [], None)
    assert report("load", servers)["prefixes"] == found["prefixes"]
    for name in "cmd_get", "cmd_set", "delete_hits", "curr_items":
        assert [stats(server)[name] for server in servers] == [one[name] for one in before]
    in_python = shardhash.load(shardhash.Cluster.from_client(site.cache))
    assert [row.keys for row in in_python.servers] == [row["keys"] for row in found["servers"]]
    assert (in_python.prefixes[0].prefix, str(in_python)) == (
        b"shop:1:user:",
        found["causes"][0]["text"],
    )


@pytest.mark.parametrize("release", ["system", "newer"])
def test_a_hot_key_is_blamed_and_not_the_fullest_server(memcached, tmp_path):
    servers, hostile = six(memcached), 'flags:"<all>&\\'
    fillers.pylibmc(servers, [*KEYS, hostile])
    hot = client(servers).hash(hostile)
    for number in range(150):
        put(servers[hot - 1], f"stray:{number}")
    with reading(servers, [hostile] * 30 + KEYS[:70]):
        flags = ["--watch", 1.5, "--svg", tmp_path / "load.svg", "--prometheus", tmp_path / "m"]
        found = report("load", servers, *flags)
        printed = command("load", servers, "--watch", 0.5).stdout
    top = found["hot"][0]
    assert (top["key"], top["server"]) == (hostile, servers[hot].spec)
    assert top["share"] == pytest.approx(0.3, abs=0.03)
    assert causes(found)[0] == ("hot_key", servers[hot].spec)
    assert printed.splitlines()[-1].startswith(f"hot key: {servers[hot].spec} has ")
    assert found["weighting"] is None and "No weight" in found["causes"][0]["text"]
    assert "a hot key" in "".join(ElementTree.parse(tmp_path / "load.svg").getroot().itertext())
    samples = metrics((tmp_path / "m").read_text())
    assert ({"server": top["server"], "key": hostile}, top["share"]) in samples[
        "shardhash_load_hot_key_ratio"
    ]
    # With no watch, the counts of gets show the server but not the key.
    unwatched = report("load", servers)
    assert ("uneven_requests", servers[hot].spec) in causes(unwatched)
    assert "--watch" in str(unwatched["causes"])


def test_a_key_that_is_hot_by_its_bytes(memcached):
    servers = six(memcached)
    fillers.pylibmc(servers, KEYS)
    writer = client(servers)
    writer.set("feed", b"x" * 20_000)
    with reading(servers, ["feed"] * 5 + KEYS[:200]):
        found = shardhash.load(shardhash.Cluster(specs(servers)), watch=1)
    assert max(found.hot, key=lambda hot: hot.bytes).key == b"feed"
    assert (found.causes[0].code, str(found.causes[0].server)) == (
        "hot_key",
        servers[writer.hash("feed")].spec,
    )


def test_many_big_values_that_are_read_from_one_server(memcached):
    servers = six(memcached)
    writer = client(servers)
    # Every server holds such values, so only the traffic is uneven.
    assert not writer.set_multi(dict.fromkeys(KEYS[:900], b"x" * 5000))
    fillers.pylibmc(servers, KEYS[900:])
    big = [key for key in KEYS[:900] if writer.hash(key) == 2][:100]
    small = [key for key in KEYS[900:] if writer.hash(key) != 2][:750]
    small += [key for key in KEYS[900:] if writer.hash(key) == 2][:50]
    with reading(servers, sorted(big + small)):
        found = report("load", servers, "--watch", 1)
    assert causes(found)[0] == ("big_values", servers[2].spec)
    assert "of the bytes served" in found["causes"][0]["text"]


def test_one_get_of_a_big_value_is_no_hot_key(memcached):
    servers = six(memcached)
    fillers.pylibmc(servers, KEYS)
    reader = client(servers)
    reader.set("feed", b"x" * 30_000)
    with ThreadPoolExecutor() as pool:
        watch = pool.submit(report, "load", servers, "--watch", 2)
        while not (watch.done() or all(stats(one)["log_watchers"] == "1" for one in servers)):
            time.sleep(0.01)
        reader.get_multi(["feed", *KEYS[:1900]])
    found = watch.result()
    assert ("feed", 1) in [(hot["key"], hot["requests"]) for hot in found["hot"]]
    assert {code for code, _ in causes(found)} <= {"big_values", "unknown"}


def aged(server, seconds):
    """Relays to a real server, which seems to have been up for `seconds`."""

    def handle(connection):
        with server.connect() as onward:
            while ready := select.select([connection, onward], [], [], 20)[0]:
                if not (data := ready[0].recv(1 << 16)):
                    return
                data = re.sub(rb"STAT uptime \d+", b"STAT uptime %d" % seconds, data)
                (onward if ready[0] is connection else connection).sendall(data)

    return listening(handle)


@pytest.mark.parametrize("uptimes", [(700, 20), (50, 3)])
def test_a_restarted_server_is_left_out_of_the_requests(memcached, uptimes):
    servers = six(memcached)
    fillers.pylibmc(servers, KEYS)
    with contextlib.ExitStack() as relays:
        flags = [
            f"--connect={one.spec}={relays.enter_context(aged(one, uptimes[one is servers[1]]))}"
            for one in servers
        ]
        found = report("load", servers, *flags)
        assert causes(found) == [("unknown", None)]
        assert [text.split(" or ")[0] for text in found["warnings"]] == [
            f"{servers[1].spec} restarted"
        ]
        hot = next(key for key in KEYS if client(servers).hash(key) == 4)
        fillers.pylibmc(servers, [hot] * 1000)
        assert causes(report("load", servers, *flags)) == [("uneven_requests", servers[4].spec)]


def test_two_hot_keys_on_two_servers(memcached):
    servers = six(memcached)
    place = client(servers).hash
    hot = [next(key for key in KEYS if place(key) == index) for index in (1, 4)]
    with reading(servers, hot * 30 + KEYS[:40]):
        found = report("load", servers, "--watch", 0.7)
    assert sorted(causes(found)) == [("hot_key", servers[index].spec) for index in (1, 4)]


def test_hot_writes_show_without_a_watch_and_a_few_keys_show_nothing(memcached):
    servers = six(memcached)
    fillers.pylibmc(servers, KEYS[:3])
    assert causes(report("load", servers)) == [("unknown", None)]
    fillers.pylibmc(servers, KEYS + ["counter"] * 1000)
    found = report("load", servers)
    assert causes(found) == [("uneven_requests", servers[client(servers).hash("counter")].spec)]
    assert "of the writes" in found["causes"][0]["text"]


def test_big_values(memcached):
    servers = six(memcached)
    fillers.pylibmc(servers, KEYS)
    writer = client(servers)
    keys = [key for key in (f"report:{n}00" for n in range(99)) if writer.hash(key) == 2][:3]
    for size, key in enumerate(keys, 1):
        writer.set(key, b"x" * 100_000 * size)
    found = report("load", servers)
    assert causes(found) == [("big_values", servers[2].spec)]
    assert [item["key"] for item in found["largest"][:3]] == keys[::-1]
    top = found["prefixes"][0]
    assert (top["prefix"], top["keys"], top["server"], top["share"]) == (
        "report:",
        3,
        servers[2].spec,
        1,
    )
    assert 'under "report:"' in found["causes"][0]["text"] and found["weighting"] is None


def test_an_uneven_ring_gets_weights_that_even_it(memcached):
    ring = {"ketama_weighted": True}
    # A ring follows from the addresses, and about one of these in eight is uneven enough.
    lists = ([f"{OWN_NETWORK}.{net}.{n}:11211" for n in range(1, 9)] for net in range(10, 250))
    listed = max(lists, key=lambda listed: max(shardhash.Cluster(listed, ring).shares().values()))
    servers = [memcached(host=spec.split(":")[0], port=11211) for spec in listed]
    keys = [f"user:{number}" for number in range(24_000)]
    writer = client(servers, ring)
    assert not writer.set_multi(dict.fromkeys(keys, "v"))
    found = report("load", servers, "-bketama_weighted=true")
    fullest = Counter(map(writer.hash, keys)).most_common(1)[0][0]
    assert causes(found) == [("ring", listed[fullest])]
    weighted = [
        f"{spec}:{weight}"
        for spec, weight in zip(listed, found["weighting"]["weights"], strict=True)
    ]
    after = type(writer)(weighted, behaviors=ring)
    assert max(Counter(map(after.hash, keys)).values()) < 1.12 * len(keys) / 8
    moved = sum(after.hash(key) != writer.hash(key) for key in keys) / len(keys)
    assert found["weighting"]["moved"] == pytest.approx(moved, abs=0.01)
    assert "proposed" in command("load", servers, "-bketama_weighted=true").stdout


def test_keys_that_the_placement_does_not_predict(memcached):
    servers = six(memcached)
    fillers.pylibmc(servers[:1], KEYS[:600])
    fillers.pylibmc(servers, KEYS[600:])
    client(servers[:1]).get_multi(KEYS[:600])
    client(servers).get_multi(KEYS[600:])
    assert causes(report("load", servers)) == [("uneven_keys", servers[0].spec)]


@pytest.mark.parametrize(("name", "code"), [("fnv1a_64", "uneven_keys"), ("fnv1_32", "ring")])
def test_keys_that_a_hash_clumps_name_it_and_get_no_weights(memcached, name, code):
    ring, keys = {"ketama": True, "hash": name}, [f"shop:1:user:{n}" for n in range(4000)]

    def shows_it(listed):
        """A ring follows from the addresses, and only some give each cause."""
        cluster = shardhash.Cluster(listed, ring)
        held = {server: len(own) / len(keys) for server, own in cluster.group(keys).items()}
        fullest = max(held, key=held.get)
        predicted = cluster.shares()[fullest]
        if code == "ring":
            return 0.04 < held[fullest] - predicted < predicted - 0.26
        return held[fullest] > 0.31 and predicted < 0.27 and sorted(held.values())[-4:][0] < 0.12

    lists = (
        [f"{OWN_NETWORK}.{net}.{n}:11211" for n in range(first, first + 4)]
        for net in range(10, 250)
        for first in range(1, 40, 4)
    )
    listed = next(filter(shows_it, lists))
    servers = [memcached(host=spec.split(":")[0], port=11211) for spec in listed]
    fillers.pylibmc(servers, keys, ring)
    found = report("load", servers, "-bketama=true", f"-bhash={name}")
    (text,) = [cause["text"] for cause in found["causes"] if cause["code"] == code]
    assert "the hash clumps" in text and found["weighting"] is None


def test_servers_that_tell_less(memcached):
    servers = [memcached(), memcached("-X", "-W"), memcached("-B", "binary")]
    fillers.pylibmc(servers, KEYS, binary=True)
    counts = Counter(map(client(servers).hash, KEYS))
    found = report("load", servers, "--watch", 0.1)
    rows = [(row["keys"], row["listed"], row["problem"]) for row in found["servers"]]
    assert rows == [(counts[0], True, None), (counts[1], False, None), (counts[2], False, None)]
    assert [str(found["warnings"]).count(text) for text in ("`stats`", "no log")] == [2, 2]
    dead = f"{servers[0].host}:{free_port()}"
    done = command("load", [*specs(servers), dead], "--prometheus", "-", status=3)
    samples = metrics(done.stdout)
    assert [value for _, value in samples["shardhash_load_up"]] == [1, 1, 1, 0]
    assert len(samples["shardhash_load_keys"]) == 3
    assert samples["shardhash_load_cause"] == [({"cause": "unknown"}, 1)]


def test_strangers_keys_stay_text(memcached, tmp_path):
    server = memcached()
    keys = [b"\x1b[2J:1", b'a\n"b\\:1', b"\xff\xfe:1", b"\\xff\\xfe:1"]
    writer = type(client([server]))([server.spec], binary=True)
    assert all(writer.set(key, "v") for key in keys)
    done = command("load", [server], "--prometheus", tmp_path / "m")
    assert "\x1b" not in done.stdout and "\\x1b[2J:" in done.stdout
    labels = [
        one["prefix"]
        for one, _ in metrics((tmp_path / "m").read_text())["shardhash_load_prefix_keys"]
    ]
    assert sorted(labels) == ["\\x1b[2J:", "\\xff\\xfe:", 'a\n"b\\:']


def test_bad_input():
    for flags, told in (
        (["--watch", "0"], "more than 0"),
        (["--watch", "4000"], "at most 3600"),
        (["--watch", "soon"], "seconds"),
        (["--prometheus", "-", "--json"], "give it a file"),
    ):
        assert told in command("load", ["127.0.0.1:1"], *flags, status=2).stderr
    with pytest.raises(ValueError, match="watch"):
        shardhash.load(shardhash.Cluster(["127.0.0.1:1"]), watch=-1)
