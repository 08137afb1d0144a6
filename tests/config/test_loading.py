"""Python and C read the files that the command reads, and refuse the rest in the same words."""

import errno
import os
from pathlib import Path

import pytest

from shardhash import Cluster
from tests.cli import test_input_files as command
from tests.cli.test_input_files import BAD_FILES, JSON, KEYS, SAVED, TOML, YAML, A, B, save
from tests.support import compile_c, run

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
in_scratch_folder = command.in_scratch_folder


@pytest.fixture(scope="module")
def c_program(tmp_path_factory):
    return compile_c(Path(__file__).with_name("load.c"), tmp_path_factory.mktemp("c"), "-pedantic")


@pytest.fixture
def placed(c_program):
    """The keys' indexes, on which Python and C must agree."""

    def placed(name, pool=None):
        in_c = run(c_program, name, *filter(None, [pool]), input="\n".join(KEYS))
        in_python = list(Cluster.from_file(name, pool=pool).index_many(KEYS))
        assert list(map(int, in_c.split())) == in_python
        return in_python

    return placed


@pytest.fixture
def refusal(c_program):
    """The error's message, on which Python and C must agree."""

    def refusal(name, pool=None):
        with pytest.raises(ValueError) as raised:
            Cluster.from_file(name, pool=pool)
        assert run(c_program, name, *filter(None, [pool]), status=2, input="") == str(raised.value)
        return str(raised.value)

    return refusal


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_every_file_in_every_encoding(placed, saved):
    late_hash = command.indexes(command.pylibmc({"ketama": True}, {"hash": "md5"}))
    for name, text in [("c.toml", TOML), ("toml", TOML), ("c.JSON", JSON), ("json", JSON)]:
        assert placed(save(name, saved(text))) == late_hash
    pool = Cluster([f"{A}:1 One", f"{B}:3 Two"], {"hash": "md5"}, client="twemproxy")
    for name in ["c.yml", "yaml"]:
        assert placed(save(name, saved(YAML)), "first") == list(pool.index_many(KEYS))


def test_a_name_and_a_comment_in_a_code_page(placed, capfd):
    assert placed(save(os.fsdecode(b"caf\xe9"), TOML.encode("cp1252"))) == placed(save("c", TOML))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "content"), [case[:2] for case in BAD_FILES], ids=[case[3] for case in BAD_FILES]
)
def test_errors_are_the_commands(refusal, name, content):
    told = command.refusal("--config", save(name, content), "k")
    assert f"shardhash: error: {refusal(name)}\n" in told.replace("--pool", "the pool argument")


@pytest.mark.parametrize(
    ("content", "pool", "cause"),
    [
        (YAML, None, "c: the file has 2 pools; choose one with the pool argument: first, second"),
        (YAML, "frist", 'c: unknown pool "frist"; did you mean "first"?'),
        (TOML, "first", "c: a cluster file has no pools; leave the pool argument out"),
        (f"{A}\n{B}\n", None, "c:1: not a cluster file; list servers in TOML"),
        ("servers = 3", None, "c:1: servers: got 3"),
    ],
)
def test_errors_name_no_flag(refusal, content, pool, cause):
    told = refusal(save("c", content), pool)
    assert told.startswith(cause)
    assert "--" not in told


def test_a_fault_in_another_pool_is_no_obstacle(placed, refusal):
    name = save("c.yml", YAML + "third:\n  hash: md5\n")
    assert placed(name, "first") == placed(save("good.yml", YAML), "first")
    assert 'c.yml:12: the pool has no "servers"' in refusal(name, "third")


@pytest.mark.parametrize("name", ["missing.toml", ".", "c.toml/below", "loop", ""])
def test_an_unreadable_file_raises_what_open_does(c_program, name):
    save("c.toml", TOML)
    os.symlink("loop", "loop")
    with pytest.raises(OSError) as expected:
        open(name).close()
    with pytest.raises(OSError) as raised:
        Cluster.from_file(name)
    assert (raised.type, str(raised.value)) == (expected.type, str(expected.value))
    told = run(c_program, name, status=2, input="")
    assert told.startswith(f"can't read {name}: {os.strerror(expected.value.errno)}")


def test_paths_and_subclasses():
    class Named(Cluster):
        def __init__(self, name):
            super().__init__([name])

    cluster = Named.from_file(Path(save("c.toml", TOML)))
    assert (type(cluster), str(cluster.servers[0])) == (Named, A)
    with pytest.raises(FileNotFoundError) as raised:
        Named.from_file(Path("missing"))
    assert (raised.value.errno, raised.value.filename) == (errno.ENOENT, "missing")
    with pytest.raises(TypeError):
        Cluster.from_file(0)
    with pytest.raises(ValueError, match="NUL"):
        Cluster.from_file("c\0.toml")
