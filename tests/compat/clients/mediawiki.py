"""MediaWiki's two memcached stores. They fill real servers in test_applications.py."""

import json
from urllib.parse import quote

from tests.compat import pools
from tests.compat.clients.php_memcached import php
from tests.support import run, unpacked_package

CLIENT = "mediawiki@1.39.17"
PECL = "MemcachedPeclBagOStuff"


def source():
    return "MediaWiki " + unpacked_package("mediawiki-classes")[1]


def _case(rng, size):
    behaviors = rng.choice([{}, {}, {"class": PECL}])
    socket = "/run/mc.sock:0" if behaviors else "unix:///run/mc.sock"
    servers = [f"{host}:{port}" for host, port in pools.addresses(rng, size)]
    servers[0] = rng.choice([servers[0], "[::1]:11212", "localhost:11211", socket])
    # With one server, the real client fails on a weight.
    if not behaviors and size > 1 and rng.random() < 0.5:
        weighed = [rng.choice([one, [one, rng.choice([0, 1, 2, 7, 300])]]) for one in servers[1:]]
        servers = rng.sample([servers[0], *weighed], size)
    if rng.random() < 0.25:
        behaviors = {**behaviors, "routingPrefix": "/eqiad/mw/", "timeout": 250000}
    return {"client": CLIENT, "servers": servers, "behaviors": behaviors}


def cases(rng):
    return [_case(rng, size) for size in [1, 2, 25, 100, *rng.choices(range(2, 12), k=46)]]


def keys(rng, count):
    """MediaWiki takes only printable ASCII, and takes a slash at the start for a route."""
    return [quote(key, safe=":{}")[:230] for key in pools.text_keys(rng, count, range(1, 80))]


def _run(cases, keys, store):
    folder = unpacked_package("mediawiki-classes")[0] / "mediawiki"
    request = json.dumps({"cases": cases, "keys": keys, "store": store})
    return json.loads(run(php(), pools.DRIVERS / "mediawiki.php", folder, input=request))


def ask(cases, keys):
    return _run(cases, keys, store=False)


def store(case, keys):
    """Sets each key to its number, and returns the keys as the application has them."""
    return _run([case], keys, store=True)[0]
