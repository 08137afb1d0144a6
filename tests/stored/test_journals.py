"""A journal that a release wrote is understood by every later one.

warm.journal is from replacing 127.0.1.1 with 127.0.1.2, which held "a" to "e", each with the value
"v". The first run's replies were lost, the second found those copies, and the third copied "f",
and removed "e", whose source had been deleted.
"""

import shutil
from pathlib import Path

import pytest

import shardhash
from tests.live.moving import put, value


@pytest.mark.parametrize("sample", sorted(Path(__file__).parent.glob("format-*/warm.journal")))
def test_its_copies_are_still_told_from_other_values(sample, memcached, tmp_path):
    old, new = shardhash.Cluster(["127.0.1.1"]), shardhash.Cluster(["127.0.1.2"])
    source, target = memcached(), memcached()
    for key, held in {"a": b"v", "b": b"client", "f": b"v", "z": b"v"}.items():
        put(target, key, held)
    found = shardhash.warm(
        old,
        new,
        journal=shutil.copy(sample, tmp_path),
        apply=True,
        finish=True,
        connect={"127.0.1.1": source.spec, "127.0.1.2": target.spec},
    )
    assert found.finished and (found.removed, found.overwritten) == (2, 1)
    assert [value(target, key) for key in "abfz"] == [None, b"client", None, b"v"]
