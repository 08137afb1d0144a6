"""Whatever was released is still there. Adding to the surface needs no edit here."""

import pytest

from tests.support import ROOT, command_path
from tests.surface import FACES, breaks, released
from tests.surface.python import of_object


@pytest.mark.parametrize("face", FACES)
def test_nothing_released_is_removed_or_changed(face):
    command_path()
    assert released(face)
    assert breaks(released(face), set(FACES[face](ROOT))) == []


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        (lambda a, b=1, c=2, *, d=3: None, False),
        (lambda a=0, b=1: None, False),
        (lambda a: None, True),
        (lambda a, b: None, True),
        (lambda a, b=2: None, True),
        (lambda a, c=1: None, True),
        (lambda a, c=2, b=1: None, True),
        (lambda a, *, b=1: None, True),
        (lambda a, b=1, *, c: None, True),
    ],
)
def test_only_a_change_that_breaks_a_caller_counts(later, is_break):
    old, new = (set(of_object("f", function)) for function in (lambda a, b=1: None, later))
    assert bool(breaks(old, new)) == is_break
