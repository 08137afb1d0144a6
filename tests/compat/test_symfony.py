"""Symfony's cache pools on real memcached, and what shardhash says when it can't tell."""

import json
import pickle
import subprocess

import pytest

import shardhash
from shardhash import Cluster
from tests.compat.clients.symfony import CLIENT, symfony
from tests.support import command_path, run

KEYS = [f"{stem}{n}" for n in range(100) for stem in ("user.", "red shoes ", "zürich", "k" * 245)]
POOL = [f"memcached://127.0.1.{number}" for number in (1, 2, 3)]
APP = {"namespace": "app", "namespace_version": "AbC+e"}

FILL = """
use Symfony\\Component\\Cache\\Adapter\\MemcachedAdapter;
require 'Symfony/Component/Cache/autoload.php';
[$servers, $keys] = json_decode(stream_get_contents(STDIN));
$client = MemcachedAdapter::createConnection($servers);
$pool = new MemcachedAdapter($client, 'app');
foreach ($keys as $key) {
    $pool->save($pool->getItem($key)->set(1)) or exit(1);
}
$marshaller = new Symfony\\Component\\Cache\\Marshaller\\DefaultMarshaller();
echo json_encode($marshaller->unmarshall($client->get(':app:')));
"""

FIND = """
use Symfony\\Component\\Cache\\Adapter\\MemcachedAdapter;
require 'Symfony/Component/Cache/autoload.php';
[$server, $keys, $prefix, $version] = json_decode(stream_get_contents(STDIN));
$client = MemcachedAdapter::createConnection([$server], ['prefix_key' => $prefix]);
$client->set(':app:', serialize($version));
echo json_encode(array_map((new MemcachedAdapter($client, 'app'))->hasItem(...), $keys));
"""


def ask(script, *request):
    return json.loads(run(symfony(), "-r", script, input=json.dumps(request)))


@pytest.mark.parametrize(
    ("dsns", "prefix"),
    [
        (["memcached://{0}", "memcached://{1}/3", "memcached://{2}?weight=9"], ""),
        (["memcached:?host[{0}]&host[{1}]=2&host[{2}]&hash=crc"], ""),
        (["memcached://{0}?host[{1}]&distribution=modula&prefix_key=p.", "memcached://{2}"], "p."),
    ],
)
def test_each_key_is_on_the_named_server(memcached, dsns, prefix):
    servers = [memcached() for _ in range(3)]
    dsns = [dsn.format(*(server.spec for server in servers)) for dsn in dsns]
    version = ask(FILL, dsns, KEYS)
    cluster = Cluster(dsns, {"namespace": "app", "namespace_version": version}, client=CLIENT)

    found = shardhash.verify(cluster)
    # The one that is skipped holds the version.
    assert (found.verdict, found.checked, found.skipped) == ("pass", len(KEYS), 1)
    flags = ["--client", "symfony", "--servers", ",".join(dsns), "--json"]
    assert json.loads(run(command_path(), "verify", *flags))["checked"] == len(KEYS) + 1

    copy = pickle.loads(pickle.dumps(cluster))
    for server in servers:
        held = ask(FIND, server.address, KEYS, prefix, version)
        assert held == [str(copy.locate(key)) == server.spec for key in KEYS]


def test_with_no_pool_a_key_goes_to_the_connection_and_advice_says_so():
    cluster = Cluster(["memcached://127.77.0.1,memcached://127.77.0.2"], client="symfony")
    assert (len(cluster.servers), cluster.index("a")) == (2, 0)
    assert "unknown_pool" in [advice.code for advice in cluster.advice()]
    cluster.set_behaviors({"versioning": False})
    assert "unknown_pool" not in [advice.code for advice in cluster.advice()]


@pytest.mark.parametrize(
    ("release", "script"),
    [
        ("5.0.11", "rawurlencode(strlen($key) > 240 ? $short('md5') : \"app:AbC+e:$key\")"),
        ("6.4.12", "strtr(strlen($key) > 240 ? $short('xxh128') : \"app:AbC+e:$key\", ' ', '@')"),
    ],
)
def test_releases_that_were_read_use_phps_own_functions(release, script):
    script = f"""echo json_encode(array_map(function ($key) {{
        $digest = fn ($how) => substr(base64_encode(hash($how, $key, true)), 0, 16);
        $short = fn ($how) => 'app:AbC+e:' . $digest($how) . ':';
        return {script};
    }}, json_decode(stream_get_contents(STDIN))));"""
    cluster = Cluster(POOL, APP, client=f"symfony@{release}")
    whole = Cluster(POOL, client="symfony")
    assert cluster.index_many(KEYS) == whole.index_many(ask(script, *KEYS))


@pytest.mark.parametrize(
    "dsn",
    [
        "memcached://me:s3cret@127.0.1.1?host[127.0.1.2]",
        "memcached:me:s3cret@?host[127.0.1.1]&host[127.0.1.2]",
        "memcached://s3cret@127.0.1.1?host[127.0.1.2]&username=me&password=s3cret",
    ],
)
def test_a_login_is_dropped(dsn):
    cluster = Cluster([dsn], client="symfony")
    assert cluster.servers == Cluster(POOL[:2], client="symfony").servers
    assert b"s3cret" not in pickle.dumps(cluster)


@pytest.mark.parametrize(
    ("servers", "behaviors", "cause"),
    [
        (POOL, {"namespace": "app"}, 'can\'t tell.*":app:".*namespace_version'),
        (POOL, APP | {"namespace": "a/b"}, "without any of"),
        (POOL, APP | {"namespace": "a::b"}, "empty part"),
        (POOL, {"namespace": "app:tenant1"}, 'under ":app:"'),
        (POOL, APP | {"namespace_version": "2"}, "five characters"),
        (POOL, {"hash": "sha1"}, "fnv1a_64"),
        (POOL, {"libketama_compatibel": 1}, "libketama_compatible"),
        (["memcached://127.0.1.1:1,127.0.1.2:1"], {}, "for one host"),
        (["memcached:127.0.1.1:1"], {}, "for one host"),
        (["memcached:?host[127.0.1.1]", POOL[1]], {}, "put that one last"),
        (["memcached:?host=127.0.1.1"], {}, "bad host"),
        (["memcached://"], {}, "no server"),
        (["redis://127.0.1.1"], {}, "not a DSN"),
    ],
)
def test_refusals(servers, behaviors, cause):
    with pytest.raises(ValueError, match=cause):
        Cluster(servers, behaviors, client="symfony")


def test_a_refused_dsn_leaves_no_option_behind():
    cluster = Cluster(POOL, client="symfony")
    with pytest.raises(ValueError, match="bad port"):
        cluster.set_servers([POOL[0] + "?hash=crc", "127.0.1.2:x"])
    assert cluster.behaviors == {"libketama_compatible": True}


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        (["symfony", "a"], "placed as they are given"),
        (["symfony", "-bversioning=0", "k" * 251], "name the release"),
        (["symfony", "-bversioning=0", "k" * 250], None),
        (["symfony@5.4", "-bversioning=0", "k" * 251], None),
        (["php-memcached", "-bsess_binary=1", "a"], "2.x"),
        (["php-memcached@2.2", "-bsess_binary=1", "a"], None),
    ],
)
def test_locate_warns_of_what_it_was_not_told(words, warning):
    command = [command_path(), "locate", "-s", "127.0.1.1,127.0.1.2", "--client", *words]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert warning in said if warning else not said
