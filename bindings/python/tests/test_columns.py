"""Batches over NumPy's and Arrow's columns, which must answer as a list of the same keys does."""

import ctypes
import struct
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
from django.core.cache.backends.memcached import PyMemcacheCache

from shardhash import Cluster, NoServerError, digest
from tests.support import random_keys, run, storable_keys

pytestmark = pytest.mark.filterwarnings("ignore:keys.*is taken as bytes")

SERVERS = [f"127.0.1.{n}" for n in range(1, 38)]
RING = Cluster(SERVERS, {"ketama_weighted": True})
CLUSTERS = [
    RING,
    Cluster(SERVERS, {"hash": lambda key: digest(key, "crc")}),
    # These two place a str and its bytes apart.
    Cluster(SERVERS[:5], client="pymemcache"),
    Cluster(SERVERS, {"BACKEND": "PyLibMCCache"}, client="django"),
]
TEXTS = ["", *storable_keys(1, 700)]
BYTES = [b"", b"\0", b"a\0", *random_keys(2, 700, 0, 30)]
TEXT_TYPES = [pa.string(), pa.large_string(), pa.string_view()]
TYPES = [*TEXT_TYPES, pa.binary(), pa.large_binary(), pa.binary_view()]

PEAK_GROWTH = """
import re
from pathlib import Path
import numpy as np, pyarrow as pa
from shardhash import Cluster

def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+) kB", Path("/proc/self/status").read_text())[1]) << 10

cluster, keys = Cluster(["127.0.0.1", "127.0.0.2"], {"hash": "crc"}), %s
before = peak()
print(len(cluster.index_many(keys)), peak() - before)
"""


class Exporter:
    """Has one method of Arrow's PyCapsule interface, and can't be iterated over."""

    def __init__(self, source, method="__arrow_c_array__"):
        setattr(self, method, getattr(source, method))


def assert_placed_as(column, keys, clusters=CLUSTERS):
    if isinstance(column, np.ndarray) and column.dtype.kind == "S":
        # Django takes these as text, which test_containers.py checks.
        clusters = [cluster for cluster in clusters if cluster.client != "django"]
    for cluster in clusters:
        assert cluster.index_many(column) == cluster.index_many(keys)
        assert cluster.group(column) == cluster.group(keys)


def keys_for(kind):
    return TEXTS if kind in TEXT_TYPES else BYTES


@pytest.mark.parametrize("width", [*range(1, 19), 31, 32, 33, 48, 63, 64, 65, 79, 80, 129, 250])
def test_numpy_drops_only_the_nuls_at_the_end(width):
    keys = [b"\0" * n + b"\1" for n in range(width)] + [b"k" * n for n in range(width + 1)]
    column = np.array(keys + random_keys(width, 300, 0, width), f"S{width}")
    assert_placed_as(column, column.tolist(), [RING])


def test_numpy_arrays_of_any_stride(tmp_path):
    column = np.array(BYTES)
    records = np.zeros(len(column), [("flag", "u1"), ("key", column.dtype), ("end", "S3")])
    records["key"], records["end"] = column, b"end"
    column.tofile(tmp_path / "keys")
    for part in (
        column,
        column[5::3],
        column[::-1],
        column[-2::-7],
        column[:0],
        column[9:10],
        column.reshape(-1, 19)[:, 4],
        np.broadcast_to(column[9], 40),
        records["key"],
        np.memmap(tmp_path / "keys", column.dtype, "r"),
    ):
        assert_placed_as(part, part.tolist())


def test_other_numpy_arrays_are_iterated_over():
    for column in (
        np.array(TEXTS),
        np.array(TEXTS, np.dtypes.StringDType()),
        np.array(["text", b"bytes"], object),
        np.char.array([b"stripped  ", b"too "]),
        np.zeros((0, 2), "S3"),
    ):
        assert_placed_as(column, list(column))
    with pytest.raises(TypeError, match=r"2 dimensions.*ravel"):
        RING.index_many(np.array([[b"a", b"b"]]))
    for column in (np.array(b"a"), np.arange(3), np.ma.array([b"a", b"b"], mask=[0, 1])):
        with pytest.raises(TypeError):
            RING.index_many(column)


@pytest.mark.parametrize("kind", TYPES, ids=str)
def test_arrow_arrays_whole_sliced_and_chunked(kind):
    keys = keys_for(kind)
    whole = pa.array(keys, kind)
    chunked = pa.chunked_array([whole[3:300], whole[:0], whole[299:], whole[:1]])
    for column in (whole, whole[13:600], whole[:0], whole[:1], chunked, pa.chunked_array([], kind)):
        assert_placed_as(column, column.to_pylist())
    assert_placed_as(Exporter(whole), keys)
    assert_placed_as(Exporter(chunked, "__arrow_c_stream__"), chunked.to_pylist())


def test_arrow_binary_of_a_fixed_size_keeps_its_nuls():
    keys = [key + b"\0" for key in random_keys(3, 300, 6, 6)]
    assert_placed_as(pa.array(keys, pa.binary(7))[5:], keys[5:])


def test_columns_longer_than_a_chunk():
    keys = [b"a long key, number %d" % n for n in range(70_000)]
    expected = RING.index_many(keys)
    for column in (np.array(keys), pa.array(keys), pa.array(keys, pa.binary_view())):
        assert RING.index_many(column) == expected
    with pytest.raises(TypeError, match="row 70000 is null"):
        RING.index_many(pa.array([*keys, None]))


@pytest.mark.parametrize("kind", TYPES, ids=str)
def test_a_null_is_refused_with_its_row(kind):
    keys = keys_for(kind)
    column = pa.array([*keys[:301], None, *keys[301:]], kind)
    for part, row in (
        (column, 301),
        (column[299:], 2),
        (pa.chunked_array([column[:9], column[5:]]), 305),
    ):
        for call in (RING.index_many, RING.group, lambda keys: RING.diff(RING, keys)):
            with pytest.raises(TypeError, match=f"row {row} is null"):
                call(part)
    assert_placed_as(column[:301], keys[:301], [RING])
    assert_placed_as(column[302:], keys[301:], [RING])


@pytest.mark.parametrize(("kind", "size"), [(pa.binary(), "i4"), (pa.large_binary(), "i8")])
@pytest.mark.parametrize(
    ("at", "offset", "message"),
    [(0, -1, "row 0"), (2, 1, "row 1"), (2, 1 << 30, "row 1"), (3, 3, "row 1"), (3, -6, "of -6")],
)
def test_offsets_are_checked(kind, size, at, offset, message):
    offsets = np.array([0, 2, 4, 6], size)
    column = pa.Array.from_buffers(kind, 3, [None, pa.py_buffer(offsets), pa.py_buffer(b"aabbcc")])
    offsets[at] = offset
    with pytest.raises(ValueError, match=message):
        RING.index_many(Exporter(column))


@pytest.mark.parametrize("view", [(-1, 0, 0), (21, 0, 0), (13, 1, 0), (13, -1, 0), (13, 0, 8)])
def test_views_are_checked(view):
    views = bytearray(struct.pack("=i4sii", 20, b"kkkk", 0, 0) * 2)
    buffers = [None, pa.py_buffer(views), pa.py_buffer(b"k" * 20)]
    column = pa.Array.from_buffers(pa.binary_view(), 2, buffers)
    struct.pack_into("=i4sii", views, 16, view[0], b"kkkk", *view[1:])
    with pytest.raises(ValueError, match="row 1 has offsets outside"):
        RING.index_many(Exporter(column))


def test_text_is_checked_where_it_is_used_as_text():
    with pytest.raises(ValueError, match="row 1 is not UTF-8"):
        RING.group(pa.array([b"a", b"\xff"]).view(pa.string()))


def test_other_arrow_data_is_refused_with_a_mend():
    for column, message in (
        (pa.array([1, 2]), "Int64Array.*give strings or binary"),
        (pa.array(["a"]).dictionary_encode(), "cast it to strings"),
        (pa.table({"key": ["a"]}), "give the one that holds the keys"),
    ):
        with pytest.raises(TypeError, match=message):
            RING.index_many(column)
    capsules = pa.array(["a"]).__arrow_c_array__()
    same_again = SimpleNamespace(__arrow_c_array__=lambda: capsules)
    RING.index_many(same_again)
    with pytest.raises(ValueError, match="used up"):
        RING.index_many(same_again)


def test_a_stream_that_fails_says_why():
    stream = pa.chunked_array([["a"]]).__arrow_c_stream__()
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))(stream, b"arrow_array_stream")
    why, callback = ctypes.c_buffer(b"disk gone"), ctypes.CFUNCTYPE(ctypes.c_ssize_t)
    get_next, get_last_error = callback(lambda: 5), callback(lambda: ctypes.addressof(why))
    callbacks = (ctypes.c_void_p * 3).from_address(address)
    callbacks[1:] = [ctypes.cast(f, ctypes.c_void_p) for f in (get_next, get_last_error)]
    with pytest.raises(ValueError, match="error 5: disk gone"):
        RING.index_many(SimpleNamespace(__arrow_c_stream__=lambda: stream))


def test_a_column_whose_export_is_not_its_keys_is_iterated_over():
    class Series(list):
        def __init__(self, export, dtype=None):
            super().__init__(["text", b"bytes"])
            self.__arrow_c_stream__, self.dtype = export, dtype

    def without_pyarrow():
        raise ImportError

    for column in (
        Series(without_pyarrow),
        Series(pa.chunked_array([[b"text", b"bytes"]]).__arrow_c_stream__, np.dtype(object)),
        Series(pa.chunked_array([[b"0x1", b"0x2"]], pa.binary(3)).__arrow_c_stream__),
    ):
        assert_placed_as(column, list(column))


def test_a_source_of_one_pass_loses_no_key_when_its_export_fails():
    class Rows:
        rest = iter(TEXTS)

        def __arrow_c_stream__(self):
            raise ImportError

        def __iter__(self):
            yield from self.rest

    assert RING.index_many(Rows()) == RING.index_many(TEXTS)


def test_arrow_memory_is_given_back_after_an_error_too():
    before = pa.total_allocated_bytes()
    RING.index_many(pa.array(TEXTS))
    with pytest.raises(NoServerError):
        nobody = Cluster(SERVERS[:1])
        nobody.mark_down(SERVERS[0])
        nobody.index_many(pa.chunked_array([TEXTS, TEXTS]))
    assert pa.total_allocated_bytes() == before


def test_diff_and_a_frameworks_cluster_take_columns():
    cache = Cluster.from_client(PyMemcacheCache(SERVERS[:4], {"KEY_PREFIX": "site"}))
    assert_placed_as(pa.array(TEXTS), TEXTS, [cache])
    for other in (Cluster(SERVERS[1:]), cache):
        for column in (
            np.array([text.encode() for text in TEXTS]),
            pa.chunked_array([TEXTS, TEXTS[:9]]),
        ):
            keys = TEXTS if isinstance(column, np.ndarray) else column.to_pylist()
            assert RING.diff(other, column) == RING.diff(other, keys)
    with pytest.raises(ValueError, match="empty"):
        RING.diff(RING, pa.array([], pa.string()))


def test_no_object_is_made_for_a_key():
    keys = [b"key:%d" % n for n in range(20_000)]
    for column in (np.array(keys), pa.array(keys)):
        tracemalloc.start()
        RING.index_many(column)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        # An index takes 4 bytes, and is copied once. The smallest bytes object takes 33.
        assert peak < 10 * len(keys)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    "column", ["np.full(2_000_000, b'k' * 20)", "pa.repeat(b'k' * 20, 2_000_000)"]
)
def test_memory_grows_only_by_the_answer(column):
    count, growth = map(int, run(sys.executable, "-c", PEAK_GROWTH % column).split())
    assert growth < 4 * count + (6 << 20)
