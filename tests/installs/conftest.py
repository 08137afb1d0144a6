"""What the installs share: their sources, and one target folder so that dependencies build once."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, require, require_program, run

TARGET = ROOT / "target" / "installs"
# What working in a checkout leaves behind.
LITTER = [
    "bindings/python/shardhash/_native.abi3.so",
    "bindings/python/shardhash/_native.cpython-310-x86_64-linux-gnu.so",
    "bindings/python/shardhash/__pycache__/__init__.cpython-310.pyc",
    "bindings/python/.mypy_cache/cache.json",
    "target/release/shardhash",
]


@pytest.fixture(scope="session")
def build():
    """Runs a command that compiles, unoptimised and with nothing of .venv on the PATH."""
    cargo = require_program("cargo")
    env = {name: value for name, value in os.environ.items() if name != "VIRTUAL_ENV"}
    path = [folder for folder in os.get_exec_path() if Path(folder) != Path(sys.prefix, "bin")]
    env |= {"PATH": os.pathsep.join(path), "CARGO_TARGET_DIR": str(TARGET)}
    env |= {"CARGO_PROFILE_RELEASE_OPT_LEVEL": "0"}

    def build(*command, cwd, afresh=True):
        # Cargo goes by file times, which archives fix: it would take another source's build.
        if afresh:
            ours = ["--package=shardhash", "--package=shardhash-python"]
            run(cargo, "clean", "--release", *ours, cwd=ROOT, env=env)
        return run(*command, cwd=cwd, env=env, timeout=1800)

    return build


@pytest.fixture(scope="session")
def git_url():
    """This repository. An install from it tests the committed HEAD, not the working files."""
    require_program("git")
    require((ROOT / ".git").exists(), "the git repository")
    return ROOT.as_uri()


@pytest.fixture(scope="session")
def checkout(git_url, tmp_path_factory):
    """What a fresh clone would hold if the working files were committed, plus `LITTER`."""
    folder = tmp_path_factory.mktemp("checkout")
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    run("git", "init", "--quiet", cwd=folder)
    for name in LITTER:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("litter")
    return folder
