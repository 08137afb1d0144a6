"""What users stored opens in every later release, and places keys as it did.

Add samples, but never change or remove one. NAME.json and NAME.toml are as shardhash wrote them,
by-hand.toml aside, and NAME.PROTOCOL.pickle is as Python did. placements.json has the real
client's answers for each NAME, which record.py asks for.
"""

import io
import json
import pickle
from pathlib import Path

import pytest

import shardhash
from shardhash import Cluster, Server
from tests.stored import record
from tests.support import command_path, require_module, run

HERE = Path(__file__).parent
PLACEMENTS = json.loads((HERE / "placements.json").read_text(encoding="utf-8"))


def name_of(path):
    return path.name.partition(".")[0]


def samples(*patterns, but=None):
    paths = [path for pattern in patterns for path in sorted(HERE.glob(f"format-*/{pattern}"))]
    assert paths
    kept = [path for path in paths if name_of(path) != but]
    return pytest.mark.parametrize("path", kept, ids=lambda path: str(path.relative_to(HERE)))


class PublicUnpickler(pickle.Unpickler):
    """Fails on any name of ours that a later release might move."""

    def find_class(self, module, name):
        if module.partition(".")[0] == "shardhash":
            assert module == "shardhash"
            assert name in {*shardhash.__all__, "_restore", "_restore_django"}
        return super().find_class(module, name)


def unpickle(stored):
    return PublicUnpickler(io.BytesIO(stored)).load()


def test_every_placement_has_its_samples():
    assert {name_of(path) for path in HERE.glob("format-*/*")} == {
        *PLACEMENTS,
        "server",
        "warm",
        "resize",
    }


def test_the_real_clients_still_give_the_stored_answers():
    assert record.record(PLACEMENTS) == record.FILE.read_text(encoding="utf-8")


@samples("*.pickle", but="server")
def test_a_pickled_cluster(path):
    if name_of(path) == "django":
        require_module("django")
    recorded = PLACEMENTS[name_of(path)]
    cluster = unpickle(path.read_bytes())
    for each in (cluster, unpickle(pickle.dumps(cluster))):
        assert [each.index(key) for key in recorded["keys"]] == recorded["indexes"]


@samples("server.*.pickle")
def test_a_pickled_server(path):
    assert unpickle(path.read_bytes()) == Server("127.0.1.1", 11212, 3, "alpha")


@samples("*.json", "*.toml")
def test_a_cluster_file(path):
    recorded = PLACEMENTS[name_of(path)]
    printed = run(command_path(), "locate", "--config", path, "--json", "--", *recorded["keys"])
    assert [json.loads(line)["index"] for line in printed.splitlines()] == recorded["indexes"]


@pytest.mark.parametrize(
    "server",
    ["127.0.1.1?x=1:11211", "/run/m.sock?x=1", "PERSISTENT=x 127.0.1.1:11211", "[tcp://a]:11211"],
)
def test_a_saved_host_keeps_what_a_save_path_would_lose(server, tmp_path):
    saved = {"format": 1, "client": "php-memcached@3.2.0", "char": "signed", "servers": [server]}
    (path := tmp_path / "saved.json").write_text(json.dumps(saved))
    assert run(command_path(), "locate", "--config", path, "key") == f"key\t{server}\n"


def test_every_public_class_pickles_by_its_public_name():
    public = (getattr(shardhash, name) for name in shardhash.__all__)
    classes = [each for each in public if isinstance(each, type)]
    assert unpickle(pickle.dumps(classes)) == classes


def test_reports_hold_no_private_class():
    old, new = Cluster(["127.0.1.1", "127.0.1.2"]), Cluster(["127.0.1.1"])
    reports = [old.explain("foo"), old.diff(new), old.behaviors, old.servers]
    assert unpickle(pickle.dumps(reports)) == reports
