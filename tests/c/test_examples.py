"""bindings/c-examples, built as C99 and as C++, against what libmemcached answers."""

import collections

import pytest

from tests.c.builds import on_libmemcached, on_shardhash
from tests.compat.real_libmemcached import Libmemcached
from tests.support import ROOT, compile_c, fillers, require_module, run, storable_keys

EXAMPLES = ROOT / "bindings/c-examples"
SERVERS = [f"127.0.1.{n}:11211" for n in range(1, 12)]


@pytest.fixture(params=["c99", "c++"])
def example(request, tmp_path):
    cxx = request.param == "c++"
    return lambda name: compile_c(EXAMPLES / f"{name}.c", tmp_path, "-pedantic", cxx=cxx)


def test_locate(example):
    keys, specs = storable_keys(1, 50), [f"{SERVERS[0]}:3", *SERVERS[1:4]]
    real = Libmemcached.create(specs, {"ketama_weighted": 1})
    locate = example("locate")
    expected = [f"{key}\t{SERVERS[real.hash(key.encode())]}" for key in keys]
    assert run(locate, ",".join(specs), *keys).splitlines() == expected
    assert run(locate, "127.0.0.1:99999", "key", status=2) == ""


def test_count_keys(example):
    keys = storable_keys(2, 1000)
    options = "--DISTRIBUTION=CONSISTENT " + " ".join(f"--SERVER={server}" for server in SERVERS)
    real = Libmemcached.from_options(options)
    totals = collections.Counter(real.hash(key.encode()) for key in keys)
    count_keys = example("count_keys")
    output = run(count_keys, options, input="\n".join(keys))
    assert output.splitlines() == [f"{server}\t{totals[n]}" for n, server in enumerate(SERVERS)]
    assert run(count_keys, "--SORT-HOSTS", input="key", status=2) == ""


def test_resize(example):
    keys = [b"user:%d" % n for n in range(100_000)]
    expected = []
    for name, ketama in (("modula", 0), ("ketama", 1)):
        before, after = (Libmemcached.create(SERVERS[:n], {"ketama": ketama}) for n in (10, 11))
        moved = sum(before.hash(key) != after.hash(key) for key in keys)
        expected.append(f"{name} moves {moved} of {len(keys)} keys")
    assert run(example("resize")).splitlines() == expected


def test_which_server(tmp_path, libmemcached_headers):
    source, keys = EXAMPLES / "which_server.c", storable_keys(3, 50)
    assert "#include <shardhash" not in source.read_text()
    arguments = [",".join([f"{SERVERS[0]}:3", *SERVERS[1:4]]), *keys]
    expected = run(on_libmemcached(source, tmp_path), *arguments)
    assert len(expected.splitlines()) == len(keys)
    program = on_shardhash(source, tmp_path)
    assert run(program, *arguments) == expected
    assert run(program, SERVERS[0], "x" * 251, status=1) == ""


@pytest.mark.parametrize("cxx", [False, True])
def test_attach(tmp_path, libmemcached_headers, memcached, cxx):
    program = compile_c(EXAMPLES / "attach.c", tmp_path, "-pedantic", "-lmemcached", cxx=cxx)
    servers = [memcached() for _ in range(3)]
    specs, keys = [server.spec for server in servers], [f"user:{n}" for n in range(10)]
    (path := tmp_path / "cluster.toml").write_text(f'client = "pymemcache"\nservers = {specs}\n')
    real = require_module("pymemcache").HashClient(specs)
    for key in keys:
        assert run(program, path, key, "Ada") == f"{real.hasher.get_node(key)} has Ada\n"
        assert real.get(key) == b"Ada"
    assert run(program, tmp_path / "absent.toml", "key", "value", status=2) == ""


@pytest.mark.parametrize("cxx", [False, True])
def test_rolling(tmp_path, libmemcached_headers, memcached, cxx):
    """test_rolling.py has the protocol."""
    program = compile_c(EXAMPLES / "rolling.c", tmp_path, "-pedantic", "-lmemcached", cxx=cxx)
    old, new = memcached(unix=True), memcached(host="::1")
    text = f'stage = "prefer-new"\nold.servers = ["{old.spec}"]\nnew.servers = ["{new.spec}"]\n'
    (path := tmp_path / "resize.toml").write_text(text)
    fillers.pylibmc([old], ["user:1", "user:2"])
    commands = "set user:1 Ada L\nget user:1\ndelete user:2\nget user:2\n"
    assert run(program, path, input=commands) == "ok\nAda L\nok\nmiss\n"
    assert [server.holds(["user:1", "user:2"]) for server in (old, new)] == [set(), {"user:1"}]

    refused = run(program, path, input=f"\nget\nset key\nset {'k' * 251} v\n", status=1)
    assert [line.split(":")[0] for line in refused.splitlines()] == ["failed"] * 4
    assert run(program, tmp_path / "absent.toml", input="", status=2) == ""


def test_every_example_has_a_test():
    assert {f"test_{source.stem}" for source in EXAMPLES.glob("*.c")} <= set(globals())
