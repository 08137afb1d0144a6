"""mcrouter's placement, against answers recorded from its hashing sources and its own tests."""

import collections
import json
import pickle

import pytest

import shardhash
from tests.support import ROOT, command_path, random_keys, run, storable_keys

CASES = [
    case
    for path in sorted((ROOT / "tests/compat/vectors/routers").glob("mcrouter-*.json"))
    for case in json.loads(path.read_text())["cases"]
]
KEYS = storable_keys(15, 1500)


def addresses(count):
    return [f"127.{n >> 16}.{n >> 8 & 255}.{n & 255}:11211" for n in range(1, count + 1)]


def pool(count, **behaviors):
    return shardhash.Cluster(addresses(count), behaviors, client="mcrouter")


def places(cluster):
    return [cluster.servers[index] for index in cluster.index_many(KEYS)]


def diff(count, *flags):
    listed = ["--client", "mcrouter", "--servers", ",".join(addresses(count))]
    keys = "".join(f"key:{n}\n" for n in range(4000))
    found = json.loads(
        run(command_path(), "diff", "--json", "--keys", "-", *listed, *flags, input=keys)
    )
    return found, {advice["code"]: advice for advice in found["advice"]}


@pytest.mark.parametrize("client", ["mcrouter", "mcrouter@v0.41.0-release"])
def test_recorded_answers(client):
    assert len(CASES) == 68
    for case in CASES:
        arguments = case["servers"], case["settings"]
        if "@" in client and case["settings"].get("hash_func") == "WeightedRendezvous":
            with pytest.raises(ValueError, match=r"came after 0\.41"):
                shardhash.Cluster(*arguments, client=client)
            continue
        cluster = pickle.loads(pickle.dumps(shardhash.Cluster(*arguments, client=client)))
        assert case["settings"].items() <= cluster.behaviors.items()
        assert list(map(cluster.index, case["keys"])) == case["expected"], case["settings"]
        assert cluster.index_many(case["keys"]).tolist() == case["expected"], case["settings"]


def test_published_values():
    def counts(cluster, keys):
        found = collections.Counter(cluster.index_many(list(map(str, range(keys)))).tolist())
        return [found[index] for index in range(len(found))]

    assert [pool(100).index(key) for key in ("sample", "")] == [97, 72]
    assert counts(pool(10), 10_000) == [995, 955, 1046, 968, 1032, 972, 1016, 1038, 1010, 968]
    assert pool(100, hash_func="Crc32").index("sample") == 7
    zeros = pool(100, hash_func="WeightedCh3", weights=[0] * 100)
    assert [zeros.index(key) for key in ("sample", "")] == [59, 45]
    assert counts(pool(3, hash_func="WeightedCh3", weights="1,1,0.7"), 1000) == [341, 371, 288]


@pytest.mark.parametrize("count", [1, 2, 3, 5, 64, 65, 1025, 65_537])
def test_a_batch_equals_single_look_ups(count):
    keys = [*KEYS, *random_keys(count, 500)]
    weighted = {"hash_func": "WeightedCh3", "weights": [0.1, 1], "salt": "s"}
    for cluster in (pool(count), pool(count, **weighted)):
        assert cluster.index_many(keys).tolist() == list(map(cluster.index, keys))


def test_a_tie_goes_by_the_release():
    tied = {"hash_func": "Rendezvous", "tags": ["same"] * 3}
    assert pool(3, **tied).index("k") == 2
    assert shardhash.Cluster(addresses(3), tied, client="mcrouter@0.41").index("k") == 0


def test_a_stored_key_has_lost_its_routing_prefix_unless_that_is_kept():
    plain, keeping = pool(50), pool(50, keep_routing_prefix=True)
    for key in (f"/a/b/{n}|#|x" for n in range(20)):
        assert plain.locate_stored(key) == plain.locate("/region/cluster/" + key)
        assert keeping.locate_stored(key) == keeping.locate(key) == plain.locate(key)
    assert plain.explain("/a/b/k|#|x").hashed == b"k"


@pytest.mark.parametrize(
    ("behaviors", "words"),
    [
        ({"hash_func": "Latest"}, '"Latest" chooses by more than the key'),
        ({"hash_func": "WeightedCh3"}, "needs weights"),
        ({"hash_func": "WeightedCh3", "weights": [1, 2, 1]}, "bad weight 2"),
        ({"hash_func": "Rendezvous", "tags": "a,b"}, "3 servers, and has 2"),
        ({"hash_func": "WeightedRendezvous", "tags": "a,b,c", "weights": [1]}, "needs weights"),
    ],
)
def test_what_mcrouter_refuses_or_the_key_does_not_decide(behaviors, words):
    with pytest.raises(ValueError, match=words):
        pool(3, **behaviors)


def test_weights_and_tags_follow_their_servers():
    lists = {"weights": [1, 0.5, 2, 3], "tags": list("abcd")}
    cluster = pool(4, hash_func="WeightedRendezvous", **lists)
    before, gone = places(cluster), cluster.servers[1]
    cluster.remove_server(gone)
    assert all(old in (new, gone) for old, new in zip(before, places(cluster), strict=True))
    before = places(cluster)
    cluster.set_servers(cluster.servers[::-1])
    assert places(cluster) == before
    with pytest.raises(ValueError, match="one for each of the 4 servers"):
        cluster.add_server(gone)
    assert places(cluster) == before


def test_an_appended_server_takes_a_spare_weight():
    weighted = {"hash_func": "WeightedCh3", "weights": [1, 1, 0.9]}
    cluster = pool(2, **weighted)
    cluster.set_servers(addresses(3))
    assert places(cluster) == places(pool(3, **weighted))


def test_a_change_may_bring_the_lists_for_its_result():
    tagged = ["-b", "hash_func=Rendezvous", "-b", "tags=a,b,c"]
    found, _ = diff(3, *tagged, "--add", "127.0.0.9:1", "--to-behavior", "tags=a,b,c,d")
    assert {move["target"] for move in found["moves"]} == {"127.0.0.9:1"}
    found, _ = diff(3, *tagged, "--remove", addresses(1)[0], "--to-behavior", "tags=b,c")
    assert {move["source"] for move in found["moves"]} == {addresses(1)[0]}
    found, _ = diff(3, *tagged, "--replace", addresses(1)[0] + "=127.0.0.9:1")
    assert [move["target"] for move in found["moves"]] == ["127.0.0.9:1"]


def test_the_expected_shares_are_those_of_the_weights():
    flags = ["--client", "mcrouter", "--servers", ",".join(addresses(3)), "--json"]
    flags += ["-b", "hash_func=WeightedCh3", "-b", "weights=[0.5, 0.1, 0.2]"]
    found = json.loads(run(command_path(), "balance", *flags))
    for name in ("expected", "share"):
        shares = [server[name] for server in found["servers"]]
        assert shares == pytest.approx([0.625, 0.125, 0.25], abs=0.003)
    assert found["advice"] == []


def test_the_traps_of_weights():
    flags = ["-b", "hash_func=WeightedCh3", "-b", "weights=" + ",".join(["0.1"] * 20)]
    _, advice = diff(20, *flags, "--add", "127.0.0.99:1")
    assert list(advice) == ["missing_weights", "small_weights"]


def test_crc32_agrees_with_gomemcache_at_powers_of_two():
    def agrees(count):
        other = shardhash.Cluster(addresses(count), client="gomemcache")
        return places(pool(count, hash_func="Crc32")) == places(other)

    assert list(filter(agrees, range(1, 10))) == [1, 2, 4, 8]


def test_shifting_the_list_is_advised_against_and_the_mend_is_not():
    first, second, third, fourth, last = addresses(5)
    found, advice = diff(5, "--remove", second)
    fixed, none = diff(5, "--to-servers", ",".join([first, last, third, fourth]))
    assert list(advice) == ["shifted_list"]
    assert fixed["moved"] < 0.4 < 0.7 < found["moved"]
    assert not none
    assert not diff(5, "--remove", last)[1]
