"""Keeping a cluster in step with its discovery endpoint.

The thread is Python's own, so that it can be stopped at exit and started again after a fork.
"""

from __future__ import annotations

import atexit
import copy
import logging
import os
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from ._access import TIMEOUT, Connect, Tls, access
from ._discovery import Discovery, DiscoveryError, RingName, ask
from ._forking import changing
from ._native import Cluster, Endpoint, poll_pause

if TYPE_CHECKING:
    from ._reports import Diff

_SECONDS_FOR_CALLBACKS_AT_EXIT = 1.0

_log = logging.getLogger("shardhash")
_running: set[Watcher] = set()


class Applied(NamedTuple):
    """A version, and a copy of the cluster that it led to."""

    discovery: Discovery
    cluster: Cluster


class Watcher:
    """A running `watch`, and a context manager that stops it."""

    def __init__(
        self,
        endpoint: Endpoint,
        cluster: Cluster,
        interval: float,
        ring_name: RingName,
        on_change: Callable[[Discovery, Diff], object] | None,
        on_error: Callable[[DiscoveryError], object] | None,
    ) -> None:
        self._endpoint, self._cluster = endpoint, cluster
        self._interval, self._ring_name = interval, ring_name
        self._on_change, self._on_error = on_change, on_error
        self._last_error: DiscoveryError | None = None
        self._applied: Applied
        self._apply(ask(endpoint))
        with changing:
            self._stopped = threading.Event()
            self._start()
            _running.add(self)

    @property
    def cluster(self) -> Cluster:
        """The cluster that is kept in step."""
        return self._cluster

    @property
    def discovery(self) -> Discovery:
        """The version that was last put in the cluster."""
        return self._applied.discovery

    @property
    def last_error(self) -> DiscoveryError | None:
        """Why the latest poll failed, if it did."""
        return self._last_error

    def stop(self) -> None:
        """Gives up any poll under way, and waits for a running callback unless called from it."""
        self._stop(None)

    def __enter__(self) -> Watcher:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _stop(self, patience: float | None) -> None:
        _running.discard(self)
        # After a fork there may be no thread to stop, and the event's lock may be held for good.
        if self._thread.is_alive():
            self._stopped.set()
            if self._thread is not threading.current_thread():
                self._thread.join(patience)

    def _start(self) -> None:
        self._thread = threading.Thread(target=self._run, name="shardhash-watch", daemon=True)
        self._thread.start()

    def _resume_in_child(self) -> None:
        self._stopped = threading.Event()
        # A callback that forks takes its thread along.
        if self._thread is not threading.current_thread():
            self._start()

    def _run(self) -> None:
        while not self._stopped.wait(poll_pause(self._interval)):
            try:
                self._poll()
            except BaseException:  # Even sys.exit() in a callback must not end the watch unseen.
                _log.exception("%s: a callback raised; still watching", self._endpoint)

    def _poll(self) -> None:
        try:
            found = ask(self._endpoint, self._stopped.is_set)
            if self._stopped.is_set():
                return
            diff = self._apply(found) if found.version > self.discovery.version else None
        except DiscoveryError as error:
            if not self._stopped.is_set():
                self._report(error)
            return
        self._last_error = None
        if diff is not None and self._on_change is not None:
            self._on_change(found, diff)

    def _report(self, error: DiscoveryError) -> None:
        self._last_error = error
        if self._on_error is None:
            _log.warning("%s; keeping version %d", error, self.discovery.version)
        else:
            self._on_error(error)

    def _apply(self, found: Discovery) -> Diff:
        with changing:
            old = copy.copy(self._cluster)
            try:
                self._cluster.set_servers(found.servers(old.client, self._ring_name))
            except ValueError as error:
                message = f"{self._endpoint}: version {found.version} can't be used: {error}"
                raise DiscoveryError(message) from error
            new = copy.copy(self._cluster)
            diff = old.diff(new)
            self._applied = Applied(found, new)
            return diff


def watch(
    endpoint: str,
    cluster: Cluster,
    *,
    interval: float = 60.0,
    ring_name: RingName = "host",
    on_change: Callable[[Discovery, Diff], object] | None = None,
    on_error: Callable[[DiscoveryError], object] | None = None,
    connect: Connect | None = None,
    tls: bool | Tls = False,
    timeout: float = TIMEOUT,
    username: str | None = None,
    password: str | bytes | None = None,
) -> Watcher:
    """Gives `cluster` the endpoint's nodes now, and from a thread whenever their version rises.

    Raises DiscoveryError if the first poll fails. Later polls come every `interval` seconds, give
    or take a tenth. One that brings a newer version calls `on_change(discovery, diff)`. One that
    fails leaves the cluster as it is and calls `on_error(error)`, or else logs to "shardhash".
    A forked child goes on watching. The other keywords are as for `discover`.

    The cluster brings the client and its settings. Here `endpoint` lists three nodes:

    >>> with watch(endpoint, Cluster(["127.0.0.1"], {"ketama": True})) as watcher:
    ...     len(watcher.cluster.servers)
    3
    """
    if not isinstance(cluster, Cluster):
        raise TypeError(f"cluster: got {cluster!r}; give a shardhash.Cluster")
    for name, callback in [("on_change", on_change), ("on_error", on_error)]:
        if not (callback is None or callable(callback)):
            raise TypeError(f"{name}: got {callback!r}; give a function, or None")
    # Bad values are refused before anything is dialled.
    poll_pause(interval)
    Discovery(0, ()).servers(cluster.client, ring_name)
    asked = Endpoint(endpoint, access(connect, tls, timeout, username, password))
    return Watcher(asked, cluster, interval, ring_name, on_change, on_error)


@atexit.register
def _stop_all() -> None:
    deadline = time.monotonic() + _SECONDS_FOR_CALLBACKS_AT_EXIT
    for watcher in list(_running):
        watcher._stop(max(deadline - time.monotonic(), 0))


def _resume_all() -> None:
    for watcher in list(_running):
        watcher._resume_in_child()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_resume_all)
