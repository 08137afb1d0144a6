"""Dalli, from Debian's ruby-dalli, or another release whose `lib` folder is in RUBYLIB."""

import functools
import json

from tests.compat import pools
from tests.support import require, require_program, run

# These two share a point, on which "k61" falls.
TIED = ["127.0.1.109", "127.0.1.179"]
# Their hashes equal points of the first 25 numbered hosts.
ON_A_POINT = ["edge383626", "edge533820"]

DIGESTS = [f"Digest::{name}" for name in ("MD5", "SHA1", "SHA2", "SHA256", "SHA384", "SHA512")]
DIGESTS += ["OpenSSL::Digest::SHA256", "::Digest::SHA1"]
NAMESPACES = ["app", "", "café", 7, 1.5, True, None, False, "n" * 230]
NAMESPACES += ["nil", "false", ":app", ':"my app"', "':app'"]


def ruby(gem, *arguments, **options):
    program = require_program("ruby")
    found = run(program, "-e", f"print Gem.find_files('{gem}.rb').first")
    require(found, f"ruby-{gem.replace('_', '')}")
    return run(program, "-W0", *arguments, **options)


@functools.cache
def version():
    return ruby("dalli", "-rdalli/version", "-e", "print Dalli::VERSION")


def source():
    return f"Dalli {version()}"


def _since(*release):
    return tuple(map(int, version().split("."))) >= release


def _spelling(rng, host, port, weight):
    ipv6 = ["[::1]", "[0:0:0:0:0:0:0:1]"] * _since(2, 7, 1)
    host = rng.choice([host] * 6 + ["localhost", *ipv6])
    socket = f"/nonexistent/{rng.randrange(99)}.sock"
    spellings = [f"{host}:{port}:{weight}"] * 3 + [f"{host}:{port}:0{weight:o}"]
    spellings += [f"{socket}:{weight}"] * _since(2, 7, 3)
    if weight == 1:
        spellings += [host, f"{host}:{port}", *[socket] * _since(2, 7, 3)]
        if _since(2, 2) and not ("[" in host and _since(3, 0, 5)):
            spellings += [f"memcached://user:secret@{host}:{port}"]
        if _since(2, 2) and "[" not in host and (_since(3, 0, 5) or not _since(2, 7, 1)):
            spellings += [f"memcached://{host}/"]
    return rng.choice(spellings)


def random_servers(rng):
    count = rng.choice([1, 2, 3, 5, 7, 12, 25, 49])
    weights = rng.choices(rng.choice([[1], [1, 2, 3, 10], [0, 1, 9], [1, 2**32 - 1]]), k=count)
    weights[0] = weights[0] or 1
    pool = zip(pools.addresses(rng, count), weights, strict=True)
    servers = [_spelling(rng, *address, weight) for address, weight in pool]
    return rng.choice([servers, servers, *[[",".join(servers) + ","]] * _since(2, 7, 11)])


def _random_case(rng):
    # Before 2.7.1 a long key fails under a namespace that has no size.
    namespaces = [n for n in NAMESPACES if _since(2, 7, 1) or not (n is True or n == 1.5)]
    offered = {
        rng.choice(["namespace", ":namespace"]): rng.choice(namespaces),
        "namespace_separator": rng.choice(["/", ":", "→"]),
        "digest_class": rng.choice(DIGESTS),
        "failover": rng.choice([False, "nil"]),
        "expires_in": rng.choice([300, "1_000"]),
        "socket_timeout": 0.5,
        "protocol": rng.choice([":meta", ":binary"]),
        "pool_size": 5,
    }
    return random_servers(rng), {n: value for n, value in offered.items() if rng.random() < 0.6}


def cases(rng):
    fixed = [TIED, TIED[::-1], TIED[:1] * 3, pools.numbered_hosts(25), ["127.0.0.1:11211:0"]]
    found = [(servers, {}) for servers in fixed] + [_random_case(rng) for _ in range(70)]
    return [{"client": f"dalli@{version()}", "servers": s, "behaviors": b} for s, b in found]


def keys(rng, count):
    lengths = [*range(1, 40), *range(244, 254), 100, 400]
    return ["k61", *ON_A_POINT, *pools.text_keys(rng, count, lengths)]


def ask(cases, keys):
    question = json.dumps({"cases": cases, "keys": keys})
    return json.loads(ruby("dalli", pools.DRIVERS / "dalli.rb", input=question))
