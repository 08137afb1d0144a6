"""Random loopback addresses and text keys, for the clients that run in another language."""

from pathlib import Path

DRIVERS = Path(__file__).with_name("clients") / "drivers"

_ASCII = "abcdefghijklmnopqrstuvwxyzABCXYZ0123456789:_-./{}"
_ALPHABETS = [_ASCII, _ASCII + "éñßЖ", "aé日本語\uffee😀𝄞"]


def addresses(rng, count):
    """Different pairs of IPv4 address and port."""
    ports = [11211, 11211, 11211, 11212, rng.randrange(1, 65536)]
    numbers = rng.sample(range(250 * 250), count)
    return [(f"127.0.{n // 250}.{n % 250 + 1}", rng.choice(ports)) for n in numbers]


def numbered_hosts(count):
    return [f"127.0.1.{number + 1}" for number in range(count)]


def text_keys(rng, count, lengths):
    """Keys without white space. Their `lengths` are in characters."""
    return [
        "".join(rng.choices(rng.choice(_ALPHABETS), k=rng.choice(lengths))) for _ in range(count)
    ]


def down_positions(case):
    """The position in `servers` of each server in the case's `down`."""
    return [case["servers"].index(server) for server in case.get("down", [])]
