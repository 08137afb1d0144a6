"""pymemcache's HashClient, which connects only when a command is sent."""

from tests.compat.pools import down_positions
from tests.compat.python_pools import addresses, text_and_bytes_keys
from tests.support import require_module

LARGEST = {"weight": 1}


def source():
    return f"pymemcache {require_module('pymemcache').__version__}"


def cases(rng):
    """Mostly small pools: the real client takes 10 µs for each server and key."""
    found = []
    for size in [1, 17, 40, *[2, 2, 3, 3, 4, 5] * 8]:
        servers = [_spell(rng, *address) for address in addresses(rng, size)]
        behaviors = {"allow_unicode_keys": True, "key_prefix": rng.choice(["", "app:"])}
        found.append({"client": "pymemcache", "servers": servers, "behaviors": behaviors})
    # The hash sees only a code point's low byte, so these names tie for every key.
    twins = ["/nonexistent/é", "/nonexistent/ǩ", "/nonexistent/˩"]
    for servers in (twins, twins[::-1], ["127.0.1.1", "127.0.1.2", "127.0.1.1:11211"]):
        found.append({**found[0], "servers": servers})
    return found


keys = text_and_bytes_keys


def ask(cases, keys):
    pymemcache = require_module("pymemcache")
    answers = []
    for case in cases:
        servers = [spec if isinstance(spec, str) else tuple(spec) for spec in case["servers"]]
        options = {"key_prefix": "", **case.get("behaviors", {})}
        options["key_prefix"] = options["key_prefix"].encode()
        client = pymemcache.HashClient(servers, dead_timeout=3600, **options)
        listed = list(map(pymemcache.client.base.normalize_server_spec, servers))
        for at in down_positions(case):
            client._failed_clients[listed[at]] = {}
            client.remove_server(listed[at])
        answers.append([listed.index(client._get_client(key).server) for key in keys])
    return answers


def _spell(rng, host, port):
    if host.startswith("/"):
        return rng.choice(["", "unix:"]) + host
    written = f"[{host}]" if ":" in host else host
    forms = [[host, port], [host, str(port)], f"{host}:{port}", f"{written}:0{port}"]
    return rng.choice(forms + [written] * 2 * (port == 11211))
