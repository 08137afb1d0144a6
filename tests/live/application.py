"""An application that uses a real client, and knows the true value of each key."""

import contextlib
import threading
import time

from tests.support import require_module

TEXTS = [f"user:{n}:{n * 7919:x}" for n in range(600)]
COUNTERS = [f"count:{n}:{n * 7919:x}" for n in range(200)]
KEYS = TEXTS + COUNTERS
# A server's clock ticks once a second, and late on a busy machine.
EXPIRY_SLACK = 2


class Application:
    """Half of its keys are busy, and it never touches the others. Any thread may call it."""

    def __init__(self, client, chance):
        self.client, self.chance, self.lock = client, chance, threading.Lock()
        self.true = dict.fromkeys(KEYS, b"1")
        self.expires, self.writes = {}, 1
        assert not client.set_multi(self.true)
        self.busy = chance.sample(KEYS, len(KEYS) // 2)
        self.requests = [self._read] * 6 + [self._set, self._delete, self._extend, self._extend]
        self.requests += [self._cas, self._expire]

    def deploy(self, client):
        """Switches every host at one instant."""
        with self.lock:
            self.client = client

    def work(self, steps):
        with self.lock:
            for key in self.chance.choices(self.busy, k=steps):
                self.chance.choice(self.requests)(key)

    def wrong(self):
        """The keys whose value in the cache is not the true one, or should have expired."""
        with self.lock:
            late = time.monotonic() - EXPIRY_SLACK
            found = self.client.get_multi(KEYS)
            untrue = {key for key, value in found.items() if value != self.true[key]}
            return untrue | {key for key in found if self.expires.get(key, late) < late}

    def delete_wrong(self):
        while wrong := self.wrong():
            with self.lock:
                self.client.delete_multi(wrong)

    def missing(self):
        """The keys that were never touched, and yet are not in the cache."""
        with self.lock:
            return set(KEYS) - set(self.busy) - set(self.client.get_multi(KEYS))

    def _renew(self, key):
        self.writes += 1
        self.true[key] = b"%d" % (self.writes * 1000)

    def _store(self, key):
        assert self.client.set(key, self.true[key], self.chance.choice([0, 3600]))
        self.expires.pop(key, None)

    def _read(self, key):
        if self.client.get(key) is None:
            self._store(key)

    def _set(self, key):
        self._renew(key)
        self._store(key)

    def _delete(self, key):
        self._renew(key)
        self.client.delete(key)

    def _extend(self, key):
        if key.startswith("count"):
            self.true[key] = b"%d" % (int(self.true[key]) + 1)
            with contextlib.suppress(require_module("pylibmc").NotFound):
                self.client.incr(key)
        else:
            self.true[key] += b"0"
            self.client.append(key, b"0")

    def _cas(self, key):
        self.true[key] = b"%d" % (int(self.true[key]) + 7)
        found = self.client.gets(key)
        # pylibmc returns the CAS value, and python-memcached keeps it.
        value, *cas = found if isinstance(found, tuple) else [found]
        stored = False
        if value is not None:
            with contextlib.suppress(require_module("pylibmc").NotFound):
                stored = self.client.cas(key, b"%d" % (int(value) + 7), *cas)
        if not stored:
            self.client.delete(key)
        self.expires.pop(key, None)

    def _expire(self, key):
        if key not in self.expires and self.client.touch(key, 1):
            self.expires[key] = time.monotonic() + 1
