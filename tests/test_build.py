"""What keeps builds short: few dependencies, one build of the crates, and tests side by side."""

import itertools
import re
import subprocess

import pytest

from tests.support import ROOT, require_program, run


def below_the_core(*selection):
    """The core and each crate that it depends on, with the features that cargo turns on."""
    tree = [require_program("cargo"), "tree", "--locked", "--edges=normal,build", "--prefix=none"]
    lines = run(*tree, "--format={p}|{f}", *selection, cwd=ROOT).replace(" (*)", "").splitlines()
    return dict(line.split("|") for line in lines)


@pytest.mark.parametrize("binding", ["hashkit", "python"])
def test_a_binding_shares_the_commands_build(binding):
    """One feature more on any dependency, and cargo compiles the core again at each switch."""
    command = below_the_core("--package=shardhash")
    shared = below_the_core(f"--package=shardhash-{binding}", "--features=shardhash/default")
    assert {crate: shared[crate] for crate in command} == command


def test_the_placement_crate_needs_at_most_five_others():
    assert 1 < len(below_the_core("--package=shardhash-placement")) <= 1 + 5


@pytest.mark.parametrize("statuses", list(itertools.product((0, 3), repeat=3)))
def test_side_by_side_shows_all_and_fails_if_any_does(statuses):
    commands = [f"echo part {number}; exit {status}" for number, status in enumerate(statuses)]
    script = ROOT / "scripts/side-by-side"
    done = subprocess.run([script, *commands], capture_output=True, text=True)
    assert re.findall("^part (.)", done.stdout, re.M) == ["0", "1", "2"]
    assert done.returncode == any(statuses)
    assert (done.stdout + done.stderr).count("failed: ") == statuses.count(3)
