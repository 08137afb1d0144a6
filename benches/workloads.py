"""The keys and servers that every benchmark uses."""

import functools
import random
import string
import uuid

# Too many for a branch predictor to learn their lengths.
KEY_COUNT = 1 << 16

USUAL = "16-48"
KEY_SETS = [USUAL, "8", "200", "mixed"]
SERVER_COUNTS = [3, 10, 100, 1000]
SMALL_BATCHES = [1, 2, 4, 8, 16, 64]

_CHARACTERS = string.ascii_letters + string.digits + ":_-"


def _random_text(rng: random.Random, length: int) -> str:
    return "".join(rng.choices(_CHARACTERS, k=length))


def _application_key(rng: random.Random) -> str:
    """Mostly short ids, some digests, and now and then a long page key."""
    digest = f"{rng.getrandbits(128):032x}"
    forms = [
        f"user:{rng.randrange(10**7)}",
        f"session:{uuid.UUID(digest)}",
        f":1:product.{rng.randrange(10**5)}.price.{rng.choice(['eur', 'usd'])}",
        f":1:views.decorators.cache.cache_page..GET.{digest}.{digest[::-1]}.en-us.UTC",
        "url:" + _random_text(rng, rng.randint(60, 240)),
    ]
    return rng.choices(forms, weights=[40, 25, 22, 10, 3])[0]


@functools.cache
def keys(key_set: str) -> list[str]:
    rng = random.Random(key_set)
    if key_set == "mixed":
        return [_application_key(rng) for _ in range(KEY_COUNT)]
    lengths = [int(length) for length in key_set.split("-")]
    return [_random_text(rng, rng.randint(lengths[0], lengths[-1])) for _ in range(KEY_COUNT)]


def servers(count: int) -> list[str]:
    return [f"127.0.{1 + n // 250}.{1 + n % 250}:11211" for n in range(count)]
