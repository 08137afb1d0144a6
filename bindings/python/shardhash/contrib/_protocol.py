"""The protocol of a resize, for one key that moves. It does no I/O. docs/resize.md explains it.

Each kind of call is a plan: a generator that yields steps, and is sent each step's outcome.
"""

import enum
import random
from collections.abc import Callable, Generator, Iterable
from typing import Any, NamedTuple, TypeVar

from .._native import Resize

_Key = TypeVar("_Key")


class Step(enum.Enum):
    """A command, and whether it goes to the key's other server in place of its own."""

    SEND_OWN = "send", False
    SEND_OTHER = "send", True
    DELETE_OWN = "delete", False
    DELETE_OTHER = "delete", True
    # A delete whose failure the caller doesn't hear of, since it has written nothing.
    DROP_OTHER = "drop", True
    PEEK_OTHER = "peek", True

    def __init__(self, command: str, is_to_other: bool) -> None:
        self.command, self.is_to_other = command, is_to_other


class Outcome(enum.Enum):
    DONE = enum.auto()
    MISSED = enum.auto()
    FAILED = enum.auto()


class Reply(NamedTuple):
    """What the library returned for a step, or raised."""

    outcome: Outcome
    value: Any = None
    error: BaseException | None = None

    @property
    def is_interrupt(self) -> bool:
        return not isinstance(self.error, Exception | None)

    def result(self) -> Any:
        if self.error is not None:
            raise self.error
        return self.value


Plan = Generator[Step, Outcome, None]
# It takes whether the stage reads the other server.
Planner = Callable[[bool], Plan]

_chance = random.SystemRandom()


def hands_over() -> bool:
    """Whether this read gives the key up, so that the application fills its own server."""
    return _chance.randrange(Resize._HAND_OVER_ONE_IN) == 0


def read(reads_other: bool) -> Plan:
    """No value is copied, since the copy could land after a delete.

    A key that has missed must not come back: the caller may conclude that it needs no update.
    """
    if (yield Step.SEND_OWN) is Outcome.MISSED:
        yield Step.SEND_OTHER if reads_other and not hands_over() else Step.DROP_OTHER


def store(reads_other: bool) -> Plan:
    """With the delete first, two hosts could each leave a value of their own."""
    yield Step.SEND_OWN
    yield Step.DELETE_OTHER


def store_on_other(reads_other: bool) -> Plan:
    """A `cas` whose token came from the other server."""
    yield Step.SEND_OTHER
    yield Step.DELETE_OWN


def add(reads_other: bool) -> Plan:
    """It must not succeed for a key that a read would find."""
    if not reads_other or (yield Step.PEEK_OTHER) is Outcome.MISSED:
        yield from store(reads_other)


def update(reads_other: bool) -> Plan:
    """For the calls that need the key to be there."""
    if (yield Step.SEND_OWN) is Outcome.MISSED and reads_other:
        yield from store_on_other(reads_other)
    else:
        yield Step.DELETE_OTHER


def touch(reads_other: bool) -> Plan:
    """It brings no value, so the other server can keep one that the own has too."""
    is_lost = (yield Step.SEND_OWN) is Outcome.MISSED and not reads_other
    yield Step.DELETE_OTHER if is_lost else Step.SEND_OTHER


def delete(reads_other: bool) -> Plan:
    yield Step.SEND_OWN
    yield Step.SEND_OTHER


# By every name that a library has for a call.
PLANS: dict[str, Planner] = {
    **dict.fromkeys(["get", "gets", "exists"], read),
    **dict.fromkeys(["set", "cas"], store),
    "add": add,
    **dict.fromkeys(["incr", "increment", "decr", "decrement"], update),
    **dict.fromkeys(["append", "prepend", "replace"], update),
    **dict.fromkeys(["touch", "gat", "gats"], touch),
    **dict.fromkeys(["delete", "flush_all"], delete),
}


class Call:
    """One plan as it runs. Take `step` and `answer` it, until it is None."""

    def __init__(self, planner: Planner, reads_other: bool) -> None:
        self._plan, self._reads_other = planner(reads_other), reads_other
        self.step: Step | None = next(self._plan)
        # What the caller gets, and the step that gave it. An `add` that was not sent has missed.
        self.reply = Reply(Outcome.MISSED)
        self.replier: Step | None = None

    def answer(self, reply: Reply) -> None:
        step, so_far = self.step, self.reply.outcome
        is_heard = so_far is not Outcome.FAILED and step is not Step.DROP_OTHER
        is_failure = reply.outcome is Outcome.FAILED and (is_heard or reply.is_interrupt)
        is_fallback = step is Step.SEND_OTHER and self._reads_other and so_far is Outcome.MISSED
        if step is Step.SEND_OWN or is_failure or is_fallback:
            self.reply, self.replier = reply, step
        try:
            self.step = self._plan.send(reply.outcome)
        except StopIteration:
            self.step = None

    def run(self, perform: Callable[[Step], Reply]) -> "Call":
        while self.step is not None:
            self.answer(attempt(perform, self.step))
        return self


def attempt(perform: Callable[..., Reply], *arguments: Any) -> Reply:
    """Keeps any error for later. Not even an interrupt stops a delete from following a write."""
    try:
        return perform(*arguments)
    except BaseException as error:
        return Reply(Outcome.FAILED, error=error)


def after_misses(keys: Iterable[_Key], reads_other: bool) -> tuple[list[_Key], list[_Key]]:
    """For a batch that missed these keys: those to read on the other side, and those to drop."""
    steps: dict[Step | None, list[_Key]] = {Step.SEND_OTHER: [], Step.DROP_OTHER: []}
    for key in keys:
        call = Call(read, reads_other)
        call.answer(Reply(Outcome.MISSED))
        steps[call.step].append(key)
    return steps[Step.SEND_OTHER], steps[Step.DROP_OTHER]


# Each server counts its CAS values by itself, so one's token can fit another's value by chance.
# Where a token can come from either, it is marked with its side: old, then new.
_SIDE_MARKS = (1 << 61, 1 << 62)


def marked_token(token: int, is_from_new: bool) -> int:
    return token | _SIDE_MARKS[is_from_new]


def cas(token: int, own_is_new: bool, reads_other: bool) -> tuple[Planner, int]:
    """The plan for a `cas`, and the token to send. One that keeps its mark fits no value."""
    if token & (mark := _SIDE_MARKS[not own_is_new]) and reads_other:
        return store_on_other, token & ~mark
    return store, token & ~_SIDE_MARKS[own_is_new]
