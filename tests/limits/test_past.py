"""Past each limit: a short refusal that names it, within 2 GiB."""

import json

import pytest

from tests.limits.capped import (
    FILE_BYTES,
    HOST_BYTES,
    SERVERS,
    capped,
    check_refusal,
    command,
    hosts,
    python,
)

TOO_MANY_VALUES = "give at most 2097152"
TOO_MANY_STEPS = "too many steps times servers"


def filled(start, unit, end=""):
    """Nearly the longest file there may be."""
    return start + unit * ((FILE_BYTES - len(start + end)) // len(unit)) + end


def stored(**fields):
    return json.dumps({"servers": ["a"], **fields}, separators=",:")


FILES = {
    "servers.json": (lambda: stored(servers=["a"] * (SERVERS + 1)), "at most 100000"),
    "servers in a string.toml": (lambda: filled('servers = "', "a,", '"'), "at most 100000"),
    "servers in an entry.toml": (
        lambda: filled('client = "libmemcached"\nservers = ["', "a,", '"]'),
        "at most 100000",
    ),
    "host.json": (lambda: stored(servers=["h" * (HOST_BYTES + 1)]), "at most 1024"),
    "name.json": (lambda: stored(servers=[{"host": "a", "name": "n" * 1025}]), "at most 1024"),
    "weight.json": (lambda: stored(servers=[f"a:1:{2**32}"]), "to 4294967295"),
    "buckets.json": (
        lambda: stored(client="libmemcached", behaviors={"bucket_map": [0] * (2**20 + 1)}),
        "at most 1048576",
    ),
    "namespace.json": (
        lambda: stored(client="dalli", behaviors={"namespace": "n" * 1025}),
        "at most 1024",
    ),
    "steps.json": (lambda: stored(servers=hosts(SERVERS), then=["clone"] * 10**6), TOO_MANY_STEPS),
    "one step.json": (
        lambda: stored(servers=hosts(SERVERS), then={f"b{n}": 1 for n in range(101)}),
        TOO_MANY_STEPS,
    ),
    "marks.json": (
        lambda: stored(servers=["a"] * SERVERS, down=["a:11211"] * 10**5),
        TOO_MANY_STEPS,
    ),
    "values.json": (lambda: filled('{"a":[', "[0],", "]}"), TOO_MANY_VALUES),
    "values.toml": (lambda: filled("a = [", "0,", "]"), TOO_MANY_VALUES),
    "tables.toml": (lambda: filled("a = [", "{a" + ".a" * 60 + "=0},", "]"), TOO_MANY_VALUES),
    "values.yml": (lambda: filled("[", "0,", "]"), TOO_MANY_VALUES),
    "lists.yml": (lambda: filled("", "- - - - 0\n"), TOO_MANY_VALUES),
    "aliases.yml": (
        lambda: "a: &0 [0]\n" + "".join(f"a{n}: &{n + 1} [{f'*{n},' * 9}]\n" for n in range(12)),
        "aliases expand to more than 16777216 bytes",
    ),
    "deep.json": (lambda: "[" * 100_000, "nest"),
    "deep.toml": (lambda: "a = " + "[" * 100_000, "not valid TOML"),
    "deep.yml": (lambda: "- " * 100_000, "nested more than 16 deep"),
    "long.toml": (lambda: "#" * (FILE_BYTES + 1), "more than 16777216 bytes"),
}


def test_the_cap_holds():
    assert "MemoryError" in capped("python3", "-c", "bytearray(2 << 30)").stderr


@pytest.mark.parametrize("name", FILES)
def test_a_cluster_file(name, tmp_path):
    content, cause = FILES[name]
    (tmp_path / name).write_text(content())
    check_refusal(command("locate", "--config", tmp_path / name, "k"), 2, cause)


def test_a_server_list(tmp_path):
    (tmp_path / "list").write_text(filled("", "a,"))
    check_refusal(command("locate", "--servers-file", tmp_path / "list", "k"), 2, "at most 100000")


def test_a_line_of_keys():
    check_refusal(command("locate", "--servers", "a", "--keys", "/dev/zero"), 2, "65536 bytes")


@pytest.mark.parametrize(
    ("program", "cause"),
    [
        ("Cluster(iter(lambda: 'a', None))", "at most 100000"),
        ("Cluster(['a'] * 100_000).add_server('b')", "at most 100000"),
        ("Cluster(['a,' * 30_000_000], client='libmemcached')", "at most 100000"),
        ("Cluster(['a,' * 30_000_000], client='dalli')", "at most 100000"),
        ("Cluster(['127.0.0.1:1 ' * 5_000_000], client='spymemcached')", "at most 100000"),
        ("Cluster(['h' * 1025])", "at most 1024"),
        ("Cluster(['h' * 2**20] * 100_000)", "the strings are too long"),
        ("Cluster([[0] * 2**20] * 100_000)", TOO_MANY_VALUES),
        ("Cluster([('a', 2**32)], client='python-memcached')", "to 4294967295"),
        ("Cluster(['a'], {'bucket_map': [0] * (2**20 + 1)}, client='libmemcached')", "1048576"),
        ("Cluster(['a'], {'namespace': 'n' * 128})", "at most 127"),
        ("Cluster(['a'], {'namespace': 'n' * 1025}, client='node-memcached')", "at most 1024"),
        ("Cluster(['a'], {'serde': ['s' * 2**20] * 10**6}, client='pymemcache')", "16777216"),
        ("Cluster(['a'], dict.fromkeys(range(10_000), [0] * 2**20))", TOO_MANY_VALUES),
        ("loop = []; loop.append(loop); Cluster(['a'], {'hash': loop})", "at most 8 deep"),
        ("Cluster.from_options('--NOREPLY ' * 2**21)", "at most 16777216"),
        ("Cluster.from_options('--SERVER=a ' * 10**5 + '--SORT-HOSTS ' * 10**6)", TOO_MANY_STEPS),
    ],
)
def test_a_call_from_python(program, cause):
    done = python(program)
    check_refusal(done, 1, cause)
    assert done.stderr.splitlines()[-1].startswith("ValueError")
