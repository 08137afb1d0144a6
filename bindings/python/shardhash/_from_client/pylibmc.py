"""Reading a `pylibmc.Client`.

It reports its hash and distribution, but not whether its ring is weighted, which hash built the
ring, or whether its servers were once sorted. Those are found by trying the calls that could have
led there.
"""

import itertools
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .._native import Attachment, Cluster
from .probing import best_fit
from .releases import named
from .shortening import shortest

_Behaviors = dict[str, Any]

# libmemcached connects to report these, unless they have been set.
_SOCKET_SIZES = {"_socket_send_size": 1, "_socket_recv_size": 1}

# Reported, but wrong to set: they stand for other behaviors, and setting them changes those.
_DERIVED = {"ketama", "ketama_weighted", "remove_failed"}

# A ring whose every index depends on the order of the servers and on the namespace.
_PLAIN_RING = {"hash": "md5", "distribution": "consistent ketama"}

# Debian's libmemcached aborts on a ring of more.
_MOST_RING_SERVERS = 100


def read(client: Any, namespace: str | bytes | None) -> Cluster:
    """The cluster that places keys as `client` does."""
    if resizing := getattr(client, "_resizing", None):
        client = resizing.switch.sides().own
    if isinstance(attachment := getattr(client, "_attachment", None), Attachment):
        if namespace not in (None, attachment.namespace, attachment.namespace.decode("latin-1")):
            raise ValueError(f"namespace: the client has {attachment.namespace!r}; leave it out")
        return attachment.cluster()
    # A subclass's own methods may need attributes that a clone lacks.
    base = sys.modules["pylibmc"].Client
    scratch = base.clone(client)
    base.set_behaviors(scratch, _SOCKET_SIZES)
    reported = base.get_behaviors(scratch)
    left_out = {*_DERIVED, *_SOCKET_SIZES}
    behaviors = {name: value for name, value in reported.items() if name not in left_out}
    if behaviors["distribution"] == "random":
        raise ValueError(
            'the "random" distribution ignores the key, so no key has a server; choose another'
        )
    # Only the binary protocol writes replicas.
    if client.binary or behaviors["num_replicas"]:
        behaviors["binary"] = bool(client.binary)
    if namespace is not None:
        behaviors["namespace"] = namespace

    for release in releases():
        starts = list(_starts(client.addresses, behaviors, release))
        if len(client.addresses) <= _MOST_RING_SERVERS:
            # Under modula, an index says nothing of which server has it. On a ring it does.
            base.set_behaviors(scratch, _PLAIN_RING)
            starts = [start for start in starts if best_fit([start.plain_ring()], scratch.hash)]
        candidates = itertools.chain.from_iterable(start.histories() for start in starts)
        if found := best_fit(candidates, client.hash):
            return shortest(found)
    raise ValueError(_why_nothing_fits(behaviors))


def releases() -> list[str]:
    """Our names for pylibmc on each line of libmemcached, the one that is loaded first."""
    native = sys.modules["_pylibmc"]
    loaded, other = "pylibmc", "pylibmc@1.6.3"
    is_old = native.libmemcached_version.startswith(("0.", "1.0."))
    if is_old:
        loaded, other = other, loaded
    # A release stands for the libmemcached in its wheel, but it can be built on the other line.
    if native.__version__.startswith(("1.4.", "1.5.", "1.6.")) == is_old:
        loaded = named(loaded, native.__version__)
    return [loaded, other]


@dataclass
class _Start:
    """A client's constructor arguments, and whether it sorted its servers for a while."""

    servers: list[Any]
    behaviors: _Behaviors
    release: str
    sorts: bool

    def make(self, **instead: Any) -> Cluster:
        behaviors = {**self.behaviors, "_sort_hosts": self.sorts, **instead}
        cluster = Cluster(self.servers, behaviors, client=self.release)
        if self.sorts and not self.behaviors["_sort_hosts"]:
            cluster.set_behaviors({"_sort_hosts": False})
        return cluster

    def plain_ring(self) -> Cluster:
        cluster = self.make()
        cluster.set_behaviors(_PLAIN_RING)
        return cluster

    def histories(self) -> Iterator[Cluster]:
        """One cluster for each ring that the client could have by now, the likeliest first."""
        key_hash = self.behaviors["hash"]
        if not self.make().behaviors["ketama"]:
            yield self.make()
            return
        rings = set()
        for ring_hash in dict.fromkeys([key_hash, *sys.modules["pylibmc.consts"].hashers]):
            for cluster in self._weightings(ring_hash):
                ring = "weighted" if cluster.behaviors["ketama_weighted"] else ring_hash
                if ring not in rings:
                    rings.add(ring)
                    if ring_hash != key_hash:
                        cluster.set_behaviors({"hash": key_hash})
                    yield cluster

    def _weightings(self, ring_hash: str) -> Iterator[Cluster]:
        """The ways in which a ring comes to be weighted or not."""
        yield self.make(hash=ring_hash)
        yield self.make(hash=ring_hash).clone()
        for earlier in ("consistent", "consistent weighted"):
            cluster = self.make(hash=ring_hash, distribution="modula")
            cluster.set_behaviors({"distribution": earlier})
            cluster.set_behaviors({"distribution": self.behaviors["distribution"]})
            yield cluster


def _starts(servers: list[Any], behaviors: _Behaviors, release: str) -> Iterator[_Start]:
    """A start for each order that the servers could be in."""
    as_reported = _Start(servers, behaviors, release, bool(behaviors["_sort_hosts"]))
    yield as_reported
    once_sorted = _Start(servers, behaviors, release, True)
    if once_sorted.make().servers != as_reported.make().servers:
        yield once_sorted


def _why_nothing_fits(behaviors: _Behaviors) -> str:
    if behaviors["_hash_with_prefix_key"]:
        return (
            "the client hashes its namespace, which it can't report; "
            "pass the one that it was given, as from_client(client, namespace=...)"
        )
    return (
        "no known settings place keys as this client does; it may have ejected a dead server, or "
        "its `addresses` may have been changed. Pass a new client, or give Cluster its arguments"
    )
