"""Real clients read every key that an attached one wrote, and the reverse."""

import asyncio
import json

import pytest

from shardhash import Cluster
from tests.support import fillers, require_module, require_program, run, storable_keys

# Over the text protocol PHP takes only ASCII keys.
KEYS = [key for key in storable_keys(7, 1500) if key.isascii() and len(key) < 200]

_DALLI = """
servers, options, keys = JSON.parse($stdin.read, symbolize_names: true)
puts Dalli::Client.new(servers, options).get_multi(keys).size
"""
_PHP = """
[$servers, $keys] = json_decode(stream_get_contents(STDIN), true);
$client = new Memcached();
$client->setOption(Memcached::OPT_LIBKETAMA_COMPATIBLE, true);
$client->setOption(Memcached::OPT_PREFIX_KEY, 'app:');
$client->addServers($servers);
echo count($client->getMulti($keys));
"""


def by_dalli(servers, keys, options):
    given = json.dumps([fillers.specs(servers), options, keys])
    return int(
        run(require_program("ruby"), "-rdalli", "-rjson", "-ruri", "-e", _DALLI, input=given)
    )


def by_php(servers, keys, _):
    given = json.dumps([[server.address for server in servers], keys])
    return int(run(require_program("php"), "-r", _PHP, input=given))


def by_pymemcache(servers, keys, options):
    client = require_module("pymemcache").HashClient(fillers.specs(servers), **options)
    return len(client.get_many(keys))


def by_twemproxy(servers, keys, options):
    with fillers.proxy_to([f"{spec}:1" for spec in fillers.specs(servers)], options) as proxy:
        proxy.sendall(f"get {' '.join(keys)}\r\n".encode())
        lines = iter(proxy.makefile("rb").readline, b"END\r\n")
        return sum(line.startswith(b"VALUE ") for line in lines)


# Each one's settings, and how it writes and reads.
PEERS = {
    "dalli": ({"namespace": "app"}, fillers.dalli, by_dalli),
    "pymemcache": ({"key_prefix": b"app:"}, fillers.pymemcache, by_pymemcache),
    "twemproxy": ({"hash": "murmur"}, fillers.twemproxy, by_twemproxy),
    "php-memcached": (
        {"OPT_LIBKETAMA_COMPATIBLE": True, "OPT_PREFIX_KEY": "app:"},
        fillers.php,
        by_php,
    ),
}


def in_python(client, written, to_write):
    assert not client.set_multi(dict.fromkeys(to_write, b"v"))
    return len(client.get_multi(written))


def by_emcache(cluster, written, to_write):
    prefix = b"" if cluster.client == "twemproxy" else b"app:"

    async def exchange():
        client = await require_module("shardhash.contrib.emcache").create_client(
            cluster, timeout=20
        )
        for key in to_write:
            await client.set(prefix + key.encode(), b"v")
        found = await client.get_many([prefix + key.encode() for key in written])
        await client.close()
        return len(found)

    return asyncio.run(exchange())


@pytest.mark.parametrize(
    "ours", ["C", "C, binary", "pylibmc", "pylibmc, binary", "pymemcache", "emcache"]
)
@pytest.mark.parametrize("peer", PEERS)
def test_each_reads_what_the_other_wrote(memcached, requests, tmp_path, peer, ours):
    require_module("emcache" if ours == "emcache" else "pylibmc")
    servers, (settings, write, read) = [memcached() for _ in range(5)], PEERS[peer]
    specs = [f"{spec}:1" if peer == "twemproxy" else spec for spec in fillers.specs(servers)]
    Cluster(specs, settings, client=peer).save(path := tmp_path / "cluster.toml")
    cluster, theirs, own = Cluster.from_file(path), KEYS[::2], KEYS[1::2]
    assert len(own) > 200
    write(servers, theirs, settings)
    if ours.startswith("C"):
        for verb, keys in (("read", theirs), ("write", own)):
            run(
                requests,
                path,
                "binary" if "binary" in ours else "text",
                verb,
                input="\n".join(keys),
            )
    elif ours.startswith("pylibmc"):
        client = require_module("shardhash.contrib.pylibmc").Client(
            cluster, binary="binary" in ours
        )
        # Dalli marks its values as pylibmc does its pickles.
        assert not client.set_multi(dict.fromkeys(own, b"v"))
        assert all(client.touch(key, 0) for key in theirs)
    elif ours == "pymemcache":
        client = require_module("shardhash.contrib.pymemcache").Client(
            cluster, default_noreply=False
        )
        assert in_python(client, theirs, own) == len(theirs)
    else:
        assert by_emcache(cluster, theirs, own) == len(theirs)
    assert read(servers, own, settings) == len(own)
