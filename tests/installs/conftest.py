"""What the installs share: their sources, and one target folder so that dependencies build once."""

import hashlib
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
OURS = ["shardhash", "shardhash-python", *(f"shardhash-{p.name}" for p in ROOT.glob("crates/*"))]


def digest(source):
    """Stands for the Rust code in a folder: two with equal digests compile alike."""
    folders = [source / "src", source / "bindings/python/src", *source.glob("crates/*/src")]
    files = sorted(path for folder in folders for path in folder.rglob("*.rs"))
    assert files
    files += [source / name for name in ("build.rs", "bindings/python/build.rs", "cbindgen.toml")]
    parts = (f"{path.relative_to(source)}\0{path.read_text()}\0" for path in files)
    return hashlib.sha256("".join(parts).encode()).hexdigest()


@pytest.fixture(scope="session")
def build():
    """Runs a command that compiles, unoptimised and with nothing of .venv on the PATH.

    `code` is the `digest` of what it compiles, unless cargo fetches that itself.
    """
    cargo = require_program("cargo")
    env = {name: value for name, value in os.environ.items() if name != "VIRTUAL_ENV"}
    path = [folder for folder in os.get_exec_path() if Path(folder) != Path(sys.prefix, "bin")]
    env |= {"PATH": os.pathsep.join(path), "CARGO_TARGET_DIR": str(TARGET)}
    env |= {"CARGO_PROFILE_DEV_OPT_LEVEL": "0", "CARGO_PROFILE_DEV_DEBUG": "0"}
    env |= {"CARGO_INCREMENTAL": "0", "MATURIN_PEP517_ARGS": "--profile dev"}
    # As .cargo/config.toml has it, or each step into a checkout and out would build ring again.
    env.setdefault("CFLAGS", "-g0")
    built = TARGET / "code-digest"

    def build(*command, cwd, code=None):
        # Cargo goes by file times, which archives fix: it would take other code's build.
        if code and not (built.exists() and built.read_text() == code):
            run(cargo, "clean", *(f"--package={name}" for name in OURS), cwd=ROOT, env=env)
            TARGET.mkdir(parents=True, exist_ok=True)
            built.write_text(code)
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
    """A repository in which the working files are committed, with `LITTER` beside them."""
    folder = tmp_path_factory.mktemp("checkout")
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, folder / name)
    for name in LITTER:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("litter")
    # With one date for all commits, a new archive of the same code needs no new build.
    dated = os.environ | {"GIT_COMMITTER_DATE": "2020-01-01T00:00:00Z"}
    git = ["git", "-c", "user.name=test", "-c", "user.email=test", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "--no-verify", "--message=test"]):
        run(*git, *step, cwd=folder, env=dated)
    return folder
