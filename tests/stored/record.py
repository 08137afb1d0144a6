"""Asks the real clients where each sample's keys go: `python -m tests.stored.record`.

It adds the new samples' answers to placements.json, and fails if a stored answer would change.
A sample NAME is set up by `SCRIPTED[NAME]`, or else is the case `CASES[NAME]` of a module in
tests/compat/clients. Neither is read from the sample, nor with shardhash.
"""

import json
from pathlib import Path

from tests.compat import clients
from tests.compat.real_libmemcached import Libmemcached, library
from tests.compat.scenarios import play
from tests.support import require_module

from .cases import CASES, POOL

FILE = Path(__file__).with_name("placements.json")
NEW_KEYS = [*(f"user:{number}" for number in range(20)), "café:1", "鍵"]


def _wheel():
    module = require_module("pylibmc")
    return f"pylibmc {module.__version__} wheel, with libmemcached {module.libmemcached_version}"


def _pylibmc(behaviors, then=(), servers=POOL, binary=False):
    def ask(keys):
        client = require_module("pylibmc").Client(servers, behaviors=behaviors, binary=binary)
        *_, client = play(lambda *_: client, {"servers": servers, "behaviors": {}, "then": then})
        return _wheel(), list(map(client.hash, keys))

    return ask


def _django(keys):
    django = require_module("django")
    backends = require_module("django.core.cache.backends.memcached")
    options = {"behaviors": {"ketama": True}}
    cache = backends.PyLibMCCache(POOL, {"KEY_PREFIX": "site", "VERSION": 3, "OPTIONS": options})
    indexes = [cache._cache.hash(cache.make_key(key)) for key in keys]
    return f"Django {django.__version__} on the {_wheel()}", indexes


def _libmemcached(keys):
    client = Libmemcached.create(["127.0.1.1", "127.0.1.2:11212:2", "127.0.1.3"], {})
    client.set_behaviors({"distribution": 1, "hash": 1})
    source = f"Debian's libmemcached {library().memcached_lib_version().decode()}"
    return source, [client.hash(key.encode()) for key in keys]


SCRIPTED = {
    "binary-namespace": _pylibmc(
        {"ketama": True, "namespace": b"\xff\xfe:", "_hash_with_prefix_key": True}, binary=True
    ),
    "by-hand": _pylibmc(
        {"ketama": True},
        [{"hash": "fnv1a_32"}, "clone"],
        ["127.0.1.1", "127.0.1.2:11211:2", "127.0.1.3:11212"],
    ),
    "clone": _pylibmc({"ketama_weighted": True}, ["clone"]),
    "django": _django,
    "libmemcached": _libmemcached,
    "pylibmc": _pylibmc({"ketama": True}, servers=[f"{s}:{n}" for n, s in enumerate(POOL, 1)]),
    "stale-ring": _pylibmc({"ketama": True}, [{"hash": "md5"}]),
}


def _ask(name, keys):
    if name in SCRIPTED:
        return SCRIPTED[name](keys)
    case = CASES[name]
    peer = clients.load(case["client"].partition("@")[0].replace("-", "_"))
    # emcache takes only bytes.
    given = [key.encode() for key in keys] if case["client"] == "emcache" else keys
    return peer.source(), peer.ask([case], given)[0]


def record(stored):
    """The text of placements.json: `stored`, once the real clients confirm it, and what is new."""
    assert stored.keys() <= {*SCRIPTED, *CASES}, "a stored placement has no recipe"
    lines = []
    for name in sorted({*SCRIPTED, *CASES}):
        keys = stored[name]["keys"] if name in stored else NEW_KEYS
        source, indexes = _ask(name, keys)
        entry = stored.get(name, {"source": source, "keys": keys, "indexes": indexes})
        assert indexes == entry["indexes"], f"{name}: {source} differs from {entry['source']}"
        lines.append(f'"{name}":{json.dumps(entry, separators=",:", ensure_ascii=False)}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    FILE.write_text(record(json.loads(FILE.read_text(encoding="utf-8"))), encoding="utf-8")
