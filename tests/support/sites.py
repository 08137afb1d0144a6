"""A Django cache on running servers, and what those servers print of its keys."""

import json

from .homes import homes
from .peers import require_module


class Site:
    """Stores `keys` with a real Django cache. `homes` gives the server that then has each."""

    def __init__(self, servers, keys, prefix="shop", backend="PyLibMCCache"):
        backends = require_module("django.core.cache.backends.memcached")
        self.servers, self.specs = servers, [server.spec for server in servers]
        self.settings = {"BACKEND": backend, "KEY_PREFIX": prefix}
        self.cache = getattr(backends, backend)(self.specs, self.settings)
        self.stored = {key: self.cache.make_key(key) for key in keys}
        hosts = homes(
            servers,
            lambda: self.cache.set_many(dict.fromkeys(keys, 1), None),
            [*self.stored.values()],
        )
        spec_of = {server.host: server.spec for server in servers}
        self.homes = {key: spec_of[hosts[stored]] for key, stored in self.stored.items()}

    def file(self, folder):
        """The path of a cluster file that describes it."""
        path = folder / f"{self.settings['KEY_PREFIX']}.json"
        fields = {"client": "django", "servers": self.specs, "behaviors": self.settings}
        path.write_text(json.dumps(fields))
        return path


def answer(server, request, last=b"END\r\n"):
    """All that a server answers to `request`, up to its `last` line."""
    with server.connect() as connection, connection.makefile("rb") as lines:
        connection.sendall(request + b"\r\n")
        answered = b""
        while not answered.endswith(last):
            line = lines.readline()
            assert line and not line.startswith((b"ERROR", b"BUSY")), line
            answered += line
        return answered
