"""python-memcached. Two releases can't share a process, so each answers from a subprocess."""

import binascii
import pickle
import sys

from tests.compat.pools import down_positions
from tests.compat.python_pools import addresses, text_and_bytes_keys
from tests.support import ROOT, old_peer, require_module, run

# What each version is compared with. 1.44 needs Python 2, so 1.59 is given its signed CRC-32.
RELEASES = {"1.62": "1.62", "1.59": "1.59", "1.44": "1.59"}

# Keys whose 15-bit CRC is 0.
ZERO_KEYS = ["ob"]

_OLD_HASH = "useOldServerHashFunction"


def source():
    return "python-memcached 1.62 and 1.59; for 1.44, 1.59 with Python 2's signed CRC-32"


def cases(rng):
    found = []
    for version in RELEASES:
        for number, size in enumerate([1, 2, 3, 3, 4, 5, 7, 8, 10, 16, 25, 100] * 2):
            servers = [_spell(rng, *address) for address in addresses(rng, size)]
            if number % 3:
                weights = [rng.choice([0, 1, 1, 2, 3, 10, 5000]) for _ in servers]
                weights[rng.randrange(size)] += 1
                servers = [list(pair) for pair in zip(servers, weights, strict=True)]
            behaviors = {_OLD_HASH: True} if number % 5 == 2 else {"dead_retry": 5}
            client = f"python-memcached@{version}"
            found.append({"client": client, "servers": servers, "behaviors": behaviors})
    return found


def keys(rng, count):
    return ZERO_KEYS + text_and_bytes_keys(rng, count - len(ZERO_KEYS))


def ask(cases, keys):
    require_module("memcache")
    answers = {}
    for version, release in RELEASES.items():
        chosen = {at: case for at, case in enumerate(cases) if case["client"].endswith(version)}
        if not chosen:
            continue
        environment = None if release == "1.62" else old_peer("python-memcached", release)
        work = pickle.dumps((release, version, list(chosen.values()), keys))
        output = run(
            sys.executable, "-m", __name__, input=work, text=False, env=environment, cwd=ROOT
        )
        answers.update(zip(chosen, pickle.loads(output), strict=True))
    return [answers[at] for at in range(len(cases))]


def _spell(rng, host, port):
    if host.startswith("/"):
        return f"unix:{host}"
    address = f"inet6:[{host}]" if ":" in host else rng.choice(["", "inet:"]) + host
    return address if port == 11211 and rng.random() < 0.5 else f"{address}:{port}"


def _signed_crc32(key):
    return int.from_bytes(binascii.crc32(key).to_bytes(4, "big"), "big", signed=True)


def _answer(release, version, cases, keys):
    import memcache

    assert memcache.__version__ == release
    memcache._Host.connect = lambda _: 1
    for case in cases:
        options = dict(case.get("behaviors", {}))
        memcache.serverHashFunction = memcache.cmemcache_hash
        if options.pop(_OLD_HASH, False):
            memcache.useOldServerHashFunction()
        if version == "1.44":
            memcache.serverHashFunction = _signed_crc32
        servers = [spec if isinstance(spec, str) else tuple(spec) for spec in case["servers"]]
        client = memcache.Client(servers, **options)
        for at in down_positions(case):
            client.servers[at].connect = lambda: 0
        position = {None: None} | {host: at for at, host in enumerate(client.servers)}
        yield [position[client._get_server(client._encode_key(key))[0]] for key in keys]


if __name__ == "__main__":
    pickle.dump(list(_answer(*pickle.load(sys.stdin.buffer))), sys.stdout.buffer)
