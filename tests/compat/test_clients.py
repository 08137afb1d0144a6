"""Every module of `clients` beside shardhash, on random pools, options and keys."""

import json
import random

import pytest

import shardhash
from tests.compat import clients

LOOKUPS_A_VERSION = 50_000
FEWEST_KEYS = 1000


def cluster_of(case):
    return shardhash._restore(json.dumps({"char": "signed", **case}))


@pytest.mark.parametrize("name", clients.NAMES)
def test_placement_equals_the_real_clients(name):
    peer, rng = clients.load(name), random.Random(name)
    cases = peer.cases(rng)
    versions = [case["client"] for case in cases]
    fewest_cases = min(map(versions.count, versions))
    keys = peer.keys(rng, max(FEWEST_KEYS, LOOKUPS_A_VERSION // fewest_cases + 1))
    assert len(keys) * fewest_cases >= LOOKUPS_A_VERSION
    for case, indexes in zip(cases, peer.ask(cases, keys), strict=True):
        cluster = cluster_of(case)
        assert list(map(cluster.index, keys)) == indexes, case
        assert cluster.index_many(keys).tolist() == indexes, case
