"""The core's imports point one way, as docs/architecture.md says."""

import re

import pytest

from tests.support import ROOT

LEVELS = [["hash"], ["placement"], ["client"], ["cluster"], ["config", "live"], ["ffi", "cli"]]
LEVEL = {layer: level for level, layers in enumerate(LEVELS) for layer in layers}
TOKEN = re.compile(r"\w+|::|[{},]")


def code(path):
    return re.sub(r"^\s*//.*", "", path.read_text(), flags=re.M)


def first_names(text, root):
    """What comes right after each `root::`: `a` and `c` for `root::{a::{b}, c}`."""
    for rest in re.findall(rf"\b{root}::(?=([^;]*))", text):
        depth, previous = 0, "{"
        for token in TOKEN.findall(rest):
            depth += (token == "{") - (token == "}")
            if depth <= 1 and previous in "{," and token not in "{}":
                yield token
            if depth == 0:
                break
            previous = token


def test_first_names():
    text = "use crate::{a::{b, c}, D}; let x = crate::e::f(g, crate::H);"
    assert list(first_names(text, "crate")) == ["a", "D", "e", "H"]


@pytest.mark.parametrize("layer", LEVEL)
def test_a_layer_imports_only_from_those_below_it(layer):
    lib = code(ROOT / "src/lib.rs")
    homes = {name: home for home in LEVEL for name in [home, *first_names(lib, home)]}
    files = sorted((ROOT / "src" / layer).rglob("*.rs"))
    assert files and homes["Cluster"] == "cluster"
    wrong = [
        f"{path.relative_to(ROOT)} uses crate::{name}"
        for path in files
        for name in first_names(code(path), "crate")
        if homes.get(name, layer) != layer and LEVEL[homes[name]] >= LEVEL[layer]
    ]
    assert not wrong
