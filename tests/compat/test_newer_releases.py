"""The current Dalli and Symfony, and Rails on that Dalli, as a later Debian has them."""

import json
import os
import random

import pytest

import shardhash
from shardhash import Cluster
from tests.compat.clients import dalli, rails, symfony
from tests.compat.test_clients import cluster_of
from tests.live.checking import both, counts
from tests.live.moving import Change
from tests.support import run
from tests.support.fillers import specs
from tests.support.peers import newer_peer

# That Debian moves on, and its next release must place keys alike too.
pytestmark = pytest.mark.filterwarnings(r"ignore:.*\[unknown_release\]")

STORE = """
servers, options, keys = JSON.parse($stdin.read.force_encoding('UTF-8'), symbolize_names: true)
Dalli.logger.level = Logger::FATAL
client = Dalli::Client.new(servers, options)
keys.each { |key| client.set(key, '1', 0, raw: true) or exit 1 }
puts JSON.generate(keys.map { |key| client.instance_variable_get(:@key_manager).validate_key(key) })
"""

COUNT = """
servers, keys, writes = JSON.parse($stdin.read.force_encoding('UTF-8'))
Dalli.logger.level = Logger::FATAL
client = Dalli::Client.new(servers)
keys.each { |key| client.set(key, 'v') } if writes
puts (client.get_multi(keys).keys & keys).size
"""

FILL = """
use Symfony\\Component\\Cache\\Adapter\\MemcachedAdapter;
require 'Symfony/Component/Cache/autoload.php';
[$servers, $name, $keys] = json_decode(stream_get_contents(STDIN));
$client = MemcachedAdapter::createConnection($servers);
$pool = (new MemcachedAdapter($client, 'app'))->withSubNamespace($name);
foreach ($keys as $key) {
    $pool->save($pool->getItem($key)->set(1)) or exit(1);
}
echo json_encode(unserialize($client->get(':app:')));
"""


@pytest.fixture
def newer_ruby(monkeypatch):
    monkeypatch.setenv("PATH", str(newer_peer("ruby", "ruby").parent), prepend=os.pathsep)
    dalli.version.cache_clear()
    yield
    dalli.version.cache_clear()


def odd_keys(rng, count):
    """Keys around each limit, with a character that needs base64 anywhere or nowhere."""
    lengths = [9, *range(180, 191), *range(205, 216), *range(245, 254), 400]
    keys = []
    for number in range(count):
        key = f"{number}.".ljust(rng.choice(lengths), rng.choice("xxxxé"))
        at = rng.choice([rng.randrange(len(key)), rng.randrange(146, 152), rng.randrange(210, 216)])
        keys.append(key[:at] + rng.choice(["", " ", "\t", "\0", "\x7f", "é", "😀"]) + key[at:])
    return keys


def compare(cases, keys, answers):
    """By address, as this Ruby gives the points of one that is listed twice to either entry."""
    for case, indexes in zip(cases, answers, strict=True):
        cluster = cluster_of(case)
        addresses = [(server.host, server.port) for server in cluster.servers]
        ours = cluster.index_many(keys).tolist()
        assert [addresses[at] for at in ours] == [addresses[at] for at in indexes], case


def test_dalli(newer_ruby):
    rng = random.Random(1)
    cases, keys = dalli.cases(rng), dalli.keys(rng, 300) + odd_keys(rng, 400)
    keys.remove("k61")
    assert tuple(map(int, dalli.version().split("."))) >= (5, 2, 1)
    compare(cases, keys, dalli.ask(cases, keys))


def test_a_shared_point_can_go_either_way_and_is_warned_of(newer_ruby):
    lists = [dalli.TIED, dalli.TIED[::-1]]
    clusters = [Cluster(servers, client="dalli@5.2.1") for servers in lists]
    real = dalli.ask([{"servers": servers, "behaviors": {}} for servers in lists], ["k61"])
    assert real != [[cluster.index("k61")] for cluster in clusters]
    for cluster in [*clusters, Cluster(dalli.TIED, client="rails")]:
        assert "two servers share" in cluster.explain("k61").reason
        assert "two servers share" not in cluster.explain("k62").reason


def test_rails_on_it(newer_ruby):
    rng = random.Random(2)
    cases, keys = rails.cases(rng), rails.keys(rng, 200) + odd_keys(rng, 100)
    for case in cases:
        # This Rails can't call this Debian's connection_pool.
        case["behaviors"].pop("pool_size", None)
        case["behaviors"]["pool"] = False
    compare(cases, keys, rails.ask(cases, keys))


def test_the_patches_to_older_series_have_its_rule(newer_ruby):
    servers = [f"127.0.0.1:{port}" for port in (32001, 32002, 32003)]
    keys = [f"a b{number}".ljust(187, "x") for number in range(300)]
    [indexes] = dalli.ask([{"servers": servers, "behaviors": {}}], keys)
    assert indexes[93] == 1

    def agrees(client):
        return Cluster(servers, client=client).index_many(keys).tolist() == indexes

    assert agrees("dalli")
    for release in ["3.2.12", "4.3.6", "4.3.7", "4.3", "5.0.9", "5.1.3", "5.2.1", "5", "6.0.0"]:
        assert agrees(f"dalli@{release}"), release
    for release in ["3.2.11", "4.0.0", "4.3.5", "5.0.8", "5.1.0", "5.1.2", "5.2.0"]:
        assert not agrees(f"dalli@{release}"), release


@pytest.mark.parametrize("release", ["system", "newer"])
@pytest.mark.parametrize("behaviors", [{}, {"namespace": "café"}], ids=["bare", "namespace"])
def test_what_dalli_stores_as_base64_verifies(newer_ruby, memcached, behaviors, release):
    servers = specs([memcached() for _ in range(3)])
    keys = odd_keys(random.Random(3), 200) + [f"café {number}" for number in range(100)]
    question = json.dumps([servers, behaviors, keys])
    stored = json.loads(dalli.ruby("dalli", "-rjson", "-rdalli", "-e", STORE, input=question))
    cluster = Cluster(servers, behaviors, client="dalli")
    assert list(map(cluster.locate_stored, stored)) == list(map(cluster.locate, keys))
    assert counts(both("pass", servers, behaviors, "dalli")) == (len(keys), 0, 0)
    # No key with a space or a control character can be asked for by name.
    named = [key for key in keys if key.isprintable() and " " not in key]
    found = shardhash.verify(cluster, keys=named)
    assert (found.verdict, found.checked) == ("pass", len(named))


def test_symfony():
    release = newer_peer("symfony", "version").read_text().split("+")[0]
    rng = random.Random(4)
    cases, keys = symfony.cases(rng), symfony.keys(rng, 340)
    for case in cases:
        case["client"] = f"symfony@{release}"
        if case["behaviors"]["namespace"]:
            long = ":" + "t" * rng.randrange(200, 230)
            case["behaviors"]["namespace"] += rng.choice(["", ":tenant1", ":a b:c", long, long])
    compare(cases, keys, symfony.ask(cases, keys, newer_peer("symfony", "php")))


@pytest.mark.parametrize("name", ["tenant1", "t" * 230], ids=["short", "too long to store"])
def test_a_sub_namespace_on_real_servers(memcached, name):
    servers = [memcached() for _ in range(3)]
    dsns = [f"memcached://{server.spec}" for server in servers]
    keys = [f"{stem}{number}" for number in range(100) for stem in ("k", "k" * 245)]
    question = json.dumps([dsns, name, keys])
    version = json.loads(run(newer_peer("symfony", "php"), "-r", FILL, input=question))
    pool = {"namespace": f"app:{name}", "namespace_version": version}
    cluster = Cluster(dsns, pool, client="symfony@7.4")
    assert shardhash.verify(cluster).checked >= len(keys)
    found = shardhash.verify(cluster, keys=keys)
    assert (found.verdict, found.checked) == ("pass", len(keys))
    with pytest.raises(ValueError, match=r"before 7\.3"):
        Cluster(dsns, pool, client="symfony@6.4")


def test_dallis_get_multi_finds_the_base64_keys_that_warm_copied(memcached, tmp_path, newer_ruby):
    servers, keys = [memcached().spec for _ in range(2)], [f"café{n}" for n in range(40)]

    def found(servers, writes):
        question = json.dumps([servers, keys, writes])
        return int(dalli.ruby("dalli", "-rjson", "-rdalli", "-e", COUNT, input=question))

    assert found(servers[:1], True) == len(keys)
    change = Change(tmp_path, *(Cluster(part, client="dalli") for part in (servers[:1], servers)))
    assert change.warm()["copied"] > 0
    assert found(servers, False) == len(keys)
