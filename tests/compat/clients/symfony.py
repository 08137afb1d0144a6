"""Symfony's MemcachedAdapter. It fills real servers in test_symfony.py."""

import json
from pathlib import Path
from urllib.parse import quote

from tests.compat.clients.php_memcached import php
from tests.compat.pools import DRIVERS, addresses
from tests.support import require, run

CLIENT = "symfony@5.4.53"

_ALPHABETS = ["abcXYZ019_.-", "ab %+~é日😀", "a \n\r\t\v\f\0"]
_OPTIONS = {
    "hash": ["md5", "crc", "FNV1A_32", "murmur", "default"],
    "distribution": ["modula", "consistent", "virtual_bucket"],
    "libketama_compatible": [True, False],
    "LIBKETAMA_COMPATIBLE": [1, 0],
    "prefix_key": ["app.", "a.longer.prefix:"],
    "hash_with_prefix_key": [True],
    "sort_hosts": [True],
    "2": [1, 4],
    "9": [0, 1],
    "16": [0, 1],
    "retry_timeout": [3],
    "weight": [7],
}
_ONLY_IN_QUERY = {"libketama.compatible": ["1e0", "true"], "namespace": ["x"], "OPT_HASH": [2]}


def symfony():
    """The PHP program, which has Symfony on its include path."""
    found = Path("/usr/share/php/Symfony/Component/Cache/autoload.php").exists()
    require(found, "php-symfony-cache")
    return php()


def source():
    symfony()
    version = run("dpkg-query", "-W", "-f=${Version}", "php-symfony-cache")
    return "symfony/cache " + version.split("+")[0]


def _options(rng, choices, most):
    names = rng.sample(list(choices), rng.randint(0, most))
    return {name: rng.choice(choices[name]) for name in names}


def _dsn(rng, pool, has_first):
    """One DSN for all of `pool`."""
    options = _options(rng, _OPTIONS | _ONLY_IN_QUERY, rng.choice([0, 0, 2]))
    query = [f"{name}={int(v) if isinstance(v, bool) else v}" for name, v in options.items()]
    for host, port, weight in pool[has_first:]:
        address = host if port == 11211 and host != "::1" else f"{host}:{port}"
        query.append(rng.choice([str, quote])(f"host[{address}]") + f"={weight}" * (weight > 0))
    place = ""
    if has_first:
        host, port, weight = pool[0]
        place = "//" + ("[::1]" if host == "::1" else host)
        place += f":{port}" * (port != 11211) + f"/{weight}" * (weight > 0)
    return f"memcached:{place}" + ("?" + "&".join(query)) * bool(query)


def _servers(rng):
    heaviest = rng.choice([0, 5, 100])
    pool = addresses(rng, rng.randint(1, 9))
    pool += rng.sample([("::1", 12000), ("/tmp/a.sock", 11211), ("localhost", 9)], 1)
    pool = [[*address, rng.randint(0, heaviest)] for address in rng.sample(pool, len(pool))]
    servers = []
    while pool:
        count = rng.choice([1, 1, 1, 3])
        some, pool = pool[:count], pool[count:]
        if count == 1 and rng.random() < 0.2:
            servers += some
        else:
            servers.append(_dsn(rng, some, has_first=bool(pool) or rng.random() < 0.5))
    return servers


def cases(rng):
    def case():
        pool = {"namespace": rng.choice(["", "app", "Zx+9-qL0aB", "my app"])}
        pool |= rng.choice(3 * [{"namespace_version": "k+_9Z"}] + [{"versioning": False}])
        behaviors = _options(rng, _OPTIONS, 3) | pool
        return {"client": CLIENT, "behaviors": behaviors, "servers": _servers(rng)}

    return [case() for _ in range(150)]


def keys(rng, count):
    """Lengths on both sides of where an id is shortened."""
    lengths = [*range(1, 40), *range(210, 256), 1000]
    return [
        "".join(rng.choices(rng.choice(_ALPHABETS), k=rng.choice(lengths))) for _ in range(count)
    ]


def ask(cases, keys, program=None):
    """`program` is a PHP with another Symfony."""

    def call(case):
        options = dict(case["behaviors"])
        version = options.pop("namespace_version") + ":" if options.pop("versioning", True) else ""
        pool = {"namespace": options.pop("namespace"), "version": version}
        return {"servers": case["servers"], "options": options, **pool}

    request = {"cases": list(map(call, cases)), "keys": [key.encode().hex() for key in keys]}
    return json.loads(run(program or symfony(), DRIVERS / "symfony.php", input=json.dumps(request)))
