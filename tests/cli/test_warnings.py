"""What puts the answers in doubt is said without being asked, by the command and in Python."""

import json
import pickle
import subprocess
import warnings

import pytest

import shardhash
from shardhash import Cluster
from tests.support import command_path

SERVERS = [f"127.0.0.1:{port}" for port in (32001, 32002, 32003)]
LIST = ",".join(SERVERS)
KEYS = [f"user:{number}" for number in range(200)]
SPACED = [f"a b{number}".ljust(187, "x") for number in range(20)]


def said(*words):
    done = subprocess.run([command_path(), *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def locate(client, *words):
    return said("locate", "--client", client, "-s", LIST, *words)


def warned(make, *arguments, **keywords):
    """What `make` returns, and the codes of its warnings."""
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        made = make(*arguments, **keywords)
    return made, [str(each.message).rpartition(" ")[2].strip("[]") for each in found]


@pytest.mark.parametrize("info", shardhash.clients(), ids=lambda info: info.name)
def test_a_newer_release_of_any_client_has_the_newest_rule_and_a_warning(info, tmp_path):
    settings = {"django": {"BACKEND": "PyMemcacheCache"}}.get(info.name, {})
    servers = [f"{server}:1" for server in SERVERS] if info.name == "twemproxy" else SERVERS
    newest, codes = warned(Cluster, servers, settings, client=info.name)
    assert "unknown_release" not in codes
    newer, codes = warned(Cluster, servers, settings, client=f"{info.name}@9999.1")
    assert codes.count("unknown_release") == 1
    newer.save(path := tmp_path / "newer.toml")
    for copy, codes in warned(Cluster.from_file, path), warned(pickle.loads, pickle.dumps(newer)):
        assert codes.count("unknown_release") == 1
        assert copy.client == f"{info.name}@9999.1"
        assert copy.index_many(KEYS) == newest.index_many(KEYS)
    assert said("locate", "--config", path, "key").count("[unknown_release]") == 1


@pytest.mark.parametrize(
    ("client", "settings", "words"),
    [
        ("symfony@7.2.5", [], None),
        ("symfony@7.4", [], None),
        ("dalli@5.2.1", [], None),
        ("dalli@4.3", [], None),
        ("rails@8.1.4", [], "placed as by 8.1.3"),
        ("rails@8.2.0.rc1", ["-bload_defaults=8.2"], "newer than any"),
        ("dalli@4.3.7", [], "unlike 4.3.6 and 5.0.0"),
        ("rails@7.1.9", [], "unlike 7.1.6 and 7.2.0"),
        ("pylibmc@1.6.4", [], "unlike 1.6.3 and 1.8.0"),
        ("django", ["-bBACKEND=PyLibMCCache", "-bclient_version=9.0"], "pylibmc 9.0 is newer"),
    ],
)
def test_only_a_release_that_is_not_known_is_warned_of(client, settings, words):
    text = locate(client, *settings, "key")
    assert text.count("[unknown_release]") == bool(words)
    assert (words or "") in text


@pytest.mark.parametrize(
    ("client", "settings", "keys", "words"),
    [
        ("dalli", [], SPACED, "such as dalli@4.3.3"),
        ("dalli@4.3", ["-bprotocol=meta"], SPACED, "under dalli@4.3.4"),
        ("dalli@5", [], SPACED, "under dalli@5.2.0"),
        ("dalli@3.0", ["-bnamespace=app"], [key * 2 for key in SPACED], "under dalli@3.0.0"),
        ("symfony@4.4", ["-bversioning=0"], SPACED, "under symfony@4.4.0"),
        ("dalli@4.3.6", [], SPACED, "without protocol=meta"),
        ("dalli@5.0.9", [], ["\x01" * 200], "This release may not;"),
        ("symfony@7.4", ["-bversioning=0", "-bnamespace=a:bcd"], ["k" * 246], "parent pool"),
        ("dalli@4.3.6", ["-bprotocol=:meta"], SPACED, None),
        ("dalli@4.3.3", [], SPACED, None),
        ("dalli@5.2.1", [], SPACED, None),
        ("dalli@4.3", [], KEYS, None),
        ("symfony@7", ["-bversioning=0", "-bnamespace=a:bcd"], SPACED, None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_key_that_depends_on_the_patch_release(client, settings, keys, words):
    text = locate(client, *settings, *keys)
    assert (words in text and text.count("warning") == 1) if words else not text


@pytest.mark.parametrize(
    ("series", "then", "now"), [("4.3", "4.3.3", "4.3.6"), ("5", "5.0.6", "5.2.1")]
)
def test_a_saved_series_keeps_its_placement(series, then, now, tmp_path):
    def places(cluster):
        return cluster.index_many(SPACED).tolist()

    old, new = (places(Cluster(SERVERS, client=f"dalli@{release}")) for release in (then, now))
    assert old != new
    saved = {"format": 1, "client": f"dalli@{series}", "char": "signed", "servers": SERVERS}
    (path := tmp_path / "saved.json").write_text(json.dumps(saved))
    assert places(Cluster.from_file(path)) == old
    Cluster(SERVERS, client=f"dalli@{series}").save(path)
    assert places(Cluster.from_file(path)) == new


@pytest.mark.parametrize(
    ("client", "settings", "fix"),
    [
        ("twemproxy", {"distribution": "random"}, "distribution=ketama"),
        ("libmemcached", {"distribution": "random"}, "Set "),
        ("pylibmc", {"distribution": "random"}, "hash=md5"),
        ("php-memcached", {"OPT_DISTRIBUTION": 3}, "Set OPT_"),
        ("symfony", {"distribution": 3, "versioning": 0}, "libketama_compatible=1"),
        ("django", {"BACKEND": "PyLibMCCache", "behaviors.distribution": "random"}, "hash=md5"),
    ],
    ids=lambda value: str(value)[:14],
)
def test_a_random_distribution(client, settings, fix):
    servers = [f"{server}:1" for server in SERVERS] if client == "twemproxy" else SERVERS
    cluster, codes = warned(Cluster, servers[:1], settings, client=client)
    assert codes == []
    assert [warned(cluster.add_server, server)[1] for server in servers[1:]] == [["random"], []]
    [advice] = cluster.advice()
    assert fix in advice.mend
    flags = ["--client", client, "-s", ",".join(servers)]
    flags += [f"-b{name}={value}" for name, value in settings.items()]
    for words in ["locate", "key"], ["locate", "--explain", "key"], ["balance"]:
        text = said(*words, *flags)
        assert text.count("[random]") == 1 and f"{advice.mend}. [random]" in text


def test_diff_warns_of_its_new_side():
    assert "[unknown_release]" in said("diff", "-s", LIST, "--to-client", "pylibmc@99")
