"""pymemcache's calls in a resize, over a `HashClient` for each side."""

import contextlib
import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pymemcache import Client, MemcacheError  # type: ignore[import-untyped, unused-ignore]

from . import _protocol
from ._protocol import Call, Outcome, Reply, Step
from ._routing import connection_of
from ._sides import Sides

Arguments = tuple[Any, ...]
Keywords = dict[str, Any]

_ABSENT, _FAILED = object(), object()


def retire(sides: Sides[Any]) -> None:
    # Another thread may be using a pool, whose sockets close once it lets go.
    if not sides.own.use_pooling:
        for side in sides.used:
            side.close()


def moves(sides: Sides[Any], key: Any) -> bool:
    if isinstance(key, str):
        return sides.resize._moves_text(key)
    if isinstance(key, tuple):
        raise TypeError(f"key: got {key!r}; in a resize, give a str or bytes")
    if not isinstance(key, bytes):
        return False
    # How a key of bytes is placed depends on the kind of cluster, which the hashers know.
    own, other = sides.own, sides.other
    is_renamed: bool = own.key_prefix != other.key_prefix
    return is_renamed or own.hasher.get_node(key) != other.hasher.get_node(key)


def _moving(sides: Sides[Any], keys: Iterable[Any]) -> list[Any]:
    if sides.resize._tells_text_from_bytes:
        return [key for key in keys if moves(sides, key)]
    return sides.resize._moving(keys)


@functools.cache
def _signature(command: str) -> inspect.Signature:
    return inspect.signature(getattr(Client, command))


def _answered(command: str, arguments: Arguments, keywords: Keywords) -> Keywords:
    """The arguments by name. Under `noreply`, a write could land after the delete that follows."""
    signature = _signature(command)
    _, *named = signature.bind(None, *arguments, **keywords).arguments.items()
    return dict(named) | ({"noreply": False} if "noreply" in signature.parameters else {})


def _send(side: Any, connection: Any, command: str, *arguments: Any, **keywords: Any) -> Any:
    """As `HashClient` sends it, but a failure that it doesn't raise can be told from a miss."""
    if connection is None:
        return _FAILED
    method = getattr(connection, command)
    return side._safely_run_func(connection, method, _FAILED, *arguments, **keywords)


def run(
    sides: Sides[Any], command: str, key: Any, failure: Any, more: Arguments, named: Keywords
) -> Any:
    """One call for a key that moves. `HashClient` returns `failure` where it doesn't raise."""
    named, planner = _answered(command, (key, *more), named), _protocol.PLANS[command]
    default = named.get("default")
    if command in ("get", "gat"):
        named["default"] = _ABSENT
    elif command == "cas" and (token := _number(named["cas"])) is not None:
        planner, named["cas"] = _protocol.cas(token, sides.own_is_new, sides.reads_other)

    def perform(step: Step) -> Reply:
        side = sides.other if step.is_to_other else sides.own
        connection = connection_of(side, key)
        if step.command in ("delete", "drop"):
            value = _send(side, connection, "delete", key, noreply=False)
        elif step.command == "peek":
            value = _send(side, connection, "get_many", [key]) or None
        else:
            value = _send(side, connection, command, **named)
        if value is _FAILED:
            return Reply(Outcome.FAILED, failure)
        match command if step.command == "send" else step.command:
            case "get" | "gat" if value is _ABSENT:
                return Reply(Outcome.MISSED, default)
            case "get" | "gat":
                return Reply(Outcome.DONE, value)
            case "gets" | "gats" if value[1] is named.get("cas_default"):
                return Reply(Outcome.MISSED, value)
            case "gets" | "gats":
                return Reply(Outcome.DONE, _marked(sides, side, value))
        return Reply(Outcome.MISSED if value is None or value is False else Outcome.DONE, value)

    call = Call(planner, sides.reads_other).run(perform)
    return call.reply.result() if call.replier else False


def _number(token: Any) -> int | None:
    """pymemcache itself says what is wrong with a token that is no number."""
    try:
        return int(token)
    except (TypeError, ValueError):
        return None


def _marked(sides: Sides[Any], side: Any, found: tuple[Any, bytes]) -> tuple[Any, bytes]:
    return found[0], b"%d" % sides.marked(int(found[1]), side)


def _delete_many(side: Any, keys: Iterable[Any]) -> list[Any]:
    """Returns the keys whose server failed without raising."""
    batches: dict[Any, list[Any]] = {}
    for key in keys:
        batches.setdefault(connection_of(side, key), []).append(key)
    results = _all(
        functools.partial(_send, side, connection, "delete_many", batch, noreply=False)
        for connection, batch in batches.items()
    )
    failed = (
        batch for batch, result in zip(batches.values(), results, strict=True) if result is _FAILED
    )
    return [key for batch in failed for key in batch]


def _all(steps: Iterable[Callable[[], Any]]) -> list[Any]:
    """Takes every step, and only then raises an interrupt, or else the first error."""
    replies = [_protocol.attempt(lambda work: Reply(Outcome.DONE, work()), step) for step in steps]
    for reply in sorted(replies, key=lambda reply: not reply.is_interrupt):
        reply.result()
    return [reply.value for reply in replies]


def get_many(sides: Sides[Any], keys: Any, gets: bool, more: Arguments, named: Keywords) -> Any:
    if not sides.uses_other:
        return sides.own.get_many(keys, gets, *more, **named)

    def ask(side: Any, wanted: list[Any]) -> Any:
        found = side.get_many(wanted, gets, *more, **named)
        if gets:
            found |= {key: _marked(sides, side, found[key]) for key in _moving(sides, found)}
        return found

    found = ask(sides.own, keys := list(keys))
    if missed := _moving(sides, [key for key in keys if key not in found]):
        to_read, to_drop = _protocol.after_misses(missed, sides.reads_other)
        with contextlib.suppress(OSError, MemcacheError):
            _delete_many(sides.other, to_drop)
        found |= ask(sides.other, to_read)
    return found


def set_many(sides: Sides[Any], values: Mapping[Any, Any], more: Arguments, named: Keywords) -> Any:
    """The two steps of `_protocol.store`, each for the whole batch."""
    if not (moving := sides.uses_other and _moving(sides, values)):
        return sides.own.set_many(values, *more, **named)
    write = functools.partial(sides.own.set_many, **_answered("set_many", (values, *more), named))
    unwritten, undeleted = _all([write, lambda: _delete_many(sides.other, moving)])
    return list(dict.fromkeys([*unwritten, *undeleted]))


def flush_all(sides: Sides[Any], more: Arguments, named: Keywords) -> None:
    if sides.uses_other:
        more, named = (), _answered("flush_all", more, named)
    _all(functools.partial(side.flush_all, *more, **named) for side in sides.used)
