"""Server indexes from the modules of tests/compat/clients."""

import random

from tests.compat import clients

_CASES = 40
_KEYS = 60


def record(name):
    """Only `str` keys, where a client takes both: Rust, C and the command stand for those."""
    peer, rng = clients.load(name), random.Random(f"recorded {name}")
    small = [case for case in peer.cases(rng) if len(case["servers"]) <= 30]
    cases = rng.sample(small, min(_CASES, len(small)))
    keys = peer.keys(rng, 4 * _KEYS)
    keys = ([key for key in keys if isinstance(key, str)] or keys)[:_KEYS]
    answers = zip(cases, peer.ask(cases, keys), strict=True)
    return {
        "source": peer.source(),
        "keys": [key.encode() if isinstance(key, str) else key for key in keys],
        "cases": [{"cluster": {"char": "signed", **case}, "indexes": got} for case, got in answers],
    }
