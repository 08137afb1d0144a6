"""mcrouter's own JSON. What each file means was read from mcrouter's source."""

import json

import pytest

import shardhash
from tests.support import ROOT, command_path, run

SERVERS = [f"127.0.0.{n}:11211" for n in range(1, 4)]
KEYS = [f"key:{n}" for n in range(200)]
WEIGHTS = {"weights": [1, 0.2, 0.6]}
WEIGHTED = {"hash_func": "WeightedCh3", **WEIGHTS}
EVEN = {"hash_func": "WeightedCh3", "weights": [1, 1, 1]}
TAGS = {"tags": ["x", "y", "z"]}


def to_a(**fields):
    return {"type": "PoolRoute", "pool": "A", **fields}


def over(kind, *children):
    return {"type": kind, "children": children}


def by_operation(**policies):
    return {"type": "OperationSelectorRoute", "operation_policies": policies}


@pytest.fixture
def load(tmp_path):
    def load(pool, route, **others):
        pools = {"base": {"servers": SERVERS, **pool}, "A": {"inherit": "base"}}
        pools["B"] = {"servers": SERVERS, "weights": [1, 1, 0.5]}
        path = tmp_path / "mcrouter.conf"
        path.write_text(json.dumps({"pools": pools, "route": route, **others}, indent=1))
        return shardhash.Cluster.from_file(path, pool="A")

    return load


@pytest.mark.parametrize(
    ("pool", "route", "behaviors"),
    [
        ({}, "PoolRoute|A", {}),
        ({"server_timeout": "%timeout%"}, "PoolRoute|A", {}),
        ({}, to_a(hash="Crc32"), {"hash_func": "Crc32"}),
        (WEIGHTS, "PoolRoute|A", WEIGHTED),
        (WEIGHTS, to_a(hash="Ch3"), {}),
        (WEIGHTS, to_a(hash={"salt": " s"}), {**WEIGHTED, "salt": " s"}),
        ({"weights": [1, 1, 1]}, to_a(hash=WEIGHTS), WEIGHTED),
        ({}, to_a(hash=WEIGHTS), {}),
        (TAGS, to_a(hash="Rendezvous"), {"hash_func": "Rendezvous", **TAGS}),
        (WEIGHTS, "HashRoute|Pool|A", {}),
        ({}, over("FailoverRoute", "PoolRoute|A", "ErrorRoute|no luck", "NullRoute"), {}),
        (WEIGHTS, {**over("HashRoute", "Pool|A"), "salt": "s"}, {"salt": "s"}),
        ({}, over("FailoverRoute", "PoolRoute|A", "PoolRoute|B", to_a(hash="Ch3")), {}),
        (
            WEIGHTS,
            {
                "type": "PrefixSelectorRoute",
                "policies": {"a": "PoolRoute|A", "b": "PoolRoute|B"},
                "wildcard": "RandomRoute|Pool|base",
            },
            WEIGHTED,
        ),
    ],
)
def test_a_pool_is_hashed_as_its_route_says(load, pool, route, behaviors):
    wanted = shardhash.Cluster(SERVERS, behaviors, client="mcrouter")
    found = load(pool, route)
    assert found.servers == wanted.servers
    assert found.index_many(KEYS) == wanted.index_many(KEYS)


@pytest.mark.parametrize(
    ("pool", "route", "words"),
    [
        ({}, "LatestRoute|Pool|A", "LatestRoute"),
        ({}, by_operation(set=to_a(), get="RandomRoute|Pool|A"), "RandomRoute"),
        ({}, by_operation(set=to_a(), get=to_a(hash="Crc32")), "another on line"),
        ({}, over("AllSyncRoute", to_a(), "AllSyncRoute|Pool|A"), "another on line"),
        (WEIGHTS, {**over("HashRoute", to_a(), to_a(), to_a()), **EVEN}, "reuses"),
        ({}, over("RandomRoute", "PoolRoute|A", "PoolRoute|B"), "RandomRoute"),
        ({}, over("HashRoute", "Pool|A", "Pool|B"), "HashRoute"),
        ({}, {"type": "ModifyKeyRoute", "target": "PoolRoute|A"}, "ModifyKeyRoute"),
        ({}, to_a(hash="Latest"), "Latest"),
        ({}, to_a(shard_splits={"1": 2}), "shard_splits"),
        ({}, to_a(hash={"bucketize": True}), "bucketize"),
        ({}, over("AllSyncRoute", to_a(), to_a(hash={"salt": "s"})), "another on line"),
        ({}, to_a(shadows=[{"target": to_a(hash="Crc32")}]), "another on line"),
        (WEIGHTS, over("FailoverRoute", "PoolRoute|B", "PoolRoute|A"), "reuses"),
        ({}, "PoolRoute|B", "no route"),
        ({}, over("AllSyncRoute", to_a(), "@mine(A)"), r"@mine\(A\).*macro"),
        ({}, over("AllSyncRoute", to_a(), {"type": "mine"}), "mine.*macro"),
        ({}, to_a(hash={"salt": "%salt%"}), "%salt%.*macro"),
        ({}, to_a(hash={"type": "if"}), '"if".*macro'),
        ({"servers": "@import(file:x)"}, to_a(), "@import.*macro"),
        ({"servers": {"type": "transform"}}, to_a(), "transform.*macro"),
        ({"servers": [to_a()]}, to_a(), "a route or another value"),
        ({"servers": ["127.0.0.1"]}, to_a(), "host:port"),
        ({"servers": ["127.0.0.1:1:2"]}, to_a(), 'protocol "2"'),
        ({"inherit": "A"}, to_a(), "inherits from itself"),
        ({"additional_fanout": 2}, to_a(), "additional_fanout"),
        ({"weights": [1, 3, 1]}, to_a(), "bad weight 3"),
    ],
)
def test_what_is_not_followed_is_refused_by_name_and_line(load, pool, route, words):
    with pytest.raises(ValueError, match=rf"mcrouter\.conf:\d+: .*{words}"):
        load(pool, route)


def test_named_handles_count_where_they_are_used(load):
    used, unused = to_a(name="used", hash="Crc32"), to_a(name="unused")
    circle = {**over("AllSyncRoute", "circle", "used"), "name": "circle"}
    for handles in ([used, unused, circle], {"used": used, "circle": circle}):
        assert load({}, "circle", named_handles=handles).behaviors["hash_func"] == "Crc32"


def test_the_command_reads_comments_aliases_and_every_form_of_server():
    path = ROOT / "fuzz/seeds/cluster_files/mcrouter"
    servers = shardhash.Cluster.from_file(path, pool="main").servers
    assert list(map(str, servers)) == ["127.0.0.1:11211", "[::1]:11212", "/run/cache.sock"]
    found = run(command_path(), "locate", "--config", path, "--pool", "inline", "k")
    assert found == "k\t127.0.0.9:1\n"


def test_inheritance_can_not_multiply_a_file(tmp_path):
    pools = {str(n): {"inherit": "base"} for n in range(3000)}
    pools["base"] = {"servers": ["x" * 1_000_000]}
    (tmp_path / "a.json").write_text(json.dumps({"pools": pools, "route": "PoolRoute|0"}))
    with pytest.raises(ValueError, match="too many values"):
        shardhash.Cluster.from_file(tmp_path / "a.json", pool="0")
