"""pylibmc's calls in a resize, over an attached client for each side."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import pylibmc  # type: ignore[import-untyped, unused-ignore]

from . import _protocol
from ._protocol import Call, Outcome, Planner, Reply, Step
from ._sides import Sides

_ABSENT = object()
_base: Any = pylibmc.Client


@functools.cache
def request(name: str) -> Callable[..., Any]:
    """One of pylibmc's calls, for a stage that uses both sides. It takes those in place of self."""
    if name in _MANY:
        return _MANY[name]
    method = getattr(_base, name)

    def planned(sides: Sides[Any], /, *arguments: Any, **keywords: Any) -> Any:
        key = arguments[0] if arguments else keywords.get("key", "")
        call = _run(
            sides, _protocol.PLANS[name], key, lambda side: method(side, *arguments, **keywords)
        )
        return call.reply.result() if call.replier else False

    moving: Callable[..., Any] = _ONE.get(name, planned)

    def one(sides: Sides[Any], /, *arguments: Any, **keywords: Any) -> Any:
        if sides.resize._moves(arguments[0] if arguments else keywords.get("key", "")):
            return moving(sides, *arguments, **keywords)
        return method(sides.own, *arguments, **keywords)

    return one


def _run(sides: Sides[Any], planner: Planner, key: Any, send: Callable[[Any], Any]) -> Call:
    """`send` makes the caller's own request of a side. It returns False if it finds no key."""

    def perform(step: Step) -> Reply:
        side = sides.other if step.is_to_other else sides.own
        side._handle.take_disconnect()
        try:
            if step.command == "send":
                value = send(side)
            else:
                value = _has(side, key) if step.command == "peek" else _base.delete(side, key)
        except pylibmc.NotFound as error:
            return Reply(Outcome.MISSED, error=error)
        # Some failures give False, as a key that is not there does.
        if value is False and (lost := side._handle.take_disconnect()):
            raise pylibmc.ConnectionError(f"lost the connection to {lost[0]}:{lost[1]}")
        return Reply(Outcome.MISSED if value is False else Outcome.DONE, value)

    return Call(planner, sides.reads_other).run(perform)


def _boxed(side: Any, key: Any) -> Any:
    """The value in a list, since it may itself be False."""
    value = _base.get(side, key, _ABSENT)
    return value is not _ABSENT and [value]


def _has(side: Any, key: Any) -> bool:
    """libmemcached's `exists` sends an `add`, which `shardhash resize` would take for a write."""
    try:
        return bool(_boxed(side, key))
    except pylibmc.Error:
        raise
    except Exception:
        # It is there, though it can't be deserialized.
        return True


def _exists(sides: Sides[Any], key: Any, /) -> Any:
    return _run(sides, _protocol.read, key, lambda side: _has(side, key)).reply.result()


def _get(sides: Sides[Any], key: Any, default: Any = None, /) -> Any:
    found = _run(sides, _protocol.read, key, lambda side: _boxed(side, key)).reply.result()
    return found[0] if found else default


def _gets(sides: Sides[Any], key: Any, /) -> Any:
    def send(side: Any) -> Any:
        value, token = _base.gets(side, key)
        return token is not None and (value, sides.marked(token, side))

    return _run(sides, _protocol.read, key, send).reply.result() or (None, None)


def _cas(sides: Sides[Any], key: Any, val: Any, cas: int, time: int = 0) -> Any:
    planner, token = _protocol.cas(cas, sides.own_is_new, sides.reads_other)
    call = _run(sides, planner, key, lambda side: _base.cas(side, key, val, token, time))
    return call.reply.result()


def _get_multi(sides: Sides[Any], keys: Any, key_prefix: Any = "") -> Any:
    found = _base.get_multi(sides.own, keys, key_prefix)
    if len(found) < len(keys):
        missed = [key for key in keys if key not in found] if found else keys
        if missed := sides.resize._moving(missed, key_prefix):
            to_read, to_drop = _protocol.after_misses(missed, sides.reads_other)
            with contextlib.suppress(pylibmc.Error):
                for key in to_drop:
                    _base.delete(sides.other, _prefixed(key_prefix, key))
            found |= _base.get_multi(sides.other, to_read, key_prefix)
    return found


def _prefixed(prefix: Any, key: Any) -> bytes:
    return b"".join(each.encode() if isinstance(each, str) else each for each in (prefix, key))


def _store_multi(method: Any, planner: Planner) -> Callable[..., Any]:
    def store_multi(
        sides: Sides[Any], keys: Any, time: int = 0, key_prefix: Any = "", *more: Any, **named: Any
    ) -> Any:
        def send(side: Any, values: Any) -> Any:
            return method(side, values, time, key_prefix, *more, **named)

        def is_stored(key: Any) -> bool:
            whole, value = _prefixed(key_prefix, key), {key: keys[key]}
            call = _run(sides, planner, whole, lambda side: not send(side, value))
            return bool(call.reply.result())

        if not (moving := dict.fromkeys(sides.resize._moving(keys, key_prefix))):
            return send(sides.own, keys)
        staying = {key: value for key, value in keys.items() if key not in moving}
        return send(sides.own, staying) + [key for key in moving if not is_stored(key)]

    return store_multi


def _each(sides: Sides[Any], name: str, keys: Any, prefix: Any, *more: Any) -> list[Any]:
    """pylibmc sends these one by one too. Each key is tried, and the worst error comes last."""
    results: list[Any] = []
    errors: list[Exception] = []
    send = request(name)
    for key in keys:
        try:
            results.append(send(sides, _prefixed(prefix, key), *more))
        except pylibmc.Error as error:
            errors.append(error)
    if errors:
        raise min(errors, key=lambda error: isinstance(error, pylibmc.NotFound))
    return results


def _delete_multi(sides: Sides[Any], keys: Any, key_prefix: Any = "") -> Any:
    if isinstance(keys, dict) or not sides.resize._moving(keys := list(keys), key_prefix):
        return _base.delete_multi(sides.own, keys, key_prefix)
    return all(_each(sides, "delete", keys, key_prefix))


def _incr_multi(sides: Sides[Any], keys: Any, key_prefix: Any = "", delta: int = 1) -> None:
    if sides.resize._moving(keys := list(keys), key_prefix):
        _each(sides, "incr", keys, key_prefix, delta)
    else:
        _base.incr_multi(sides.own, keys, key_prefix, delta)


def _flush_all(sides: Sides[Any], *arguments: Any, **keywords: Any) -> Any:
    call = _run(sides, _protocol.delete, "", lambda s: _base.flush_all(s, *arguments, **keywords))
    return call.reply.result()


def _get_stats(sides: Sides[Any], *arguments: Any) -> Any:
    # A name ends with the server's index, which the two sides may not share.
    servers: dict[bytes, Any] = {}
    for side in sides.used:
        for name, stats in _base.get_stats(side, *arguments):
            servers.setdefault(name.rpartition(b" (")[0], (name, stats))
    return list(servers.values())


def _disconnect_all(sides: Sides[Any]) -> None:
    for side in sides.used:
        _base.disconnect_all(side)


_ONE = dict[str, Callable[..., Any]](get=_get, gets=_gets, cas=_cas, exists=_exists)
_MANY = dict[str, Callable[..., Any]](
    get_multi=_get_multi,
    set_multi=_store_multi(_base.set_multi, _protocol.store),
    add_multi=_store_multi(_base.add_multi, _protocol.add),
    delete_multi=_delete_multi,
    incr_multi=_incr_multi,
    flush_all=_flush_all,
    get_stats=_get_stats,
    disconnect_all=_disconnect_all,
)
