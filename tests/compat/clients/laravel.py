"""Laravel's connector and memcached store. They fill real servers in test_applications.py."""

import json

from tests.compat import pools
from tests.compat.clients.php_memcached import php
from tests.support import run, unpacked_package
from tests.support.peers import newer_peer

OLD, NEW = "laravel@8.83.26", "laravel@13.31.0"

LARGEST = {"tables": [{"OPT_LIBKETAMA_COMPATIBLE": True}]}

_OPTIONS = {
    "OPT_LIBKETAMA_COMPATIBLE": [True, True, False],
    "OPT_DISTRIBUTION": ["DISTRIBUTION_CONSISTENT", "DISTRIBUTION_MODULA"],
    "OPT_HASH": ["HASH_MD5", "HASH_MURMUR", "HASH_FNV1A_32"],
    "OPT_PREFIX_KEY": ["site."],
    "OPT_CONNECT_TIMEOUT": [2000],
}


def _release(client):
    """The folder that has Illuminate, and the release that is there."""
    if client == OLD:
        folder, release = unpacked_package("php-illuminate-cache")
        return folder / "php", release
    release = newer_peer("laravel", "version").read_text().split("+")[0]
    return newer_peer("laravel", "usr/share/php"), release


def source():
    return "illuminate/cache " + " and ".join(_release(client)[1] for client in (OLD, NEW))


def _case(rng, client):
    weights = rng.choice([[100], [100], [1], [0, 1, 50, 100]])
    pool = pools.addresses(rng, rng.randint(1, 9))
    pool += rng.sample(
        [("::1", 12000), ("/run/mc.sock", 0), ("localhost", 11211)], rng.randint(0, 1)
    )
    servers = [[*address, rng.choice(weights)] for address in pool]
    if all(host.startswith("127") for host, _ in pool) and rng.random() < 0.7:
        servers = [":".join(map(str, server)) for server in servers]
    options = {n: rng.choice(_OPTIONS[n]) for n in rng.sample(list(_OPTIONS), rng.randint(0, 3))}
    prefix = rng.choice(["laravel_cache_", "shop-cache-", "app:", "", "0"])
    behaviors = {"prefix": prefix, **rng.choice([options, {"options": options}])}
    return {"client": client, "servers": servers, "behaviors": behaviors}


def cases(rng):
    return [_case(rng, client) for client in (OLD, NEW) for _ in range(50)]


def keys(rng, count):
    """Outside the binary protocol, the extension takes only printable ASCII."""
    found = pools.text_keys(rng, count, range(1, 60))
    return [key.encode("ascii", "backslashreplace").decode()[:220] for key in found]


def _settings(case):
    def table(server):
        fields = server.split(":") if isinstance(server, str) else server
        return dict(zip(["host", "port", "weight"], fields, strict=True))

    options = dict(case["behaviors"])
    prefix, servers = options.pop("prefix"), list(map(table, case["servers"]))
    return {"servers": servers, "prefix": prefix, "options": options.get("options", options)}


def _run(client, cases, keys, store):
    request = json.dumps({"cases": list(map(_settings, cases)), "keys": keys, "store": store})
    return json.loads(run(php(), pools.DRIVERS / "laravel.php", _release(client)[0], input=request))


def ask(cases, keys):
    def of(client):
        return iter(_run(client, [c for c in cases if c["client"] == client], keys, store=False))

    answers = {client: of(client) for client in (OLD, NEW)}
    return [next(answers[case["client"]]) for case in cases]


def store(case, keys):
    """Sets each key to its number, and returns the keys as the application has them."""
    _run(case["client"], [case], keys, store=True)
    return keys
