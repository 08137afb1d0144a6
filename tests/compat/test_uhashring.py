"""Keys and points of uhashring's default ring that are alike in their top 32 bits."""

import collections
import hashlib

from shardhash import Cluster
from tests.support import require_module

NODES = [f"127.0.1.{number}:11211" for number in range(1, 11)]


def test_ties_in_the_top_32_bits():
    real = require_module("uhashring").HashRing(NODES, vnodes=16_000)
    ours = Cluster(NODES, {"vnodes": 16_000}, client="uhashring")
    by_top = collections.defaultdict(list)
    for point in real.ring:
        by_top[point >> 96].append(point)

    def number(text):
        return int.from_bytes(hashlib.md5(text.encode()).digest(), "big")

    near = [key for key in map(str, range(400_000)) if number(key) >> 96 in by_top]
    assert {number(key) < by_top[number(key) >> 96][0] for key in near} == {True, False}
    # A point's own text is a key that lies on it, and so between two that share their top.
    texts = (f"{node}-{n}" for node in NODES for n in range(16_000))
    between = [text for text in texts if len(by_top[number(text) >> 96]) > 1]
    assert between
    keys = near + between
    expected = [NODES.index(real.get_node(key)) for key in keys]
    assert list(map(ours.index, keys)) == ours.index_many(keys).tolist() == expected
