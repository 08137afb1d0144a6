"""Dalli, from Debian's ruby-dalli."""

import json

from tests.compat import pools
from tests.support import require, require_program, run

# These two share a point, on which "k61" falls.
TIED = ["127.0.1.109", "127.0.1.179"]
# Their hashes equal points of the first 25 numbered hosts.
ON_A_POINT = ["edge383626", "edge533820"]

DIGESTS = ["Digest::MD5", "Digest::SHA1", "Digest::SHA256", "Digest::SHA512"]


def _ruby(*arguments, **options):
    ruby = require_program("ruby")
    require(run(ruby, "-e", "print Gem.find_files('dalli.rb').first"), "ruby-dalli")
    return run(ruby, *arguments, **options)


def source():
    return "Dalli " + _ruby("-rdalli", "-e", "print Dalli::VERSION")


def _spelling(rng, host, port, weight):
    host = rng.choice([host] * 6 + ["localhost", "[::1]", "[0:0:0:0:0:0:0:1]"])
    socket = f"/nonexistent/{rng.randrange(99)}.sock"
    spellings = [f"{host}:{port}:{weight}"] * 3 + [
        f"{socket}:{weight}",
        f"{host}:{port}:0{weight:o}",
    ]
    if weight == 1:
        spellings += [host, f"{host}:{port}", socket]
        if "[" not in host:
            spellings += [f"memcached://user:secret@{host}:{port}", f"memcached://{host}/"]
    return rng.choice(spellings)


def _random_case(rng):
    count = rng.choice([1, 2, 3, 5, 7, 12, 25, 49])
    weights = rng.choices(rng.choice([[1], [1, 2, 3, 10], [0, 1, 9], [1, 2**32 - 1]]), k=count)
    weights[0] = weights[0] or 1
    pool = zip(pools.addresses(rng, count), weights, strict=True)
    servers = [_spelling(rng, *address, weight) for address, weight in pool]
    offered = {
        "namespace": rng.choice(["app", "", "café", 7, None, False, "n" * 230]),
        "digest_class": rng.choice(DIGESTS),
        "failover": False,
        "expires_in": 300,
    }
    behaviors = {name: value for name, value in offered.items() if rng.random() < 0.5}
    return rng.choice([servers, servers, [",".join(servers) + ","]]), behaviors


def cases(rng):
    fixed = [TIED, TIED[::-1], TIED[:1] * 3, pools.numbered_hosts(25), ["127.0.0.1:11211:0"]]
    found = [(servers, {}) for servers in fixed] + [_random_case(rng) for _ in range(70)]
    return [{"client": "dalli", "servers": s, "behaviors": b} for s, b in found]


def keys(rng, count):
    lengths = [*range(1, 40), *range(244, 254), 100, 400]
    return ["k61", *ON_A_POINT, *pools.text_keys(rng, count, lengths)]


def ask(cases, keys):
    question = json.dumps({"cases": cases, "keys": keys})
    return json.loads(_ruby(pools.DRIVERS / "dalli.rb", input=question))
