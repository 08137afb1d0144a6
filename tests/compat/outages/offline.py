"""Random clusters with servers down, and where the real clients then put keys.

pylibmc is left to fail on ports that refuse it. The others are told which servers are down.
"""

import contextlib
import itertools
import socket

from tests.compat import clients, pools
from tests.support import require_module

NAMES = [
    *("dalli", "emcache", "node_memcached", "pylibmc"),
    *("pymemcache", "python_memcached", "spymemcached"),
    *("memjs", "perl_cache_memcached", "php_memcache"),
    *("mediawiki", "swift"),
]

_SIZES = [2, 3, 5, 8, 25, 26]
_EJECTING = {"remove_failed": 1, "dead_timeout": 3600}


def _addresses(rng, count):
    numbers = rng.sample(range(1, 255), count)
    return [f"127.79.0.{number}:{rng.choice([11211, 21211])}" for number in numbers]


def _configurations(name, rng, plain):
    pairs = [[server, rng.choice([1, 2, 3, 10])] for server in plain]
    suffixed = [f"{server}:{weight}" for server, weight in pairs]
    match name:
        case "dalli":
            for behaviors in ({}, {"namespace": "café"}, {"failover": False}):
                yield {"servers": rng.choice([plain, suffixed]), "behaviors": behaviors}
        case "emcache":
            # The first two have the same label, so only their order tells them apart.
            servers = ["127.79.1.1:11211", "127.79.1.11:1211", *plain[2:]]
            for purge in (True, False):
                flaps = rng.choices(servers[:3], k=4)
                then = [{mark: [server]} for server in flaps for mark in ("mark_down", "mark_up")]
                behaviors = {"purge_unhealthy_nodes": purge}
                yield {"char": clients.load(name).CHAR, "servers": servers} | {
                    "behaviors": behaviors,
                    "then": then,
                }
        case "mediawiki":
            for servers in (plain, pairs):
                yield {"servers": servers, "behaviors": {}}
        case "memjs":
            yield {"servers": plain, "behaviors": {"failover": True}}
        case "perl_cache_memcached":
            for servers, behaviors in [(plain, {}), (pairs, {}), (plain, {"no_rehash": 1})]:
                yield {"servers": servers, "behaviors": behaviors}
        case "php_memcache":
            for behaviors in [
                {},
                {"memcache.hash_strategy": "standard", "memcache.max_failover_attempts": "3"},
                {"memcache.hash_function": "fnv", "memcache.prefix_static_key": "app"},
                {"memcache.allow_failover": "0"},
            ]:
                yield {"servers": suffixed, "behaviors": behaviors}
        case "node_memcached":
            for servers in (plain, pairs):
                yield {"servers": servers, "behaviors": {"remove": True, "failures": 0}}
        case "pylibmc":
            auto_eject = {"auto_eject": 1, "failure_limit": 1, "dead_timeout": 3600}
            stale = {"then": [{"hash": "md5"}]}
            for servers, behaviors, more in [
                (plain, {"ketama": True, **_EJECTING}, {}),
                (plain, {"ketama": True, **_EJECTING}, stale),
                (plain, {"ketama": True, "failure_limit": 1}, stale),
                (plain, {"ketama_weighted": True, **auto_eject}, {}),
                (suffixed, {"ketama_weighted": True, **_EJECTING}, {}),
                (suffixed, {"ketama": True, **_EJECTING}, {"then": ["clone"]}),
                (plain, {"distribution": "consistent ketama spy", **_EJECTING}, {}),
                (plain, _EJECTING, {}),
            ]:
                yield {"servers": servers, "behaviors": behaviors, **more}
        case "pymemcache":
            yield {"servers": plain[:6], "behaviors": {"allow_unicode_keys": True}}
        case "python_memcached":
            versions = clients.load(name).RELEASES
            for version, old in itertools.product(versions, (False, True)):
                yield {
                    "client": f"python-memcached@{version}",
                    "servers": rng.choice([plain, pairs]),
                    "behaviors": {"useOldServerHashFunction": old},
                }
        case "swift":
            for behaviors in ({}, {"tries": 1}, {"tries": 2}, {"tries": 30}):
                yield {"servers": plain, "behaviors": behaviors}
        case "spymemcached":
            for hash_name in clients.load(name).HASHES:
                for locator in ("ARRAY_MOD", "CONSISTENT"):
                    behaviors = {"locatorType": locator, "hashAlg": hash_name}
                    yield {"servers": plain, "behaviors": behaviors}


def cases(name, rng):
    found = []
    for size in _SIZES:
        for case in _configurations(name, rng, _addresses(rng, size)):
            most = len(case["servers"]) - 1
            down = rng.sample(case["servers"], rng.choice([1, 1, min(2, most), most]))
            found.append({"client": name.replace("_", "-"), "char": "signed", **case, "down": down})
    return found


def keys(rng, count):
    # "ob" has a 15-bit CRC of 0.
    return ["ob", *pools.text_keys(rng, count - 1, range(1, 40))]


def ask(name, cases, keys):
    """For each case, each key's position, or None where the client gives up."""
    if name == "pylibmc":
        return [_ask_pylibmc(case, keys) for case in cases]
    if name == "emcache":
        keys = [key.encode() for key in keys]
    return clients.load(name).ask(cases, keys)


def _ask_pylibmc(case, keys):
    pylibmc = require_module("pylibmc")
    client = pylibmc.Client(case["servers"], case["behaviors"])
    for step in case.get("then", []):
        if step == "clone":
            client = client.clone()
        else:
            client.set_behaviors(step)
    for position in pools.down_positions(case):
        host, port = case["servers"][position].split(":")[:2]
        with socket.socket() as refusing:
            refusing.bind((host, int(port)))
            # The first failure reaches the limit, and the next call ejects.
            key = next(k for k in map(str, range(10**5)) if client.hash(k) == position)
            for _ in range(2):
                with contextlib.suppress(pylibmc.Error):
                    if client.hash(key) == position:
                        client.get(key)
    return list(map(client.hash, keys))
