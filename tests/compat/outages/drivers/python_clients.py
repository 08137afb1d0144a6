"""The writer for the clients in Python; see live.py."""

import asyncio
import contextlib
import json
import logging
import sys


def _each(call, errors):
    def write(keys, value):
        for key in keys:
            with contextlib.suppress(*errors):
                call(key, value)

    return write


def pylibmc(case):
    import pylibmc

    client = pylibmc.Client(case["servers"], case["behaviors"])
    for step in case.get("then", []):
        client.set_behaviors(step)
    return _each(client.set, [pylibmc.Error])


def python_memcached(case):
    import memcache

    assert case["client"].endswith(memcache.__version__)
    servers = [spec if isinstance(spec, str) else tuple(spec) for spec in case["servers"]]
    options = dict(case["behaviors"])
    old_hash = options.pop("useOldServerHashFunction", False)
    client = memcache.Client(servers, **options)

    def write(keys, value):
        memcache.serverHashFunction = memcache.cmemcache_hash
        if old_hash:
            memcache.useOldServerHashFunction()
        for key in keys:
            client.set(key, value)

    return write


def pymemcache(case):
    import pymemcache

    client = pymemcache.HashClient(case["servers"], default_noreply=False, **case["behaviors"])
    return _each(client.set, [OSError, pymemcache.MemcacheError])


def emcache(case):
    import emcache

    emcache.connection_pool.CREATE_CONNECTION_MAX_BACKOFF = 0.02
    emcache.connection_pool.DECLARE_UNHEALTHY_CONNECTION_POOL_AFTER_RETRIES = 1
    loop = asyncio.new_event_loop()
    addresses = [emcache.MemcachedHostAddress(*server) for server in case["servers"]]
    client = loop.run_until_complete(emcache.create_client(addresses, **case["behaviors"]))

    async def write(keys, value):
        sets = (client.set(key.encode(), value.encode()) for key in keys)
        await asyncio.gather(*sets, return_exceptions=True)

    return lambda keys, value: loop.run_until_complete(write(keys, value))


if __name__ == "__main__":
    logging.disable()
    cases, keys = json.loads(sys.stdin.readline())
    writers = [globals()[case["client"].split("@")[0].replace("-", "_")](case) for case in cases]
    for line in sys.stdin:
        number, value = line.split()
        writers[int(number)](keys, value)
        print("done", flush=True)
