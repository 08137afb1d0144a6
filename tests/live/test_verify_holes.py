"""`verify` on lists that lack a server, and on whole ones whose keys could look like that."""

import pytest

import shardhash
from tests.live.checking import DOUBT, both, command
from tests.support import fillers, require_module
from tests.support.fillers import specs
from tests.support.stand_ins import scripted

KEYS = [f"user:{number * 7919}:cart" for number in range(8000)]
KETAMA = {"ketama": True}


@pytest.fixture
def servers(memcached):
    return [memcached() for _ in range(5)]


@pytest.mark.parametrize(
    ("client", "fill", "behaviors"),
    [
        ("pylibmc", fillers.pylibmc, {**KETAMA, "namespace": b"app:"}),
        ("dalli", fillers.dalli, {"namespace": "app"}),
        ("pymemcache", fillers.pymemcache, {}),
    ],
)
def test_four_of_five_servers(servers, client, fill, behaviors):
    fill(servers, KEYS, behaviors)
    whole = both("pass", specs(servers), behaviors, client)
    assert (whole.missing_share, whole.warnings) == (0, ())

    found = both("incomplete", specs(servers[:4]), behaviors, client)
    assert found.misplaced == 0 and "a server is not listed" in str(found)
    assert found.missing_share == pytest.approx(1 - found.checked / len(KEYS), abs=0.08)


def test_a_halved_modula_list(memcached):
    servers = [memcached() for _ in range(6)]
    fillers.pylibmc(servers, KEYS[:1000])
    assert both("pass", specs(servers)).missing_share == 0
    assert both("incomplete", specs(servers[:3])).missing_share == 0.5
    assert both("misplaced", specs(servers[:5])).missing_share is None

    # So few keys can't give a share.
    for count in (3, 6):
        found = command("pass", specs(servers[:count]), "--sample", "3")
        [warning] = found["warnings"]
        assert found["missing_share"] is None
        assert warning.startswith(DOUBT) and "a larger sample might" in warning


def test_clumped_keys_through_a_whole_twemproxy(servers):
    fillers.twemproxy(servers, [f"item:{number}" for number in range(20_000)])
    found = both("pass", [f"{spec}:1" for spec in specs(servers)], client="twemproxy")
    assert not found.missing_share


def test_keys_with_few_hash_tags_are_few_observations(servers):
    behaviors = {"distribution": "modula", "hash_tag": "{}"}
    keys = [f"{{user{user}}}:{number}" for user in (1, 2) for number in range(200)]
    fillers.twemproxy(servers[:2], keys, behaviors)
    listed = [f"{spec}:1" for spec in specs(servers[:2])]
    assert both("pass", listed, behaviors, "twemproxy").missing_share is None


def test_every_third_number_under_javas_hash(servers):
    fillers.spymemcached(servers[:2], [f"u{number}" for number in range(1002, 2000, 3)])
    assert both("pass", specs(servers[:2]), client="spymemcached").missing_share is None


def test_a_key_that_is_listed_many_times_counts_once():
    dump = b"".join(b"key=k%d exp=-1\n" % (n % 3) for n in range(9000)) + b"END\r\n"
    with scripted(dump) as spec:
        for host in range(1, 9):
            cluster = shardhash.Cluster([f"127.0.1.{host}"], client="pymemcache")
            assert shardhash.verify(cluster, connect={f"127.0.1.{host}": spec})


def test_samples_and_replicas_of_a_whole_ring(servers):
    behaviors = {**KETAMA, "num_replicas": 1}
    fillers.pylibmc(servers, KEYS, behaviors, binary=True)
    cluster = shardhash.Cluster(specs(servers), behaviors)
    assert shardhash.verify(cluster).missing_share == 0
    for sample in (1, 30, 300, 1000):
        found = shardhash.verify(cluster, sample=sample)
        assert found and not found.missing_share
        assert any(DOUBT in warning for warning in found.warnings) == (found.missing_share is None)


def test_the_holes_of_an_ejected_server_are_no_missing_one(servers):
    fillers.pylibmc(servers, KEYS, KETAMA)
    flags = ["-b", "ketama=true", "-b", "remove_failed=1", "--down", servers[4].spec]
    assert command("pass", specs(servers), *flags)["missing_share"] is None


def test_asking_about_keys_finds_the_same(servers):
    fillers.pylibmc(servers, KEYS, KETAMA)
    whole, short = (shardhash.Cluster(specs(servers[:n]), KETAMA) for n in (5, 4))
    assert shardhash.verify(whole, keys=KEYS).missing_share == 0
    assert shardhash.verify(short, keys=KEYS).verdict == "incomplete"
    for keys in (KEYS[:40] * 100, [key for key in KEYS if whole.index(key) == 0]):
        assert not shardhash.verify(whole, keys=keys).missing_share

    seen = []
    wrong = shardhash.Cluster(specs(servers))
    found = shardhash.verify(wrong, keys=KEYS[:99], on_misplaced=lambda _, key: seen.append(key))
    assert len(seen) == found.misplaced > 0


def test_misplaced_keys_come_first(servers):
    fillers.pylibmc(servers, KEYS, KETAMA)
    pylibmc = require_module("pylibmc")
    home = pylibmc.Client(specs(servers[:4]), behaviors=KETAMA).hash("stray")
    fillers.pylibmc([servers[(home + 1) % 4]], ["stray"])
    found = both("misplaced", specs(servers[:4]), KETAMA)
    assert found.missing_share > 0.1 and "a server is not listed" in str(found)
