"""The public surface as facts, one a line, which a release records and later ones must keep.

A fact says one small thing, so that an addition brings new facts and changes none. The exception
is `X requires Y`: a new one about a released X breaks its callers.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

from . import c, flags, json_fields, python, targets

RELEASED = Path(__file__).with_name("released")

# Each takes the root of a built checkout.
FACES: dict[str, Callable[[Path], Iterator[str]]] = {
    "c": c.facts,
    "flags": flags.facts,
    "json": json_fields.facts,
    "python": lambda _: python.facts(),
    "targets": targets.facts,
}


def released(face: str) -> set[str]:
    """The recorded facts of one face."""
    return set((RELEASED / f"{face}.txt").read_text().splitlines())


def breaks(old: set[str], new: set[str]) -> list[str]:
    """What a user of the `old` surface would trip over in the `new` one."""
    subjects = {fact.split()[0] for fact in old}
    lost = [f"no longer true: {fact}" for fact in old - new if " requires " not in fact]
    demands = [fact for fact in new - old if " requires " in fact and fact.split()[0] in subjects]
    return sorted(lost + [f"new, so give it a default: {fact}" for fact in demands])
