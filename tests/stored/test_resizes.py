"""Resize files and pickles open in every later release. Never change or remove a sample."""

import pickle
from pathlib import Path

import pytest

from shardhash import Resize
from tests.support import require_module

SAMPLES = Path(__file__).with_name("resize-1")


@pytest.mark.parametrize("name", ["grow.toml", "grow.json", "grow.pickle"])
def test_a_resize_in_format_1(name):
    path = SAMPLES / name
    resize = pickle.loads(path.read_bytes()) if "pickle" in name else Resize.from_file(path)
    assert resize.stage == "prefer-new"
    keys, servers = [f"user:{n}" for n in range(500)], ["127.0.1.1", "127.0.1.2", "127.0.1.3"]
    for cluster, count in ((resize.old, 2), (resize.new, 3)):
        real = require_module("pylibmc").Client(servers[:count], {"ketama_weighted": True})
        assert list(cluster.index_many(keys)) == list(map(real.hash, keys))
    assert repr(resize).endswith(
        "old_addresses={'127.0.1.1:11211': '127.0.1.7:11211'}, "
        "new_addresses={'127.0.1.2:11211': '127.0.1.8:11212'})"
    )
