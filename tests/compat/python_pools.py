"""Pools and keys for the clients written in Python."""

from tests.support import storable_keys

_AWKWARD = "ab'\"\\~éÿĀ日😀"


def addresses(rng, count):
    """Distinct `(host, port)` on loopback, of many lengths. A socket's port is 0."""
    found = {}
    while len(found) < count:
        ip = "127." + ".".join(str(rng.choice([1, rng.randrange(1, 255)])) for _ in range(3))
        port = rng.choice([11211, 11211, rng.randrange(1, 100), rng.randrange(1, 65536)])
        path = f"/nonexistent/{'é日m' * rng.randrange(4)}{rng.randrange(1000)}.sock"
        choices = [(ip, port), ("localhost", port), ("::1", port), (path, 0)]
        found[rng.choices(choices, weights=[12, 1, 1, 1])[0]] = None
    return list(found)


def text_and_bytes_keys(rng, count):
    """Keys of both types: short and long, with quotes, backslashes and bytes that aren't UTF-8."""

    def vary(key):
        awkward = "".join(rng.choices(_AWKWARD, k=rng.randint(1, 5)))
        raw = bytes(rng.choices([1, 27, *range(33, 256)], k=rng.randint(1, 20)))
        choices = [key, key.encode(), awkward, awkward.encode(), raw, key[-30:].ljust(180, "x")]
        return rng.choices(choices, weights=[15, 5, 10, 8, 8, 1])[0]

    return [vary(key) for key in storable_keys(rng.random(), count)]
