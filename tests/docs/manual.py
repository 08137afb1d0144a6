"""Reading the manual's pages, and the examples in them."""

import re
from dataclasses import dataclass

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)


@dataclass(frozen=True)
class Block:
    page: str
    line: int
    language: str
    text: str

    @property
    def where(self):
        return f"{self.page}:{self.line}"


def _blocks():
    for page in PAGES:
        text = page.read_text()
        for found in FENCE.finditer(text):
            line = text.count("\n", 0, found.start()) + 1
            yield Block(page.name, line, *found.groups())


BLOCKS = list(_blocks())


def each_block(*languages, but=None):
    """Runs a test on the `text` of every block in these languages that lacks the word `but`."""
    chosen = [b for b in BLOCKS if b.language in languages and but not in b.text.split()]
    assert chosen
    return pytest.mark.parametrize("text", [pytest.param(b.text, id=b.where) for b in chosen])


def commands(script):
    """A script's commands, without comments, and with continued lines joined."""
    lines = re.sub(r"\\\n\s*", "", script).splitlines()
    return [line.partition(" # ")[0].strip() for line in lines if line.strip()]
