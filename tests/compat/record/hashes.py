"""Hash values from libhashkit, and from twemproxy for hsieh, which Debian's libhashkit lacks."""

import contextlib
import math
import random
import socket
from pathlib import Path

from tests.support import OWN_HOST, Memcached, free_port, require_program, run, serving

NUMBERS = {
    "default": 0,
    "md5": 1,
    "crc": 2,
    "fnv1_64": 3,
    "fnv1a_64": 4,
    "fnv1_32": 5,
    "fnv1a_32": 6,
    "murmur": 8,
    "jenkins": 9,
    "murmur3": 10,
}

# Pairwise coprime, with a product above 2**32: a hash's remainders by these give the hash.
_POOL_SIZES = [5, 7, 9, 11, 13, 16, 17, 19, 23]


def _libhashkit(platform, folder, keys):
    program = folder / f"digests-{platform.char}"
    library = platform.find(f"usr/lib/{platform.compiler.removesuffix('-gcc')}/libhashkit.so.2")
    source = Path(__file__).with_name("digests.c")
    flags = ["-Wall", "-Wextra", "-Werror", "-Wl,--allow-shlib-undefined"]
    run(require_program(platform.compiler), *flags, source, library, "-o", program)
    lines = "".join(f"{key.hex()}\n" for key in keys)
    return {
        name: list(map(int, run(*platform.launcher, program, number, input=lines).split()))
        for name, number in NUMBERS.items()
    }


def _remainders(platform, folder, name, keys, size):
    """Stores the keys through a modula pool of `size` servers, and sees where each one went."""
    with contextlib.ExitStack() as running:
        servers = [running.enter_context(Memcached()) for _ in range(size)]
        address = (OWN_HOST, free_port())
        lines = ["pool:", "  listen: {}:{}".format(*address), f"  hash: {name}"]
        lines += ["  distribution: modula", "  servers:"]
        lines += [f"   - {server.spec}:1 s{n:02}" for n, server in enumerate(servers)]
        (folder / "pool.yml").write_text("\n".join(lines) + "\n")
        command = [*platform.launcher, platform.find("usr/sbin/nutcracker")]
        command += ["-c", folder / "pool.yml", "-a", OWN_HOST, "-s", free_port()]
        running.enter_context(serving(command, address))
        proxy = running.enter_context(socket.create_connection(address, timeout=10))
        replies = running.enter_context(proxy.makefile("rb"))
        for key in keys:
            proxy.sendall(b"set %s 0 0 1\r\nx\r\n" % key)
            assert replies.readline() == b"STORED\r\n"
        homes = {key: n for n, server in enumerate(servers) for key in server.holds(keys)}
    return [homes[key] for key in keys]


def _twemproxy(platform, folder, name, keys):
    product = math.prod(_POOL_SIZES)
    values = [0] * len(keys)
    for size in _POOL_SIZES:
        unit = product // size * pow(product // size, -1, size)
        found = _remainders(platform, folder, name, keys, size)
        values = [(v + unit * r) % product for v, r in zip(values, found, strict=True)]
    return values


def record_libhashkit(platform, folder):
    rng = random.Random(1)
    keys = [rng.randbytes(length) for length in [*range(131), 183, 184, 250, 255, 256, 300]]
    keys += [b"foo", "café:1".encode(), b"\0", b"a\0b", b"\xff" * 64]
    source = f"libhashkit2 {platform.versions['libhashkit2']}"
    hashes = _libhashkit(platform, folder, keys)
    return {"source": source, "char": platform.char, "keys": keys, "hashes": hashes}


def record_hsieh(platform, folder):
    rng = random.Random(2)
    allowed = [*range(0x21, 0x7F), *range(0x80, 0x100)]
    # Every length of tail, ending once in a low byte and once in a high one.
    keys = [
        bytes([*rng.choices(allowed, k=length), rng.choice(last)])
        for length in [*range(40), 246, 247, 248, 249]
        for last in (range(0x21, 0x7F), range(0x80, 0x100))
    ]
    control = _twemproxy(platform, folder, "jenkins", keys)
    assert control == _libhashkit(platform, folder, keys)["jenkins"], "the method is unsound"
    source = f"nutcracker {platform.versions['nutcracker']}"
    hashes = {"hsieh": _twemproxy(platform, folder, "hsieh", keys)}
    return {"source": source, "char": platform.char, "keys": keys, "hashes": hashes}
