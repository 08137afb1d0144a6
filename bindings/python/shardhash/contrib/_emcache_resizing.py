"""An emcache client in a resize, over one of emcache's own for each side."""

import asyncio
import collections
import dataclasses
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Sequence
from typing import Any, cast

import emcache

from .._native import Resize
from . import _protocol
from ._protocol import Call, Outcome, Planner, Reply, Step
from ._resize_file import Source
from ._sides import Sides, log_refusal

Request = Callable[..., Coroutine[Any, Any, Any]]
Make = Callable[[Resize], Awaitable[Sides[Any]]]

_READS = ("get", "gets", "gat", "gats")
_NO_ITEM = Reply(Outcome.MISSED)
_MISSES = (emcache.NotFoundCommandError, emcache.NotStoredStorageCommandError)


class _Management:
    """emcache's `ClusterManagment`, for the servers of every side that is used."""

    def __init__(self, clients: Callable[[], list[Any]]) -> None:
        self._clients = clients

    @property
    def _parts(self) -> list[Any]:
        return [client.cluster_managment() for client in self._clients()]

    def _joined(self, name: str) -> list[Any]:
        return list(dict.fromkeys(node for part in self._parts for node in getattr(part, name)()))

    def nodes(self) -> list[Any]:
        return self._joined("nodes")

    def healthy_nodes(self) -> list[Any]:
        return self._joined("healthy_nodes")

    def unhealthy_nodes(self) -> list[Any]:
        return self._joined("unhealthy_nodes")

    def connection_pool_metrics(self) -> dict[Any, Any]:
        return dict(collections.ChainMap(*(part.connection_pool_metrics() for part in self._parts)))


def _moves(sides: Sides[Any], key: Any) -> bool:
    return sides.uses_other and isinstance(key, bytes) and sides.resize._moves_stored(key)


def _moving(sides: Sides[Any], keys: Iterable[bytes]) -> list[bytes]:
    return sides.resize._moving(keys, are_stored=True) if sides.uses_other else []


async def _perform(sides: Sides[Any], step: Step, key: bytes, send: Request) -> Reply:
    side = sides.other if step.is_to_other else sides.own
    try:
        if step.command == "send":
            return cast(Reply, await send(side))
        if step.command == "peek":
            return Reply(Outcome.DONE if await side.get(key) else Outcome.MISSED)
        return Reply(Outcome.DONE, await side.delete(key))
    except Exception as error:
        # A `cas` has no class of its own for a key that is not there.
        is_miss = isinstance(error, _MISSES) or "NOT_FOUND" in str(error)
        return Reply(Outcome.MISSED if is_miss else Outcome.FAILED, error=error)


async def _run(sides: Sides[Any], planner: Planner, key: bytes, send: Request) -> Reply:
    call = Call(planner, sides.reads_other)
    while (step := call.step) is not None:
        work = _perform(sides, step, key, send)
        # A delete goes on although its caller is cancelled. A write must not, or it could wait
        # for a connection until after a later one.
        is_delete = step.command == "delete" or planner is _protocol.delete
        try:
            call.answer(await (asyncio.shield(work) if is_delete else work))
        except asyncio.CancelledError as error:
            call.answer(Reply(Outcome.FAILED, error=error))
    unsent = Reply(Outcome.MISSED, error=emcache.NotStoredStorageCommandError())
    return call.reply if call.replier else unsent


def _marked(sides: Sides[Any], side: Any, item: Any) -> Any:
    return item if item.cas is None else dataclasses.replace(item, cas=sides.marked(item.cas, side))


def _one_key(name: str) -> Request:
    key_at = int(name in ("gat", "gats"))

    async def moving(sides: Sides[Any], key: bytes, /, *arguments: Any, **keywords: Any) -> Any:
        # Under `noreply`, a write could land after the delete that follows it.
        is_quiet, plan = keywords.pop("noreply", False), _protocol.PLANS[name]
        if name == "cas":
            keywords |= zip(("key", "value", "cas"), arguments, strict=False)
            plan, keywords["cas"] = _protocol.cas(
                keywords["cas"], sides.own_is_new, sides.reads_other
            )
            arguments = ()

        async def send(side: Any) -> Reply:
            value = await getattr(side, name)(*arguments, **keywords)
            if name not in _READS:
                return Reply(Outcome.DONE, value)
            return Reply(Outcome.DONE, _marked(sides, side, value)) if value else _NO_ITEM

        reply = await _run(sides, plan, key, send)
        return None if is_quiet and reply.outcome is not Outcome.FAILED else reply.result()

    async def request(self: "ResizingClient", /, *arguments: Any, **keywords: Any) -> Any:
        sides = self._sides if self._source.current() is self._seen else await self._switch()
        key = arguments[key_at] if len(arguments) > key_at else keywords.get("key")
        if _moves(sides, key):
            return await self._using(sides, moving(sides, cast(bytes, key), *arguments, **keywords))
        # As `_using` does, without the time that one more coroutine takes.
        sides.calls += 1
        try:
            return await getattr(sides.own, name)(*arguments, **keywords)
        finally:
            self._leave(sides)

    return request


async def _fetch(sides: Sides[Any], name: str, keys: Sequence[bytes], flags: bool) -> Any:
    async def ask(side: Any, wanted: Sequence[bytes]) -> Any:
        found = await getattr(side, name)(wanted, flags)
        if name == "gets_many":
            found |= {key: _marked(sides, side, found[key]) for key in _moving(sides, found)}
        return found

    found = await ask(sides.own, keys)
    if missed := _moving(sides, [key for key in keys if key not in found] if found else keys):
        to_read, to_drop = _protocol.after_misses(missed, sides.reads_other)
        await asyncio.gather(*map(sides.other.delete, to_drop), return_exceptions=True)
        found |= await ask(sides.other, to_read)
    return found


def _many_keys(name: str) -> Request:
    async def request(
        self: "ResizingClient", keys: Sequence[bytes], return_flags: bool = False
    ) -> Any:
        sides = await self._switch()
        return await self._using(sides, _fetch(sides, name, keys, return_flags))

    return request


def _touching_many(name: str) -> Request:
    async def request(
        self: "ResizingClient", exptime: int, keys: Sequence[bytes], return_flags: bool = False
    ) -> Any:
        sides = await self._switch()
        moving = dict.fromkeys(_moving(sides, keys))
        staying = [key for key in keys if key not in moving]
        batch = getattr(sides.own, f"{name}_many")(exptime, staying, return_flags)
        found = await self._using(sides, batch)
        items = await asyncio.gather(
            *(getattr(self, name)(exptime, key, return_flags) for key in moving)
        )
        return found | {key: item for key, item in zip(moving, items, strict=True) if item}

    return request


def _one_server(name: str) -> Request:
    async def request(
        self: "ResizingClient", memcached_host_address: Any, *arguments: Any, **keywords: Any
    ) -> Any:
        sides = await self._switch()
        method = getattr(_side_with(sides, memcached_host_address), name)
        return await self._using(sides, method(memcached_host_address, *arguments, **keywords))

    return request


def _side_with(sides: Sides[Any], address: Any) -> Any:
    """For a server that neither has, the own side, which says so."""
    having = (side for side in sides.used if address in side.cluster_managment().nodes())
    return next(having, sides.own)


async def _flush(sides: Sides[Any], delay: int) -> None:
    async def send(side: Any) -> Reply:
        for address in side.cluster_managment().nodes():
            await side.flush_all(address, delay)
        return Reply(Outcome.DONE)

    (await _run(sides, _protocol.delete, b"", send)).result()


class ResizingClient(emcache.Client):
    """An `emcache.Client` that follows the stages of a resize."""

    def __init__(self, source: Source, make: Make, sides: Sides[Any]) -> None:
        self._source, self._make, self._sides, self._seen = source, make, sides, sides.resize
        self._switching = asyncio.Lock()
        # Earlier stages' clients close once their calls have ended.
        self._earlier: list[Sides[Any]] = []
        self._closing: list[asyncio.Task[None]] = []

    async def _switch(self) -> Sides[Any]:
        if self._source.current() is self._seen:
            return self._sides
        async with self._switching:
            if (resize := self._source.current()) is not self._seen and not self.closed:
                try:
                    later = await self._make(resize)
                    self._earlier.append(self._sides)
                    self._sides = later
                except ValueError as error:
                    log_refusal(resize, error)
                self._seen = resize
                self._retire()
        return self._sides

    async def _using(self, sides: Sides[Any], work: Awaitable[Any]) -> Any:
        sides.calls += 1
        try:
            return await work
        finally:
            self._leave(sides)

    def _leave(self, sides: Sides[Any]) -> None:
        sides.calls -= 1
        if self._earlier:
            self._retire()

    def _retire(self) -> None:
        """No caller waits for this, since emcache can be slow to let go of a dead server."""
        unused = (side for sides in self._earlier if not sides.calls for side in sides.used)
        self._closing = [task for task in self._closing if not task.done()]
        self._closing += [asyncio.create_task(side.close()) for side in unused]
        self._earlier = [sides for sides in self._earlier if sides.calls]

    @property
    def closed(self) -> bool:
        return bool(self._sides.own.closed)

    async def close(self) -> None:
        open_sides = (side for sides in (self._sides, *self._earlier) for side in sides.used)
        await asyncio.gather(*self._closing, *(side.close() for side in open_sides))

    def cluster_managment(self) -> Any:
        return _Management(lambda: self._sides.used)

    async def flush_all(
        self, memcached_host_address: Any, delay: int = 0, *, noreply: bool = False
    ) -> None:
        """Where both sides are used it flushes every server, since any may hold this one's keys."""
        sides = await self._switch()
        if sides.uses_other and memcached_host_address in self.cluster_managment().nodes():
            await self._using(sides, _flush(sides, delay))
        else:
            flush = sides.own.flush_all(memcached_host_address, delay, noreply=noreply)
            await self._using(sides, flush)

    get, gets, gat, gats, touch = map(_one_key, ("get", "gets", "gat", "gats", "touch"))
    set, add, replace, cas, delete = map(_one_key, ("set", "add", "replace", "cas", "delete"))
    append, prepend = map(_one_key, ("append", "prepend"))
    increment, decrement = map(_one_key, ("increment", "decrement"))
    get_many, gets_many = map(_many_keys, ("get_many", "gets_many"))
    gat_many, gats_many = map(_touching_many, ("gat", "gats"))
    version, stats, verbosity, cache_memlimit = map(
        _one_server, ("version", "stats", "verbosity", "cache_memlimit")
    )
