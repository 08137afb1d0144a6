"""Seeded random keys."""

import random
import string

_STORABLE = string.ascii_letters + string.digits + ":_-./éß€鍵"


def random_keys(seed, count, shortest=0, longest=300):
    """Keys of any bytes, NUL included."""
    rng = random.Random(seed)
    return [rng.randbytes(rng.randint(shortest, longest)) for _ in range(count)]


def storable_keys(seed, count):
    """Distinct `str` keys that memcached accepts, many of them not ASCII."""
    rng = random.Random(seed)
    return ["".join(rng.choices(_STORABLE, k=rng.randint(0, 40))) + f"#{n}" for n in range(count)]
