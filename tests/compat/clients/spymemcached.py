"""spymemcached, from Debian's libspymemcached-java."""

import ipaddress
from pathlib import Path

from tests.compat import pools
from tests.support import require, require_program, run

JAR = Path("/usr/share/java/spymemcached.jar")

HASHES = [
    f"{name}_HASH"
    for name in ["NATIVE", "CRC", "FNV1_64", "FNV1A_64", "FNV1_32", "FNV1A_32", "KETAMA"]
]
KETAMA = {"connectionFactory": "KetamaConnectionFactory"}
PLACING_OPTIONS = ["connectionFactory", "locatorType", "hashAlg", "ketamaNodeKeyFormat"]

# In the LIBMEMCACHED format these two share a point, on which "k189" falls.
TIED = ["c262/127.0.0.1:11211", "c348/127.0.0.2:11211"]

LARGEST = {
    "tables": [
        {"locatorType": "CONSISTENT", "ketamaNodeKeyFormat": "LIBMEMCACHED", "weights": True}
    ],
    "total_weight": 2**31 - 1,
    "weightless": ["spymemcached@2.11.7"],
}


def source():
    # Debian's jar calls itself 2.999.999-SNAPSHOT.
    version = run("dpkg-query", "-W", "-f", "${Version}", "libspymemcached-java")
    return f"spymemcached {version}"


def _servers(rng, named):
    """Java would ask DNS for the name of a bare IP address in the LIBMEMCACHED format."""
    servers = []
    for number, (ip, port) in enumerate(pools.addresses(rng, rng.choice([1, 2, 3, 7, 12, 25]))):
        if rng.random() < 0.2:
            ip, port = rng.choice(["[::1]", "::1", "[::ffff:127.0.0.1]"]), 21000 + number
        names = [f"cache{number}/", "LocalHost/"] + ([] if named else ["", "", "/"])
        servers.append(f"{rng.choice(names)}{ip}:{port}")
    return servers


def _ketama(hash_name, key_format):
    return {**KETAMA, "hashAlg": hash_name, "ketamaNodeKeyFormat": key_format}


def _random_cases(rng, hash_name):
    for locator in ["ARRAY_MOD", "CONSISTENT"]:
        yield _servers(rng, False), {"locatorType": locator, "hashAlg": hash_name}
    for key_format in ["SPYMEMCACHED", "LIBMEMCACHED"]:
        options, named = _ketama(hash_name, key_format), key_format == "LIBMEMCACHED"
        yield _servers(rng, named), options
        for choices in ([1, 2, 3, 10], [0, 7, 80_000_001]):
            weights = {server: rng.choice(choices) for server in _servers(rng, named)}
            weights[rng.choice(list(weights))] = 5
            yield list(weights), {**options, "weights": weights}
            yield list(map(list, weights.items())), {**options, "weights": True}


def cases(rng):
    equal = [f"{host}:11211" for host in pools.numbered_hosts(25)]
    by_name = _ketama("KETAMA_HASH", "LIBMEMCACHED")
    found = [
        (TIED, by_name),
        (TIED[::-1], by_name),
        (["localhost:11211", "localhost:11212"], by_name),
        (equal[:2] * 2, KETAMA),
        (equal, KETAMA),
        (equal, {**_ketama("KETAMA_HASH", "SPYMEMCACHED"), "weights": True}),
        (equal, {}),
        (equal, {"locatorType": "CONSISTENT"}),
        (equal, {"connectionFactory": "DefaultConnectionFactory"}),
        (equal, {"connectionFactory": "BinaryConnectionFactory"}),
        (equal, {"hashAlg": "CRC_HASH"}),
    ]
    found += [case for name in HASHES for case in _random_cases(rng, name)]
    return [{"client": "spymemcached", "servers": s, "behaviors": b} for s, b in found]


def keys(rng, count):
    on_a_point = [f"127.0.1.1:11211-{number}" for number in (0, 39, 159)]
    # The CRC_HASH of "ob" is 0.
    return ["k189", "ob", *on_a_point, *pools.text_keys(rng, count, range(1, 60))]


def _server_word(server, weights):
    spec, weight = (server, 1) if isinstance(server, str) else server
    if weights is not True:
        weight = weights.get(spec, "-")
    host, _, port = spec.rpartition(":")
    name, _, ip = ("localhost/127.0.0.1" if host == "localhost" else host).rpartition("/")
    return f"{name or '-'},{ipaddress.ip_address(ip.strip('[]')).packed.hex()},{port},{weight}"


def _line(case):
    options = case["behaviors"]
    weights, down = options.get("weights", {}), case.get("down", [])
    servers = [f"{_server_word(each, weights)},{each not in down}" for each in case["servers"]]
    return " ".join([options.get(name, "-") for name in PLACING_OPTIONS] + servers)


def ask(cases, keys):
    require(JAR.exists(), "libspymemcached-java")
    require_program("javac")
    question = "\n".join([" ".join(keys), *map(_line, cases)])
    driver = pools.DRIVERS / "Spymemcached.java"
    answer = run(require_program("java"), "-cp", JAR, driver, input=question, encoding="utf-8")
    return [list(map(int, line.split())) for line in answer.splitlines()]
