"""The crate, depended on and installed outside the checkout: from a release's files, or git."""

import re
import shutil
from pathlib import Path

import pytest

from tests.support import run

from .artifacts import artifact
from .conftest import LITTER, TARGET, digest
from .main_job import check_command, check_program

MANIFEST = """
[package]
name = "dependent"
edition = "2024"

[workspace]
"""


@pytest.fixture(scope="module")
def source(checkout):
    """The unpacked source of a release. It is always in one place, so that builds of it last."""

    def make():
        run("make", "source", cwd=checkout)
        return checkout / "dist"

    archive, folder = artifact("*-source.tar.gz", make), TARGET / "source"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    run("tar", "-xzf", archive, "-C", folder, "--strip-components=1")
    return folder


def test_the_source_holds_the_crates_manual_and_licences(source, checkout):
    names = {str(path.relative_to(source)) for path in source.rglob("*") if path.is_file()}
    assert names == set(run("git", "ls-files", cwd=checkout).splitlines())
    assert names.isdisjoint(LITTER)
    assert {name.partition("/")[0] for name in names} >= {
        *("Cargo.lock", "Cargo.toml", "build.rs", "cbindgen.toml", "crates"),
        *("LICENSE-APACHE", "LICENSE-MIT", "README.md", "docs", "include", "src"),
    }


def test_the_crates_own_tests_build_and_find_its_header(build, source):
    # The others read no file of the crate, and take minutes unoptimised.
    test = ["cargo", "test", "--locked", "--package=shardhash", "--lib", "header"]
    printed = build(
        *test, "--no-default-features", "--features=header", cwd=source, code=digest(source)
    )
    assert "the_committed_header_is_current ... ok" in printed


def check_dependent(build, folder, source, *how):
    """Builds and runs a program after `cargo add HOW`, and gives the heavy crates that it took."""
    (folder / "Cargo.toml").write_text(MANIFEST)
    (folder / "src").mkdir()
    shutil.copy(Path(__file__).with_name("dependent.rs"), folder / "src/main.rs")
    # The versions that are built already.
    shutil.copy(source / "Cargo.lock", folder)
    build("cargo", "add", *how, cwd=folder)
    made = build("cargo", "build", "--message-format=json", cwd=folder, code=digest(source))
    check_program(TARGET / "debug/dependent", cwd=folder)
    assert set(re.findall(r"/libshardhash\b[\w-]*\.(\w+)", made)) == {"rlib", "rmeta"}

    tree = run("cargo", "tree", "--prefix=none", "--edges=normal,build", cwd=folder)
    return set(re.findall(r"^(cbindgen|clap|rustls) ", tree, re.MULTILINE))


@pytest.mark.parametrize(
    ("flag", "heavy"),
    [("--default-features", {"clap", "rustls"}), ("--no-default-features", set())],
)
def test_cargo_add_of_the_source(build, source, tmp_path, flag, heavy):
    assert check_dependent(build, tmp_path, source, "--path", source, flag) == heavy


def test_cargo_add_of_the_committed_head(build, source, git_url, tmp_path):
    how = ["shardhash", "--git", git_url]
    assert check_dependent(build, tmp_path, source, *how) == {"clap", "rustls"}


def check_install(build, folder, *how, code=None):
    build("cargo", "install", "--debug", "--root", folder, *how, cwd=folder, code=code)
    assert [path.name for path in (folder / "bin").iterdir()] == ["shardhash"]
    check_command(folder / "bin/shardhash", cwd=folder)


def test_cargo_install_of_the_source(build, source, tmp_path):
    check_install(build, tmp_path, "--path", source, "--locked", code=digest(source))


@pytest.mark.parametrize("flags", [["--locked"], []], ids=["locked", "newest"])
def test_cargo_install_of_the_committed_head(build, git_url, tmp_path, flags):
    """Without --locked, cargo takes the newest dependencies, and builds again if they differ."""
    check_install(build, tmp_path, "--git", git_url, *flags)
