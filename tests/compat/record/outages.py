"""Server indexes with servers down. null stands where the client gives up."""

import random

from tests.compat import clients
from tests.compat.outages import offline
from tests.support import require_module

_CASES_A_CLIENT = 10
_KEYS = 60


def record():
    rng = random.Random("recorded outages")
    keys, recorded = offline.keys(rng, _KEYS), []
    for name in offline.NAMES:
        cases = offline.cases(name, rng)
        cases = rng.sample(cases, min(_CASES_A_CLIENT, len(cases)))
        answers = zip(cases, offline.ask(name, cases, keys), strict=True)
        recorded += [{"cluster": case, "indexes": indexes} for case, indexes in answers]
    sources = [clients.load(name).source() for name in offline.NAMES if name != "pylibmc"]
    return {
        "source": "; ".join([f"pylibmc {require_module('pylibmc').__version__}", *sources]),
        "keys": [key.encode() for key in keys],
        "cases": recorded,
    }
