"""The crate, packaged, depended on and installed outside the checkout."""

import re
import shutil
from pathlib import Path

import pytest

from tests.support import run

from .artifacts import artifact
from .conftest import TARGET
from .main_job import check_command, check_program

MANIFEST = """
[package]
name = "dependent"
edition = "2024"

[dependencies]
shardhash = {{ path = "{crate}", default-features = {default_features} }}
"""


@pytest.fixture(scope="module")
def crate(build, checkout, tmp_path_factory):
    """The unpacked .crate file. The tests below build it, so `cargo package` need not."""

    def package():
        shutil.rmtree(TARGET / "package", ignore_errors=True)
        flags = ["--locked", "--allow-dirty", "--no-verify"]
        build("cargo", "package", *flags, cwd=checkout, afresh=False)
        return TARGET / "package"

    archive = artifact("*.crate", package)
    folder = tmp_path_factory.mktemp("crate")
    run("tar", "-xzf", archive, "-C", folder, "--strip-components=1")
    return folder


def test_the_crate_holds_its_source_manual_and_licences(crate):
    assert {path.name for path in crate.iterdir()} - {".cargo_vcs_info.json"} == {
        *("Cargo.lock", "Cargo.toml", "Cargo.toml.orig", "build.rs", "cbindgen.toml"),
        *("LICENSE-APACHE", "LICENSE-MIT", "README.md", "docs", "include", "src"),
    }


def test_the_crates_own_tests_build_and_find_its_header(build, crate):
    # The others read no file of the crate, and take minutes unoptimised.
    test = ["cargo", "test", "--release", "--locked", "--features=header", "--lib", "header"]
    printed = build(*test, cwd=crate)
    assert "the_committed_header_is_current ... ok" in printed


@pytest.mark.parametrize("default_features", ["true", "false"])
def test_as_a_dependency(build, crate, tmp_path, default_features):
    manifest = MANIFEST.format(crate=crate, default_features=default_features)
    (tmp_path / "Cargo.toml").write_text(manifest)
    (tmp_path / "src").mkdir()
    shutil.copy(Path(__file__).with_name("dependent.rs"), tmp_path / "src/main.rs")
    # The versions that are built already.
    shutil.copy(crate / "Cargo.lock", tmp_path)
    build("cargo", "build", "--release", cwd=tmp_path)
    check_program(TARGET / "release/dependent", cwd=tmp_path)

    tree = run("cargo", "tree", "--prefix=none", "--edges=normal,build", cwd=tmp_path)
    heavy = set(re.findall(r"^(cbindgen|clap|rustls) ", tree, re.MULTILINE))
    assert heavy == ({"clap", "rustls"} if default_features == "true" else set())


@pytest.mark.parametrize("flags", [["--locked"], []], ids=["locked", "newest"])
def test_cargo_install_of_the_committed_head(build, git_url, tmp_path, flags):
    """Without --locked, cargo takes the newest dependencies, and builds again if they differ."""
    install = ["cargo", "install", "--git", git_url, "--root", tmp_path, *flags]
    build(*install, cwd=tmp_path, afresh=False)
    assert [path.name for path in (tmp_path / "bin").iterdir()] == ["shardhash"]
    check_command(tmp_path / "bin/shardhash", cwd=tmp_path)
