"""mcrouter's failover, replicated and nested routes, as read from its source.

The expected places are put together from plain pools, whose hashes are compared with recorded ones.
"""

import json
import pickle
import subprocess

import pytest

import shardhash
from shardhash import Cluster
from tests.cli.test_input_files import SAVED
from tests.support import command_path

A = [f"127.0.0.{n}:11211" for n in range(1, 5)]
B = [f"127.0.1.{n}:11211" for n in range(1, 5)]
KEYS = [f"/a/b/key:{n}|#|{n % 3}" for n in range(400)]
BOTH = ["PoolRoute|A", "PoolRoute|B"]

pytestmark = pytest.mark.filterwarnings("error")


def over(kind, *children, **fields):
    return {"type": kind, "children": children, **fields}


def salted(salt, pool="A"):
    return {"type": "PoolRoute", "pool": pool, "hash": {"salt": salt}}


def by_operation(writes, reads):
    policies = {"add": writes, "delete": writes, "get": reads, "set": writes}
    return {"type": "OperationSelectorRoute", "operation_policies": policies}


def plain(servers=A, **behaviors):
    return Cluster(servers, behaviors, client="mcrouter").index_many(KEYS).tolist()


def placed(cluster):
    return cluster.index_many(KEYS).tolist()


@pytest.fixture
def save(tmp_path):
    def save(route, size=4, **on_a):
        pools = {"A": {"servers": A[:size], **on_a}, "B": {"servers": B[:size]}}
        (tmp_path / "mcrouter.json").write_text(json.dumps({"pools": pools, "route": route}))
        return tmp_path / "mcrouter.json"

    return save


@pytest.fixture
def load(save):
    return lambda route, pool="A", **more: Cluster.from_file(save(route, **more), pool=pool)


def command(*words):
    return subprocess.run([command_path(), *words], capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    "route",
    [
        over("FailoverRoute", "PoolRoute|A", salted("1"), salted("2")),
        over("FailoverRoute", ["PoolRoute|A", [salted("1")]], "", salted("2"), "ErrorRoute"),
        {
            "type": "FailoverWithExptimeRoute",
            "failover": [salted("1"), salted("2")],
            "normal": "PoolRoute|A",
        },
    ],
)
def test_failover_within_a_pool_tries_each_salt(load, route):
    cluster = load(route)
    assert placed(cluster) == plain()
    cluster.mark_down(A[0])
    cluster.mark_down(A[2])
    picks = zip(plain(), plain(salt="1"), plain(salt="2"), strict=True)
    wanted = [next((index for index in tried if index in (1, 3)), tried[0]) for tried in picks]
    assert set(wanted) == {0, 1, 2, 3}
    assert placed(cluster) == placed(pickle.loads(pickle.dumps(cluster))) == wanted
    assert [cluster.explain(key).index for key in KEYS] == wanted


def test_failover_over_the_servers_takes_the_first_that_is_up(load):
    alone, after_hash = (
        load("FailoverRoute|Pool|A"),
        load(over("FailoverRoute", "PoolRoute|A", "Pool|A")),
    )
    assert (set(placed(alone)), placed(after_hash)) == ({0}, plain())
    for cluster in (alone, after_hash):
        cluster.mark_down(A[0])
    assert set(placed(alone)) == {1}
    assert placed(after_hash) == [index or 1 for index in plain()]


@pytest.mark.parametrize(
    ("route", "words"),
    [
        (over("FailoverRoute", *BOTH), 'to pool "B"'),
        (over("FailoverRoute", "PoolRoute|A", "PoolRoute|elsewhere"), "doesn't follow"),
        (over("FailoverRoute", "PoolRoute|A", over("FailoverRoute", salted("1"))), "follow"),
        (over("FailoverRoute", over("FailoverRoute", "PoolRoute|A"), salted("1")), "follow"),
        (over("FailoverRoute", over("AllSyncRoute", *BOTH), salted("1")), "doesn't follow"),
        (over("FailoverRoute", "PoolRoute|A", salted("1"), failover_errors=[]), "follow"),
        (over("FailoverRoute", "PoolRoute|A", "Pool|A", failover_policy={}), "doesn't follow"),
        ({"type": "SaltedFailoverRoute", "pool": "A"}, "doesn't follow"),
    ],
)
def test_failover_that_leaves_the_pool_or_is_not_known_warns(load, route, words):
    cluster = load(route)
    assert placed(cluster) == plain()
    with pytest.warns(UserWarning, match=rf"{words}.*\[fails_over\]"):
        cluster.mark_down(A[0])
    assert placed(cluster) == plain()
    assert "stranded_keys" not in [advice.code for advice in cluster.advice()]


def test_a_pool_that_is_only_failed_over_to_has_its_first_hash(load):
    route = over("FailoverRoute", "PoolRoute|A", salted("1", "B"), salted("2", "B"))
    assert placed(load(route, pool="B")) == plain(salt="1")


def test_a_miss_fails_no_write_over(load):
    cluster = load(over("MissFailoverRoute", "PoolRoute|A", salted("1")))
    cluster.mark_down(A[0])
    assert placed(cluster) == plain()


@pytest.mark.parametrize(
    "route",
    [
        *[f"All{kind}Route|Pool|A" for kind in ["Sync", "Async", "Fastest", "Initial", "Majority"]],
        over("AllSyncRoute", "Pool|A", "Pool|B"),
        {"type": "AllFastestRoute", "children": {"type": "Pool", "name": "A"}},
        by_operation("AllSyncRoute|Pool|A", "LatestRoute|Pool|A"),
        by_operation("AllFastestRoute|Pool|A", "MissFailoverRoute|Pool|A"),
        {**by_operation("AllSyncRoute|Pool|A", "RandomRoute|Pool|A"), "default_policy": BOTH[0]},
    ],
)
def test_a_replicated_key_is_on_every_server(load, route):
    with pytest.warns(UserWarning, match=r"every key to every server.*\[replicated\]"):
        cluster = load(route)
    assert all(sorted(map(str, cluster.replicas(key))) == A for key in KEYS)
    with pytest.raises(ValueError, match="replicas"):
        shardhash.Resize(cluster, cluster, "old")
    cluster.mark_down(A[0])
    assert 0 not in placed(cluster)


@pytest.mark.parametrize("reads", ["LatestRoute", "MissFailoverRoute", "RandomRoute"])
def test_replicated_pools_each_have_their_hash(load, reads):
    pools = [salted("a"), "PoolRoute|B"]
    route = by_operation(over("AllSyncRoute", *pools), over(reads, *pools))
    assert (placed(load(route)), placed(load(route, pool="B"))) == (plain(salt="a"), plain())


def test_a_delete_for_every_server_replicates_nothing(load):
    route = {"type": "OperationSelectorRoute", "default_policy": "PoolRoute|A"}
    cluster = load({**route, "operation_policies": {"delete": "AllSyncRoute|Pool|A"}})
    assert (placed(cluster), len(cluster.replicas("k"))) == (plain(), 1)


@pytest.mark.parametrize(("pool", "shares"), [("A", [1, 0]), ("B", [0, 1])])
def test_two_levels_of_one_hash_use_one_server(save, tmp_path, pool, shares):
    (tmp_path / "keys").write_text("\n".join(KEYS))
    flags = ["--config", save(over("HashRoute", *BOTH), size=2), "--pool", pool, "--json"]
    for keys in [[], ["--keys", tmp_path / "keys"]]:
        done = command("balance", *flags, *keys)
        report = json.loads(done.stdout)
        assert [server["share"] for server in report["servers"]] == shares
        assert [advice["code"] for advice in report["advice"]] == ["same_hash_twice"]
        assert done.stderr.count("[same_hash_twice]") == 1


def test_two_levels_of_other_sizes_are_tied_too(load, tmp_path):
    with pytest.warns(UserWarning, match="same_hash_twice"):
        load(over("HashRoute", *BOTH), pool="B").save(tmp_path / "saved.toml")
    with pytest.warns(UserWarning, match="same_hash_twice"):
        cluster = Cluster.from_file(tmp_path / "saved.toml")
    inner = [index for index, outer in zip(plain(), plain(A[:2]), strict=True) if outer == 1]
    wanted = [inner.count(index) / len(inner) for index in range(4)]
    assert wanted[0] == 0
    assert list(cluster.shares().values()) == pytest.approx(wanted, abs=0.1)


@pytest.mark.parametrize("fields", [{"salt": "s"}, {"hash_func": "Crc32"}, {"hash_func": "Latest"}])
def test_two_levels_of_different_hashes_are_sound(load, fields):
    assert placed(load(over("HashRoute", *BOTH, **fields))) == plain()


@pytest.mark.parametrize(
    ("route", "on_pool", "words"),
    [
        ("PoolRoute|A", {"hash": "Crc32"}, "hash on the pool"),
        ("PoolRoute|A", {"salt": "s"}, "salt on the pool"),
        (over("HashRoute", "Pool|A", hash={"salt": "s"}), {}, "hash on HashRoute"),
        (over("AllSyncRoute", *BOTH, hash="Crc32"), {}, "hash on AllSyncRoute"),
        ({"type": "PoolRoute", "pool": "A", "hash_func": "Crc32"}, {}, "hash_func on PoolRoute"),
        ({"type": "PoolRoute", "pool": "A", "hash": {"func": "Crc32"}}, {}, "func on PoolR"),
    ],
)
def test_a_hash_that_mcrouter_ignores_warns(load, route, on_pool, words):
    with pytest.warns(UserWarning, match=rf"{words}.*\[ignored_hash\]"):
        assert placed(load(route, **on_pool)) == plain()


def test_routes_can_not_multiply_a_file(tmp_path):
    handles = {f"r{n}": over("HashRoute", f"r{n + 1}", f"r{n + 1}") for n in range(60)}
    file = {"pools": {"A": {"servers": A}}, "named_handles": {**handles, "r60": BOTH[0]}}
    (tmp_path / "a.json").write_text(json.dumps({**file, "route": "r0"}))
    with pytest.raises(ValueError, match="too many values"):
        Cluster.from_file(tmp_path / "a.json")


@pytest.mark.parametrize("form", SAVED)
def test_a_route_however_it_was_saved(save, form):
    path = save(over("FailoverRoute", salted("café"), salted("2")))
    text = json.dumps(json.loads(path.read_text()), indent=2, ensure_ascii=False)
    path.write_bytes(SAVED[form](f"// Café's routes\n{text}\n"))
    cluster = Cluster.from_file(path, pool="A")
    first, second = plain(salt="café"), plain(salt="2")
    assert placed(cluster) == first
    cluster.mark_down(A[0])
    assert placed(cluster) == [one or other for one, other in zip(first, second, strict=True)]
