"""`Resize` as an object. tests/resize has it at work in the adapters."""

import copy
import pickle

import pytest

from shardhash import Cluster, Resize

OLD, NEW = Cluster(["127.0.1.1", "127.0.1.2"]), Cluster(["127.0.1.1", "127.0.1.2", "127.0.1.3"])


def test_the_stages_run_from_old_to_new():
    assert isinstance(Resize.STAGES, tuple)
    assert (Resize.STAGES[0], Resize.STAGES[-1]) == ("old", "new")
    assert tuple(Resize(OLD, NEW, stage).stage for stage in Resize.STAGES) == Resize.STAGES


def test_the_clusters_are_copied():
    old = copy.copy(OLD)
    resize = Resize(old=old, new=NEW, stage="old")
    old.add_server("127.0.1.9")
    resize.new.add_server("127.0.1.9")
    assert (resize.old.servers, resize.new.servers) == (OLD.servers, NEW.servers)


def test_it_is_copied_pickled_and_saved_whole(tmp_path):
    resize = Resize(OLD, NEW, "prefer-new", new_addresses={"127.0.1.2": "127.0.1.8:5"})
    assert "'prefer-new', new_addresses={'127.0.1.2:11211': '127.0.1.8:5'})" in repr(resize)
    resize.save(tmp_path / "resize.toml")
    others = [copy.deepcopy(resize), pickle.loads(pickle.dumps(resize))]
    for other in [*others, Resize.from_file(tmp_path / "resize.toml")]:
        assert repr(other) == repr(resize)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"old": ["127.0.1.1"]}, TypeError, "old: got the list"),
        ({"stage": 1}, TypeError, "Resize.STAGES"),
        ({"stage": "read-odl"}, ValueError, "read-old"),
        ({"new": Cluster(["a", "b"], {"num_replicas": 1})}, ValueError, "new: .* replicas"),
        ({"new": Cluster(["a"], {"hash": len})}, ValueError, "Python function"),
        ({"new_addresses": ["a"]}, TypeError, "a dict"),
        ({"old_addresses": {"127.0.1.3": "a"}}, ValueError, "127.0.1.3"),
    ],
)
def test_bad_input(arguments, error, words):
    with pytest.raises(error, match=words):
        Resize(**{"old": OLD, "new": NEW, "stage": "old", **arguments})
