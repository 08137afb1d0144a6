import contextlib

import pytest

from shardhash import Cluster, Resize
from shardhash.contrib import _protocol
from tests.live.moving import put, value
from tests.resize.hosts import ADAPTERS
from tests.support import require_module

RING = {"ketama_weighted": True}


class Growth:
    """Two servers become three. The real pylibmc says where each key is before and after."""

    def __init__(self, memcached):
        self.servers = [memcached() for _ in range(3)]
        lists = [[server.spec for server in self.servers[:count]] for count in (2, 3)]
        self.old, self.new = (Cluster(servers, RING) for servers in lists)
        self._real = [require_module("pylibmc").Client(servers, RING) for servers in lists]
        keys = [f"key:{number}" for number in range(600)]
        self.moving = [key for key in keys if len(set(self.places(key))) == 2]
        self.staying = [key for key in keys if key not in self.moving]

    def at(self, stage):
        return Resize(self.old, self.new, stage)

    def places(self, key, stage="old"):
        """The key's own server at that stage, and its other one."""
        places = [self.servers[client.hash(key)] for client in self._real]
        return places[::-1] if stage.endswith("new") else places

    def plant(self, key, stage, own, other):
        for server, planted in zip(self.places(key, stage), (own, other), strict=True):
            if planted is not None:
                put(server, key, planted)

    def held(self, key, stage):
        return tuple(value(server, key) for server in self.places(key, stage))


@pytest.fixture
def growth(memcached):
    return Growth(memcached)


@pytest.fixture(params=ADAPTERS)
def adapter(request):
    return request.param


@pytest.fixture
def host(adapter):
    """Makes a client of the adapter, which is closed with the test."""
    with contextlib.ExitStack() as made:
        yield lambda placing: made.enter_context(contextlib.closing(ADAPTERS[adapter](placing)))


@pytest.fixture
def no_hand_over(monkeypatch):
    monkeypatch.setattr(_protocol, "hands_over", lambda: False)
