"""Every adapter behind one set of calls, on values that are bytes. A failed call raises."""

import asyncio
import contextlib

from tests.support import require_module


class Failed(Exception):
    """The library returned what it returns for a failed write."""


class Pylibmc:
    def __init__(self, placing, binary=False):
        self.library = require_module("pylibmc")
        make = require_module("shardhash.contrib.pylibmc").Client
        self.client = make(placing, {"cas": True, "_poll_timeout": 1000}, binary)
        self.errors = (self.library.Error, Failed)

    def __getattr__(self, name):
        def call(*arguments):
            with contextlib.suppress(self.library.NotFound):
                return getattr(self.client, name)(*arguments)

        return call

    def get_many(self, keys):
        return self.client.get_multi(keys)

    def set_many(self, values):
        if self.client.set_multi(values):
            raise Failed

    def delete_many(self, keys):
        self.client.delete_multi(keys)

    def close(self):
        self.client.disconnect_all()


class Pymemcache:
    def __init__(self, placing, **options):
        make = require_module("shardhash.contrib.pymemcache").Client
        self.client = make(placing, timeout=1, **{"default_noreply": False, **options})
        self.errors = (OSError, require_module("pymemcache").MemcacheError, Failed)

    def __getattr__(self, name):
        return getattr(self.client, name)

    def set(self, key, value):
        if not self.client.set(key, value):
            raise Failed
        return True

    def set_many(self, values):
        if self.client.set_many(values):
            raise Failed


class Emcache:
    def __init__(self, placing, **options):
        self.library, self._loop = require_module("emcache"), asyncio.new_event_loop()
        make = require_module("shardhash.contrib.emcache").create_client
        self.run = self._loop.run_until_complete
        self.client = self.run(make(placing, **options))
        self.errors = (asyncio.TimeoutError, OSError)

    def _call(self, name, key, *more):
        refusals = self.library.NotStoredStorageCommandError, self.library.NotFoundCommandError
        try:
            result = self.run(getattr(self.client, name)(key.encode(), *more))
        except refusals:
            return False
        except self.library.StorageCommandError as error:
            assert "NOT_FOUND" in str(error)
            return False
        return result if result is not None or name.startswith("get") else True

    def __getattr__(self, name):
        name = {"incr": "increment", "decr": "decrement"}.get(name, name)
        return lambda *arguments: self._call(name, *arguments)

    def get(self, key):
        return (item := self._call("get", key)) and item.value

    def gets(self, key):
        return (item.value, item.cas) if (item := self._call("gets", key)) else (None, None)

    def get_many(self, keys):
        found = self.run(self.client.get_many([key.encode() for key in keys]))
        return {key.decode(): item.value for key, item in found.items()}

    def set_many(self, values):
        for key, value in values.items():
            self.set(key, value)

    def delete_many(self, keys):
        for key in keys:
            self.delete(key)

    def flush_all(self):
        for address in self.client.cluster_managment().nodes():
            self.run(self.client.flush_all(address))

    def close(self):
        # emcache's close never ends if it cancels a connection just as that is refused.
        closing = self._loop.create_task(self.client.close())
        while not self.run(asyncio.wait([closing], timeout=0.2))[0]:
            for task in asyncio.all_tasks(self._loop):
                task.cancel()
        self._loop.close()


class Django:
    """It has no `append`, `prepend`, `replace`, `gets` or `cas`."""

    def __init__(self, placing, backend):
        options = {"cluster": placing, **({"timeout": 1} if "PyMem" in backend else {})}
        settings = {"OPTIONS": options, "KEY_FUNCTION": lambda key, *_: key, "TIMEOUT": None}
        self.client = getattr(require_module("shardhash.contrib.django"), backend)("", settings)
        self.errors = (OSError, require_module("pylibmc").Error, Failed)
        self.flush_all = self.client.clear

    def __getattr__(self, name):
        return getattr(self.client, name)

    def incr(self, key, delta):
        with contextlib.suppress(ValueError):
            return self.client.incr(key, delta)

    def decr(self, key, delta):
        return self.incr(key, -delta)

    def set_many(self, values):
        if self.client.set_many(values):
            raise Failed


LIBRARIES = {
    "pylibmc": Pylibmc,
    "pylibmc, binary": lambda placing: Pylibmc(placing, binary=True),
    "pymemcache": Pymemcache,
    "pymemcache, pooled": lambda placing: Pymemcache(placing, use_pooling=True),
    "emcache": Emcache,
    "emcache, batching": lambda placing: Emcache(placing, autobatching=True),
}
ADAPTERS = LIBRARIES | {
    "Django on pylibmc": lambda placing: Django(placing, "PyLibMCCache"),
    "Django on pymemcache": lambda placing: Django(placing, "PyMemcacheCache"),
}
