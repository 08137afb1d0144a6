"""A `pylibmc.Client` that places keys as a `Cluster` says."""

import functools
from collections.abc import Callable, Collection, Mapping
from typing import Any

import _pylibmc  # type: ignore[import-not-found, unused-ignore]
import pylibmc  # type: ignore[import-untyped, unused-ignore]

from .._native import Attachment, Cluster, Server, unwrap_cluster
from . import _pylibmc_resizing
from ._ejection import Health, Policy
from ._libmemcached import Handle, checked_library
from ._pylibmc_sides import Resizing
from ._routing import check_cluster
from ._sides import Placing, source_of

__all__ = ["Client"]

# Those that bear on where a key goes, with what an attached handle has for them.
_PLACING: dict[str, Any] = {
    "hash": "default",
    "ketama_hash": 0,
    "ketama": 0,
    "ketama_weighted": 0,
    "distribution": "modula",
    "num_replicas": 0,
    "auto_eject": 0,
    "remove_failed": 0,
    "_sort_hosts": 0,
    "_hash_with_prefix_key": 0,
    "namespace": b"",
}
_REQUESTS = """get gets set add replace append prepend cas delete incr decr touch exists
    get_multi set_multi add_multi delete_multi incr_multi flush_all get_stats disconnect_all"""
# pylibmc 1.6.3 has no class for MEMCACHED_TIMEOUT.
_TIMED_OUT = "error 31 "


class Client(pylibmc.Client):  # type: ignore[misc, unused-ignore]
    """A `pylibmc.Client` with a cluster's servers, prefix and placement, whichever client's it is.

    The other arguments are pylibmc's. The cluster is copied, and clones and pools agree with it.
    A behavior that would undo the placement raises ValueError, as does a cluster that libmemcached
    can't follow. Raises RuntimeError with a build of pylibmc that has not been checked.

    A `Resize` can stand in place of the cluster. So can the path of a resize file or a cluster
    file, which the client then follows as it changes.

    Here pylibmc, with ketama_weighted, has filled the `servers`:

    >>> from shardhash import Cluster
    >>> from shardhash.contrib.pylibmc import Client
    >>> client = Client(Cluster(servers, {"ketama_weighted": True}), behaviors={"cas": True})
    >>> client.clone().get("user:1")
    'Ada'
    """

    # In a resize this client sends nothing itself, but has one for each side.
    _resizing: Resizing | None = None

    def __init__(
        self,
        cluster: Placing,
        behaviors: Mapping[str, Any] | None = None,
        binary: bool = False,
        username: str | None = None,
        password: str | None = None,
    ) -> None:
        if "_attachment" in vars(self):
            raise TypeError("the client is already initialised; make a new one")
        arguments = (dict(behaviors or {}), binary, username, password)
        if source := source_of(cluster):
            resizing = Resizing(self, Client, source, *arguments)
            self._attach(resizing.switch.sides().own._attachment.cluster(), None, *arguments)
            self._resize_by(resizing)
        else:
            self._attach(check_cluster(cluster), None, *arguments)

    def _attach(
        self,
        cluster: Cluster,
        dialled: list[Server] | None,
        behaviors: Mapping[str, Any],
        binary: bool,
        username: str | None,
        password: str | None,
    ) -> None:
        library = checked_library()
        attachment = Attachment(cluster, bool(binary))
        # Another thread may be changing the one that was given.
        cluster = attachment.cluster()
        beneath = unwrap_cluster(cluster)[0]
        settings = beneath.behaviors.copy()
        of_cluster = settings if beneath.client.startswith("pylibmc") else {}
        policy = Policy.of(beneath.client, {**settings, **behaviors} if of_cluster else settings)
        self._placing = {name: of_cluster.get(name, usual) for name, usual in _PLACING.items()}
        self._placing |= {"namespace": attachment.namespace, "num_replicas": attachment.replicas}

        # libmemcached's own pause after a failure must be over when an ejection is.
        given = {"retry_timeout": 0} if policy.seconds < 3 else {}
        given |= _chosen(of_cluster) | self._not_placing(behaviors)
        given |= {name: self._placing[name] for name in ("namespace", "num_replicas")}
        if not attachment.namespace:
            del given["namespace"]
        addresses = list(map(_address, dialled)) if dialled else attachment.addresses
        # pylibmc takes one kind for all, and libmemcached knows a socket among others by its path.
        is_unix = not any(port for _, port in addresses)
        kind = _pylibmc.server_type_unix if is_unix else _pylibmc.server_type_tcp
        super().__init__([(kind, *each) for each in addresses], given, binary, username, password)
        self.addresses = [str(server) for server in dialled or cluster.servers]
        self._attachment = attachment
        self._health: Health | None = Health(attachment, addresses, policy)
        self._handle = Handle(self, library)
        self._handle.steer(attachment)

    def _resize_by(self, resizing: Resizing) -> None:
        self._resizing = resizing
        # Not a method of the class, which would slow every other client's.
        self.__dict__["hash"] = resizing.hash

    def clone(self) -> "Client":
        """A client for another thread. It shares this one's placement, and its ejections."""
        other: Client = super().clone()
        other._attachment, other._health = self._attachment, self._health
        other._placing, other._handle = self._placing, Handle(other, self._handle._library)
        if self._resizing:
            other._resize_by(self._resizing.clone(other))
        return other

    def get_behaviors(self) -> dict[str, Any]:
        """pylibmc's behaviors. Those that place keys are the cluster's, if it is one of pylibmc."""
        client = self._resizing.switch.sides().own if self._resizing else self
        # pylibmc 1.6.3 has no name for a custom hash.
        reported = _pylibmc.client.get_behaviors(client)
        reported |= {name: value for name, value in client._placing.items() if name in reported}
        behaviors: dict[str, Any] = pylibmc.consts.BehaviorDict(self, reported)
        return behaviors

    def set_behaviors(self, behaviors: Mapping[str, Any]) -> None:
        """Sets behaviors. Raises ValueError, and sets none, if one would undo the placement."""
        if self._resizing:
            behaviors = self._resizing.set_behaviors(behaviors or {})
        super().set_behaviors(self._not_placing(behaviors or {}))

    behaviors = property(get_behaviors, set_behaviors)

    def _not_placing(self, behaviors: Mapping[str, Any]) -> dict[str, Any]:
        for name, value in behaviors.items():
            given = value.encode() if name == "namespace" and isinstance(value, str) else value
            if name in _PLACING and given != self._placing[name]:
                raise ValueError(
                    f"behavior {name}: {value!r} would undo the cluster's placement; leave it out, "
                    "or set it on the cluster and make a new client"
                )
        return {name: value for name, value in behaviors.items() if name not in _PLACING}


def _address(server: Server) -> tuple[str, int]:
    return server.host.strip("[]"), 0 if server.host.startswith("/") else server.port


@functools.cache
def _usual() -> dict[str, Any]:
    return Cluster(["127.0.0.1"]).behaviors.copy()


def _chosen(behaviors: Mapping[str, Any]) -> dict[str, Any]:
    """Those that a cluster of pylibmc was given and that place no key, such as its time-outs."""
    usual, known = _usual(), pylibmc.consts.all_behaviors
    changed = (name for name in behaviors if behaviors[name] != usual.get(name))
    return {name: behaviors[name] for name in changed if name in known and name not in _PLACING}


def _servers_of(client: Client, arguments: tuple[Any, ...], prefix: Any = None) -> set[int]:
    """The indexes that a call went to, as far as its first argument still shows them."""
    keys = arguments[0] if arguments else ()
    if isinstance(keys, str | bytes):
        return {client.hash(keys)}
    # A prefix can come by position too, and an iterator is used up by now.
    if prefix or any(isinstance(each, str | bytes) for each in arguments[1:]):
        return set()
    keys = keys if isinstance(keys, Collection) else ()
    return {client.hash(key) for key in keys if isinstance(key, str | bytes)}


def _watched(name: str, request: Callable[..., Any]) -> Callable[..., Any]:
    """`request`, sent as any resize says, or with its outcome reported to the client's health."""
    in_resize = _pylibmc_resizing.request(name)

    @functools.wraps(request)
    def watched(self: Client, /, *arguments: Any, **keywords: Any) -> Any:
        if self._resizing:
            sides = self._resizing.switch.sides()
            if sides.uses_other:
                return in_resize(sides, *arguments, **keywords)
            self = sides.own
        if (health := self._health) is None:
            return request(self, *arguments, **keywords)
        if health.ejected:
            health.end_ejections()
        try:
            result = request(self, *arguments, **keywords)
        except pylibmc.Error as error:
            if str(error).startswith(_TIMED_OUT):
                asked = _servers_of(self, arguments, keywords.get("key_prefix"))
                if len(asked) == 1:
                    health.note_timeout(*asked)
            raise
        finally:
            # Not every failure raises: `set_multi` returns the keys, and `delete` returns False.
            if disconnected := self._handle.take_disconnect():
                health.note_disconnect(disconnected)
        if health.failures and not disconnected:
            health.note_successes(_servers_of(self, arguments, keywords.get("key_prefix")))
        return result

    return watched


for _name in _REQUESTS.split():
    if _request := getattr(pylibmc.Client, _name, None):
        setattr(Client, _name, _watched(_name, _request))
