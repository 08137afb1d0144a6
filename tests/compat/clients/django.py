"""Django's cache with each backend. Two releases can't share a process, so each gets its own."""

import pickle
import sys
import warnings

from tests.compat.python_pools import addresses, text_and_bytes_keys
from tests.support import ROOT, old_peer, require_module, run

OWN = "django.core.cache.backends.memcached."
LATE = "django_pylibmc.memcached.PyLibMCCache"
OLD, NEW = "3.2.25", "5.2.20"
BACKENDS = {
    OLD: [OWN + "MemcachedCache", OWN + "PyLibMCCache", OWN + "PyMemcacheCache"],
    NEW: [OWN + "PyLibMCCache", OWN + "PyMemcacheCache", LATE],
}

LARGEST = {"tables": [{"BACKEND": "PyLibMCCache", "ketama_weighted": True}]}

_BEHAVIORS = [
    {},
    {"ketama": True},
    {"ketama_weighted": True, "tcp_nodelay": True},
    {"ketama": True, "hash": "md5"},
    {"hash": "crc", "namespace": "ns:"},
    {"ketama": True, "namespace": "ns:", "_hash_with_prefix_key": True},
    {"distribution": "consistent ketama spy"},
]


def source():
    return f"Django {OLD} and {NEW}, and django-pylibmc 0.6.1"


def cases(rng):
    return [
        _case(rng, release, backend, behaviors)
        for release, backends in BACKENDS.items()
        for backend in backends
        for behaviors in _BEHAVIORS * 2
    ]


keys = text_and_bytes_keys


def ask(cases, keys):
    answers = {}
    for release in BACKENDS:
        chosen = {at: case for at, case in enumerate(cases) if case["client"].endswith(release)}
        found = in_release(release, _indexes, list(chosen.values()), keys)
        answers.update(zip(chosen, found, strict=True))
    return [answers[at] for at in range(len(cases))]


def in_release(release, function, *arguments):
    """What a function of this module returns under that release of Django."""
    require_module("django_pylibmc")
    environment = old_peer("Django", OLD) if release == OLD else None
    work = pickle.dumps((release, function.__name__, arguments))
    output = run(sys.executable, "-m", __name__, input=work, text=False, env=environment, cwd=ROOT)
    return pickle.loads(output)


def fill(entry, keys):
    """Stores the keys, and a key under another version. Returns what the client got for each."""
    cache = _cache(entry)
    assert not cache.set_many(dict.fromkeys(keys, "value"))
    cache.set("other", "value", version=99)
    return [*map(cache.make_key, keys)], cache.make_key("other", 99)


def _case(rng, release, backend, behaviors):
    pool = addresses(rng, rng.choice([2, 3, 3, 4, 7]))
    entry = {"BACKEND": backend, "TIMEOUT": 60}
    if backend.endswith("PyLibMCCache"):
        options = {"binary": rng.random() < 0.5, "behaviors": behaviors}
        entry["OPTIONS"] = behaviors if backend == LATE else options
        weights = rng.choice([[""], [":1", ":2", ":5"]])
        servers = [f"127.0.1.{n}:{port or 11211}" for n, (_, port) in enumerate(pool, 1)]
        servers = [server + rng.choice(weights) for server in servers]
        if backend != LATE and rng.random() < 0.2:
            servers = [f"{rng.choice(['', 'unix:'])}/nonexistent/{n}" for n in range(len(pool))]
    else:
        v6 = "[{}]:{}" if backend.endswith("PyMemcacheCache") else "inet6:[{}]:{}"
        forms = {"/": "unix:{}", ":": v6}
        servers = [forms.get(host[0], "{}:{}").format(host, port) for host, port in pool]
        if backend.endswith("PyMemcacheCache"):
            entry["OPTIONS"] = rng.choice([{}, {"no_delay": True, "key_prefix": "own:"}])
    if rng.random() < 0.7:
        entry["KEY_PREFIX"] = rng.choice(["site", "sité", "a:b", "", 7, None])
    if rng.random() < 0.5:
        entry["VERSION"] = rng.choice([0, 2, 20240101, "v1.2", 1.5])
    if rng.random() < 0.6:
        servers = [servers[0] + "".join(rng.choice(";,") + server for server in servers[1:])]
    return {"client": f"django@{release}", "servers": servers, "behaviors": entry}


def _cache(entry):
    from django.core.cache import CacheHandler

    return CacheHandler({"default": _with_bytes(entry)})["default"]


def _with_bytes(table):
    """The clients want their own prefixes as `bytes`, and JSON has none."""

    def native(name, value):
        if name in ("namespace", "key_prefix"):
            return value.encode()
        return _with_bytes(value) if isinstance(value, dict) else value

    return {name: native(name, value) for name, value in table.items()}


def _indexes(cases, keys):
    import memcache

    memcache._Host.connect = lambda _: 1
    found = []
    for case in cases:
        servers = case["servers"]
        location = servers[0] if len(servers) == 1 else servers
        cache = _cache({**case["behaviors"], "LOCATION": location})
        found.append([*map(_asker(cache._cache), map(cache.make_key, keys))])
    return found


def _asker(client):
    """The index that a client gives a key, without connecting."""
    if hasattr(client, "hasher"):
        listed = [*client.clients.values()]
        return lambda key: listed.index(_unchecked(client, key))
    if hasattr(client, "buckets"):
        return lambda key: client.servers.index(client._get_server(key.encode())[0])
    return client.hash


def _unchecked(client, key):
    # The `repr` of a bytes key can be longer than pymemcache lets a key be.
    return client.clients[client.hasher.get_node(key)]


if __name__ == "__main__":
    import django
    from django.conf import settings

    warnings.simplefilter("ignore")
    settings.configure()
    release, name, arguments = pickle.load(sys.stdin.buffer)
    assert django.__version__ == release
    pickle.dump(globals()[name](*arguments), sys.stdout.buffer)
