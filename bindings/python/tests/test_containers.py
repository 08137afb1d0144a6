"""Containers whose items are not the keys that they hold, with the real libraries."""

import io
import uuid

import numpy as np
import pyarrow as pa
import pytest
from django.core.cache.backends.memcached import PyLibMCCache

import shardhash
from shardhash import Cluster
from tests.support import require_module

pandas, polars = require_module("pandas"), require_module("polars")

SERVERS = [f"127.0.1.{n}:1" for n in range(1, 8)]
KEYS = ["columns", "readline", *(f"clé:{number}" for number in range(60))]
UUIDS = [uuid.UUID(int=number) for number in range(3)]
CACHE = PyLibMCCache(SERVERS, {"KEY_PREFIX": "shop"})
PLAIN, LIVE = Cluster(SERVERS), Cluster.from_client(CACHE)
DJANGO = Cluster(SERVERS, {"BACKEND": "PyLibMCCache", "KEY_PREFIX": "shop"}, client="django")

TABLES = {
    "pandas": lambda: pandas.DataFrame({"key": KEYS}),
    "empty pandas": lambda: pandas.DataFrame({"key": []}),
    "polars": lambda: polars.DataFrame({"key": KEYS}),
    "lazy polars": lambda: polars.LazyFrame({"key": KEYS}),
    "arrow": lambda: pa.table({"key": KEYS}),
    "arrow batch": lambda: pa.record_batch({"key": KEYS}),
    "arrow structs": lambda: pa.array([{"key": "a"}]),
    "records": lambda: np.array([("a", 1)], "U1,i4"),
    "two dimensions": lambda: np.array([[b"a"], [b"b"]]),
    "a null": lambda: polars.Series(["a", None]),
    "a file": lambda: io.StringIO("a\nb\n"),
}
# Django would take each for its text.
OBJECTS = {
    "polars objects": lambda: polars.Series(UUIDS, dtype=polars.Object),
    "arrow.uuid": lambda: pa.array([one.bytes for one in UUIDS], pa.uuid()),
    "chunked arrow.uuid": lambda: pa.chunked_array([OBJECTS["arrow.uuid"]()]),
    "pandas arrow.uuid": lambda: pandas.Series(
        pandas.arrays.ArrowExtensionArray(OBJECTS["arrow.uuid"]())
    ),
}


def calls(cluster):
    return [
        cluster.index_many,
        cluster.group,
        lambda keys: cluster.diff(cluster, keys),
        lambda keys: shardhash.verify(cluster, keys=keys),
    ]


def by_django(keys):
    return [CACHE._cache.hash(CACHE.make_key(key)) for key in keys]


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_what_is_no_column_of_keys_is_a_type_error(make):
    for call in (*calls(PLAIN), *calls(DJANGO), *calls(LIVE)):
        with pytest.raises(TypeError):
            call(make())


@pytest.mark.parametrize("make", OBJECTS.values(), ids=OBJECTS)
def test_objects_are_not_placed_by_their_memory(make):
    for call in (*calls(PLAIN), *calls(DJANGO)):
        with pytest.raises(TypeError):
            call(make())
    assert LIVE.index_many(make()).tolist() == by_django(UUIDS)


def test_the_columns_of_a_table_are_keys():
    for column in (
        pandas.Series(KEYS, index=KEYS),
        pandas.Series(KEYS, dtype=object),
        pandas.Series(KEYS, dtype="category"),
        pandas.Index(KEYS),
        polars.Series(KEYS),
        polars.Series(KEYS, dtype=polars.Object),
        polars.Series(KEYS, dtype=polars.Categorical),
        dict.fromkeys(KEYS),
    ):
        for cluster in DJANGO, LIVE:
            assert cluster.index_many(column).tolist() == by_django(KEYS)


@pytest.mark.parametrize("cluster", [DJANGO, LIVE], ids=["file", "live"])
def test_numpy_bytes_are_a_frameworks_text_keys(cluster):
    column = np.array([key.encode() for key in KEYS])
    assert cluster.index_many(column).tolist() == by_django(KEYS)
    sizes = {server: len(keys) for server, keys in cluster.group(column).items()}
    assert sizes == {server: len(keys) for server, keys in cluster.group(KEYS).items()}
    fewer = Cluster(SERVERS[1:], {"BACKEND": "PyLibMCCache", "KEY_PREFIX": "shop"}, client="django")
    assert cluster.diff(fewer, column) == cluster.diff(fewer, KEYS)


def test_bytes_that_may_be_meant_as_text_get_a_warning():
    with pytest.warns(UserWarning, match="astype"):
        Cluster(SERVERS, client="pymemcache").index_many(np.array([b"key"]))
    with pytest.warns(UserWarning, match="cast it to strings"):
        assert DJANGO.index_many(pa.array([b"key"])).tolist() == by_django([b"key"])


def test_a_table_is_no_list_of_servers():
    for library in pandas, polars:
        table = library.DataFrame({"server": SERVERS})
        with pytest.raises(TypeError, match="holds columns"):
            Cluster(table)
        assert Cluster(table["server"]).servers == PLAIN.servers


@pytest.mark.parametrize("count", [1, 5, 20, 100, 10_000])
def test_lines_with_their_ends_get_a_warning(count):
    lines = [f"user:{number}\n" for number in range(count)]
    with pytest.warns(UserWarning, match="splitlines"):
        assert PLAIN.index_many(lines).tolist() == list(map(CACHE._cache.hash, lines))
    with pytest.warns(UserWarning, match="splitlines"):
        PLAIN.group(lines)
