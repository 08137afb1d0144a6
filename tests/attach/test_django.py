"""`shardhash.contrib.django`, beside Django's own backends and under Django's own tests."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from shardhash import Cluster
from tests.support import fillers, old_peer, require, require_module, run

theirs = require_module("django.core.cache.backends.memcached")
ours = require_module("shardhash.contrib.django")
BACKENDS = ["PyLibMCCache", "PyMemcacheCache"]
VALUES = {f"clé:{n}:{n * 7919:x}": n for n in range(500)}


@pytest.mark.parametrize(
    ("backend", "options"),
    [
        ("PyLibMCCache", {}),
        ("PyLibMCCache", {"behaviors": {"ketama": True, "hash": "crc", "tcp_nodelay": True}}),
        ("PyLibMCCache", {"behaviors": {"ketama_weighted": True, "remove_failed": 2}}),
        ("PyLibMCCache", {"behaviors": {"namespace": b"n:", "_hash_with_prefix_key": True}}),
        ("PyLibMCCache", {"binary": True, "behaviors": {"num_replicas": 1, "_sort_hosts": True}}),
        ("PyMemcacheCache", {}),
        ("PyMemcacheCache", {"key_prefix": b"n:", "use_pooling": True}),
    ],
)
def test_with_only_the_backend_changed_keys_stay_where_they_were(memcached, backend, options):
    servers = fillers.specs([memcached() for _ in range(4)])
    if backend == "PyLibMCCache":
        servers[0] += ":3"
    settings = {"KEY_PREFIX": "shop", "VERSION": 2, "OPTIONS": options}
    old, new = (getattr(module, backend)(";".join(servers), settings) for module in (theirs, ours))
    assert not old.set_many(VALUES) and new.get_many(VALUES) == VALUES
    assert not new.set_many(VALUES, version=3) and old.get_many(VALUES, version=3) == VALUES
    assert Cluster.from_client(new).group(VALUES) == Cluster.from_client(old).group(VALUES)
    entry = {"BACKEND": f"{ours.__name__}.{backend}", **settings}
    assert Cluster(servers, entry, client="django").group(VALUES) == Cluster.from_client(old).group(
        VALUES
    )


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("form", ["client", "file", "Django's", "read from the cache"])
def test_the_option_cluster_takes_the_place_of_the_location(memcached, tmp_path, backend, form):
    servers, ring = fillers.specs([memcached() for _ in range(4)]), {"ketama_weighted": True}
    settings = {"KEY_PREFIX": "shop", "OPTIONS": {"behaviors": ring}}
    old = theirs.PyLibMCCache(servers, settings)
    old.set_many(VALUES)
    of_django = Cluster(servers, {"BACKEND": "PyLibMCCache", **settings}, client="django")
    of_django.save(tmp_path / "cluster.toml")
    cluster = {
        "client": Cluster(servers, ring),
        "file": tmp_path / "cluster.toml",
        "Django's": of_django,
        "read from the cache": Cluster.from_client(old),
    }[form]
    options = {"cluster": cluster}
    new = getattr(ours, backend)("", {"KEY_PREFIX": "shop", "OPTIONS": options})
    assert all(new.touch(key) for key in VALUES) and options == {"cluster": cluster}
    assert Cluster.from_client(new).group(VALUES) == of_django.group(VALUES)


def test_a_wrong_option_is_named():
    error = require_module("django.core.exceptions").ImproperlyConfigured
    with pytest.raises(error, match=r'OPTIONS\["cluster"\]: got \[\]'):
        ours.PyLibMCCache("", {"OPTIONS": {"cluster": []}})
    with pytest.raises(error, match="leave udp: out"):
        ours.PyLibMCCache("udp:127.0.0.1:1", {}).get("key")


def test_django_3(memcached):
    servers = fillers.specs([memcached(), memcached()])
    script = f"""
from django.core.cache.backends import memcached as theirs
from shardhash.contrib import django as ours
for name in {BACKENDS}:
    old, new = (getattr(module, name)({servers}, {{}}) for module in (theirs, ours))
    old.set_many({{name + str(n): n for n in range(50)}})
    print(len(new.get_many([name + str(n) for n in range(50)])))
"""
    assert run(sys.executable, "-c", script, env=old_peer("Django", "3.2.25")) == "50\n50\n"


# Django's tests find their backend by its path, so ours takes that name.
SETTINGS = """
from django.core.cache.backends import memcached
from shardhash import Cluster
from shardhash.contrib import django as ours
from test_sqlite import *

memcached.{backend} = ours.{backend}
entry = {{"BACKEND": "django.core.cache.backends.memcached.{backend}", "LOCATION": {servers}}}
default = {{"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
CACHES = {{"default": default, "ours": entry}}
if {has_cluster}:
    entry["OPTIONS"] = {{"cluster": Cluster({servers}, {{"namespace": "app"}}, client="dalli")}}
"""


def test_djangos_own_tests_pass(memcached, tmp_path):
    tests = Path(sys.prefix, "peers", "django-source", "tests")
    require(tests.exists(), "Django's source package")
    runs = []
    for backend in BACKENDS:
        for has_cluster in (False, True):
            # They spend most of their time waiting for keys to expire, so all run at once.
            (folder := tmp_path / str(len(runs))).mkdir()
            servers = fillers.specs([memcached() for _ in range(3)])
            text = SETTINGS.format(backend=backend, servers=servers, has_cluster=has_cluster)
            (folder / "ours.py").write_text(text)
            words = [
                "runtests.py",
                f"cache.tests.{backend}Tests",
                "--settings=ours",
                "--parallel=1",
            ]
            options = {"cwd": tests, "env": {**os.environ, "PYTHONPATH": str(folder)}, "text": True}
            runs.append(
                subprocess.Popen([sys.executable, *words], stderr=subprocess.PIPE, **options)
            )
    for report in [each.communicate(timeout=280)[1] for each in runs]:
        passed = re.search(r"Ran (\d+) tests.*\n\nOK \(skipped=(\d+)\)", report)
        assert passed and int(passed[1]) - int(passed[2]) > 50, report
