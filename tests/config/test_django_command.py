"""`shardhash django` makes a file that names the server on which the real project stores a key."""

import json
import os
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import shardhash
from shardhash import Cluster
from tests.cli import test_input_files as command
from tests.support import command_path, run

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
in_scratch_folder = command.in_scratch_folder

KEYS = [f"{stem}:{number}" for number in range(60) for stem in ("user", "café")]
OWN = "django.core.cache.backends.memcached."
PYLIBMC, PYMEMCACHE = {"BACKEND": OWN + "PyLibMCCache"}, {"BACKEND": OWN + "PyMemcacheCache"}
LOCAL = {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}
A, B = command.A, command.B
FILL = """import sys
from django.core.cache import cache
cache.set_many(dict.fromkeys(sys.argv[1:], 1))
print(*map(cache.make_key, sys.argv[1:]), file=sys.stderr)
cache.get_many(sys.argv[1:])
"""


def project(caches, folder="my shop"):
    """Writes a project whose settings are split and print a secret, and returns their path."""
    settings = Path(folder, "shop", "settings")
    settings.mkdir(parents=True)
    for empty in ["manage.py", "shop/__init__.py", "shop/settings/__init__.py"]:
        Path(folder, empty).touch()
    Path(folder, "shop/keys.py").write_text("def make(k, p, v): return f'{k}|{v}|{p}'")
    (settings / "base.py").write_text("SECRET_KEY = 'sesame'\nprint(SECRET_KEY)\n")
    (settings / "live.py").write_text(f"from .base import *\nCACHES = {caches!r}\n")
    return settings / "live.py"


def fill():
    """Has the project store the keys, and returns what it made of them."""
    environment = {**os.environ, "DJANGO_SETTINGS_MODULE": "shop.settings.live"}
    words = [sys.executable, "-c", FILL, *KEYS]
    done = subprocess.run(words, cwd="my shop", env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr.split()


def django(*words, **options):
    words = [sys.executable, "-m", "shardhash", "django", *map(str, words)]
    done = subprocess.run(words, capture_output=True, text=True, timeout=60, **options)
    assert "sesame" not in done.stdout + done.stderr
    return done


def located(*words):
    lines = run(command_path(), "locate", "--config", "cluster.toml", *words).splitlines()
    return [line.split("\t")[1] for line in lines]


def homes(servers, stored):
    found = {key: server.spec for server in servers for key in server.holds(stored)}
    return [found[key] for key in stored]


@pytest.mark.parametrize(
    ("entry", "own", "program"),
    [
        ({**PYLIBMC, "OPTIONS": {"behaviors": {"ketama_weighted": True}}}, "", "wheel"),
        ({**PYMEMCACHE, "OPTIONS": {"key_prefix": b"own:", "no_delay": True}}, "own:", "native"),
    ],
)
def test_the_command_in_the_message_works_when_pasted(memcached, entry, own, program):
    servers = [memcached() for _ in range(3)]
    entry = {**entry, "LOCATION": [s.spec for s in servers], "KEY_PREFIX": "shop", "VERSION": 2}
    told = command.refusal("--config", project({"default": entry}), "k")
    folders = [command_path().parent] * (program == "native") + [Path(sys.executable).parent]
    environment = {**os.environ, "PATH": os.pathsep.join(map(str, folders))}
    assert run("/bin/sh", "-c", re.search("`(.*)`", told)[1], env=environment) == ""

    assert located(*KEYS) == homes(servers, [own + made for made in fill()])
    found = json.loads(run(command_path(), "verify", "cluster.toml", "--json"))
    assert (found["checked"], found["misplaced"]) == (len(KEYS), 0)
    assert f'client = "django@{version("django")}"' in Path("cluster.toml").read_text()


@pytest.mark.parametrize("backend", [PYLIBMC, PYMEMCACHE])
def test_a_key_function_leaves_the_stored_keys(memcached, backend):
    servers = [memcached() for _ in range(3)]
    specs = [server.spec for server in servers]
    entry = {**backend, "LOCATION": specs, "KEY_PREFIX": "p", "KEY_FUNCTION": "shop.keys.make"}
    assert django(project({"default": entry}), "--write", "cluster.toml").returncode == 0
    made = fill()
    expected = homes(servers, made)
    assert located("--stored", *made) == expected
    for cluster in [Cluster.from_file("cluster.toml"), Cluster(specs, entry, client="django")]:
        assert [str(cluster.locate_stored(key)) for key in made] == expected
        found = shardhash.verify(cluster)
        assert (found.checked, found.misplaced) == (len(KEYS), 0)
        for call in [cluster.index, cluster.locate, cluster.explain, cluster.replicas]:
            with pytest.raises(ValueError, match=r"shop\.keys\.make.*locate_stored"):
                call("user:1")
        for call in [
            cluster.index_many,
            cluster.group,
            lambda keys, cluster=cluster: cluster.diff(cluster, keys),
            lambda keys, cluster=cluster: shardhash.verify(cluster, keys=keys),
        ]:
            with pytest.raises(ValueError, match="KEY_FUNCTION"):
                call(KEYS)

    Path("keys").write_text("\n".join(KEYS))
    config, fewer = ["--config", "cluster.toml"], ["--remove", specs[0]]
    for words in [
        ["locate", *config, "--keys", "keys"],
        ["locate", *config, "--explain", "k"],
        ["balance", *config, "--keys", "keys"],
        ["verify", *config, "--keys", "keys"],
        ["diff", *config, *fewer, "--keys", "keys"],
        ["diff", *config, "--to-behavior", "KEY_PREFIX=other"],
    ]:
        done = subprocess.run([command_path(), *words], capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (2, ""), words
        assert "KEY_FUNCTION" in done.stderr
    assert json.loads(run(command_path(), "diff", *config, *fewer, "--json"))["moved"] > 0.2


def test_aliases_and_ways_to_name_the_settings():
    caches = {"default": {**PYLIBMC, "LOCATION": A}, "b": {**PYMEMCACHE, "LOCATION": B}, "c": LOCAL}
    project(caches)
    usual = django("shop.settings.live", cwd="my shop")
    assert A in usual.stdout and "--alias chooses another: b" in usual.stderr
    environment = {**os.environ, "DJANGO_SETTINGS_MODULE": "shop.settings.live"}
    assert B in django("--alias", "b", cwd="my shop", env=environment).stdout
    assert "--alias: default, b" in django("--alias", "c", cwd="my shop", env=environment).stderr
    Path("os.prod.txt").write_text(f"CACHES = { ({**caches, 'default': LOCAL})!r}")
    assert B in django("os.prod.txt").stdout


@pytest.mark.parametrize(
    ("text", "words", "cause"),
    [
        ("", [], "no entry of CACHES has a memcached backend"),
        ("import os\nos.environ['NO_SUCH']", [], r"s\.py:2: .*KeyError: 'NO_SUCH'"),
        ("int('sesame')", [], r"s\.py:1: .*\(ValueError\)"),
        ("\nKEY = 'sesame", [], r"s\.py:2: .*\(SyntaxError\)"),
        ("", ["--python", "./none"], "./none can't be run.*--python"),
    ],
)
def test_a_failure_names_its_cause_and_writes_nothing(text, words, cause):
    Path("s.py").write_text(text)
    done = django("s.py", "--write", "cluster.toml", *words)
    assert done.returncode == 2 and re.search(cause, done.stderr), done.stderr
    assert not Path("cluster.toml").exists()


def test_a_key_function_in_the_settings_has_the_name_that_django_gives_it():
    entry = {**PYMEMCACHE, "LOCATION": A}
    Path("s1.py").write_text(
        f"CACHES = {{'default': dict({entry!r}, KEY_FUNCTION=lambda *a: a[0])}}"
    )
    assert django("s1.py", "--write", "file.toml").returncode == 0
    assert django("s1", "--write", "module.toml").returncode == 0
    assert '"s1.<lambda>"' in Path("file.toml").read_text() == Path("module.toml").read_text()
