"""`detect` on servers that MediaWiki, Swift and the frameworks have filled."""

import json

import pytest

import shardhash
from tests.compat import clients
from tests.live.detecting import FRESH, counters, detect, store_at
from tests.support import OWN_NETWORK, ROOT, fillers

KEYS = counters(1200, "page:")
LATER = [key[1:] for key in FRESH]


@pytest.fixture
def release():
    """These results depend on the keys, and not on the server that lists them."""
    return "system"


@pytest.fixture
def start(memcached):
    return lambda size: [
        memcached(host=f"{OWN_NETWORK}.3.{n + 1}", port=11211) for n in range(size)
    ]


def weighted(servers):
    return [[server.spec, 1 + at % 2] for at, server in enumerate(reversed(servers))]


def as_laravel(servers):
    return [f"{server.spec}:100" for server in servers]


def hosts(servers):
    return [server.host for server in servers]


def fill_and_detect(servers, client, behaviors, spell):
    """What is found, and the address that the real client gives each of some later keys."""
    peer = clients.load(client.partition("@")[0].replace("-", "_"))
    case = {"client": client, "servers": spell(servers), "behaviors": behaviors}
    peer.store(case, KEYS)
    found = detect(servers)
    assert found.verdict == "match" and found.matches[0].strays == 0, str(found)
    listed = shardhash.Cluster(case["servers"], behaviors, client=client).servers
    return found.matches[0], [listed[index].host for index in peer.ask([case], LATER)[0]]


@pytest.mark.parametrize(
    ("client", "size", "spell"),
    [
        *(("mediawiki", size, fillers.specs) for size in (2, 3, 5)),
        ("mediawiki", 3, weighted),
        *(("swift", size, fillers.specs) for size in (2, 3, 5)),
        ("swift", 3, hosts),
    ],
)
def test_a_client_with_a_rule_of_its_own(start, client, size, spell):
    best, later = fill_and_detect(start(size), client, {}, spell)
    assert best.client == client
    assert [best.cluster.locate(key).host for key in LATER] == later


def named(best, client):
    [one] = [other for other in best.equivalents if other.client.startswith(client)]
    return one


@pytest.mark.parametrize(
    ("client", "behaviors", "spell"),
    [
        ("mediawiki", {"class": "MemcachedPeclBagOStuff"}, fillers.specs),
        ("laravel@8.83.26", {"prefix": "shop_cache_"}, as_laravel),
        ("laravel@13.31.0", {"prefix": "a-cache-", "OPT_LIBKETAMA_COMPATIBLE": 1}, as_laravel),
        ("oslo-cache", {"backend": "oslo_cache.memcache_pool"}, fillers.specs),
        ("oslo-cache", {"backend": "dogpile.cache.pymemcache"}, fillers.specs),
        ("flask", {}, fillers.specs),
    ],
)
def test_a_framework_is_named_beside_its_client(start, client, behaviors, spell):
    best, later = fill_and_detect(start(3), client, behaviors, spell)
    framework = named(best, client.partition("@")[0])
    assert [framework.cluster.locate(key).host for key in LATER] == later
    assert shardhash.verify(best.cluster).misplaced == 0


@pytest.mark.parametrize("number", [1, 9])
def test_drupal_is_named_beside_either_extension(start, number):
    """The recording has too few keys. More are placed as test_applications.py checks on it."""
    recorded = json.loads((ROOT / "tests/compat/vectors/routers/drupal.json").read_text())
    servers, settings = start(3), recorded["cases"][number]["settings"]
    cluster = shardhash.Cluster(fillers.specs(servers), settings, client="drupal")
    stored = [cluster.explain(key).hashed.decode() for key in KEYS]
    store_at(servers, stored, cluster.index_many(KEYS))
    found = named(detect(servers).matches[0], "drupal")
    assert found.behaviors["key_prefix"] == settings["key_prefix"]
    assert found.behaviors.get("extension") == settings.get("extension")


def test_no_framework_is_named_without_its_marks(start):
    servers = start(3)
    fillers.php(servers, counters(1200))
    names = {other.client for other in detect(servers).matches[0].equivalents}
    assert not names & {"drupal", "flask", "laravel", "mediawiki", "oslo-cache"}
