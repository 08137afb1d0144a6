"""Rails' cache store, from Debian's ruby-activesupport, or from a `lib` folder in RUBYLIB."""

import json

from tests.compat import pools
from tests.compat.clients import dalli


def _ruby(*arguments, **options):
    return dalli.ruby("active_support", *arguments, **options)


def version():
    return _ruby("-ractive_support/version", "-e", "print ActiveSupport::VERSION::STRING")


def source():
    return f"ActiveSupport {version()} on {dalli.source()}"


def _behaviors(rng):
    offered = {
        "namespace": rng.choice([*dalli.NAMESPACES, "my app%", "é" * 40]),
        "hash_digest_class": rng.choice([*dalli.DIGESTS, "nil"]),
        "max_key_size": rng.choice([38, 100, 251, "1_000", False]),
        "digest_class": rng.choice(dalli.DIGESTS),
        "namespace_separator": "/",
        "failover": False,
        "expires_in": 300,
        "compress": True,
        "pool_size": 2,
    }
    return {name: value for name, value in offered.items() if rng.random() < 0.6}


def cases(rng):
    client = f"rails@{version()}"
    return [
        {"client": client, "servers": dalli.random_servers(rng), "behaviors": _behaviors(rng)}
        for _ in range(40)
    ]


def keys(rng, count):
    """Some hold bytes that are escaped, and many are near 250 bytes once they are."""
    lengths = [*range(1, 40, 2), 41, 42, 83, *range(244, 254), 400]
    found = pools.text_keys(rng, count, lengths)
    odd = [chr(rng.choice([*range(0x21), 0x25, 0x7E, 0x7F])) * rng.randrange(2) for _ in found]
    return [key[:3] + extra + key[3:] for key, extra in zip(found, odd, strict=True)]


def ask(cases, keys, *arguments):
    question = json.dumps({"cases": cases, "keys": keys})
    return json.loads(_ruby(pools.DRIVERS / "rails.rb", *arguments, input=question))


def write(case, keys):
    """Stores each key on real servers, with itself as its value."""
    [stored] = ask([case], keys, "write")
    assert all(stored)
