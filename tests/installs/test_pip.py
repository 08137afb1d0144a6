"""The Python package, built by pip with no tool but cargo, and run outside the checkout."""

import os
import re
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

from tests.support import ROOT, require_module, run
from tests.support.binaries import build_paths, symbols

from .artifacts import DIST, LICENCES, artifact
from .conftest import LITTER, digest
from .main_job import check_attached, check_command, check_python

# With its cache, pip could install a wheel that an earlier run built.
PIP = [sys.executable, "-m", "pip", "--no-cache-dir", "--disable-pip-version-check"]
MODULE = "shardhash/_native.abi3.so"

# Prints the version of a Python that takes abi3 wheels, as a free-threaded one does not.
_PROBE = """
import sys, sysconfig
assert sys.version_info >= (3, 10) and sys.implementation.name == "cpython"
assert not sysconfig.get_config_var("Py_GIL_DISABLED")
print(sys.version.split()[0])
"""


def pythons():
    """One interpreter for each version from 3.10 that is on the PATH or under pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = {*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")} - {pyenv / "shims"}
    named = (path for folder in folders for path in folder.glob("python3.*"))
    paths = {path.resolve() for path in named if re.fullmatch(r"python3\.\d\d", path.name)}
    found = {}
    for path in sorted(filter(Path.exists, paths | {Path(sys.executable).resolve()})):
        probe = subprocess.run([path, "-ISc", _PROBE], capture_output=True, text=True)
        if probe.returncode == 0:
            found[probe.stdout.strip()] = path
    return [pytest.param(path, id=version) for version, path in sorted(found.items())]


def files(folder, under):
    """The files in a part of a checkout, less the litter."""
    paths = (path for path in (folder / under).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)) for path in paths} - set(LITTER)


@pytest.fixture(scope="module")
def wheel(build, checkout, tmp_path_factory):
    """The wheel that `pip install .` builds."""

    def make():
        folder = tmp_path_factory.mktemp("wheel")
        build(*PIP, "wheel", "--wheel-dir", folder, ".", cwd=checkout, code=digest(checkout))
        return folder

    return artifact("*.whl", make)


@pytest.fixture(scope="module")
def sdist(checkout, tmp_path_factory):
    def make():
        folder = tmp_path_factory.mktemp("sdist")
        run(Path(sys.executable).with_name("maturin"), "sdist", "--out", folder, cwd=checkout)
        return folder

    return artifact("*[0-9].tar.gz", make)


def test_the_wheel_holds_the_package(wheel, checkout):
    assert "-cp310-abi3-" in wheel.name
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    about = {name for name in names if ".dist-info/" in name}
    package = files(checkout, "bindings/python/shardhash")
    assert names - about == {MODULE, *(name.removeprefix("bindings/python/") for name in package)}
    assert {"shardhash/py.typed", "shardhash/_native.pyi", "shardhash/contrib/emcache.py"} <= names


def test_the_wheel_holds_the_licences_and_no_build_path(wheel, checkout):
    with zipfile.ZipFile(wheel) as archive:
        held = {Path(name).name: archive.read(name) for name in archive.namelist()}
    for name in LICENCES:
        assert held[name] == (ROOT / name).read_bytes()
    # A wheel that these tests build shares its dependencies with builds outside a checkout.
    if DIST:
        assert {name: paths for name, data in held.items() if (paths := build_paths(data))} == {}
    assert not any(os.fsencode(checkout) in data for data in held.values())


def test_the_module_exports_only_its_entry_point(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        assert symbols(archive.extract(MODULE, tmp_path)) == {"PyInit__native"}


def test_the_wheel_passes_auditwheel(wheel):
    report = " ".join(run(sys.executable, "-m", "auditwheel", "show", wheel).split())
    (tag,) = re.findall(r'is consistent with the following platform tag: "(\w+)"', report)
    assert tag.startswith("manylinux_")
    # A wheel that pip builds is for the one machine, and claims no more.
    assert (tag if DIST else "-linux_") in wheel.name


@pytest.mark.parametrize("python", pythons())
def test_the_one_wheel_runs_on_each_python(wheel, python, tmp_path):
    run(python, "-m", "venv", "--without-pip", tmp_path)
    run(*PIP, "--python", tmp_path / "bin/python", "install", "--no-index", wheel)
    check_python(tmp_path / "bin/python", "-I", cwd=tmp_path)
    check_command(tmp_path / "bin/shardhash", cwd=tmp_path)


def test_the_sdist_holds_the_source_and_licences(sdist, checkout):
    with tarfile.open(sdist) as archive:
        names = {member.name.partition("/")[2] for member in archive if member.isfile()}
    folders = ["src", "crates", "include", "docs"]
    folders += ["bindings/python/src", "bindings/python/shardhash"]
    assert names == LICENCES.union(
        *(files(checkout, folder) for folder in folders),
        ["Cargo.lock", "Cargo.toml", "build.rs", "cbindgen.toml"],
        ["PKG-INFO", "README.md", "pyproject.toml"],
        ["bindings/python/Cargo.toml", "bindings/python/build.rs"],
    )


@pytest.fixture
def install_and_check(build, memcached, tmp_path):
    """Installs with pip in a folder that has pylibmc beside it, and nothing else of .venv."""

    def install_and_check(source, code=None):
        # Not into a new virtual environment: PyO3 would build again for each interpreter's path.
        site = tmp_path / "site"
        build(*PIP, "install", "--target", site, source, cwd=tmp_path, code=code and digest(code))
        options = {"cwd": tmp_path, "env": {"PYTHONPATH": site}}
        check_python(sys.executable, "-S", **options)
        for part in Path(require_module("pylibmc").__file__).parents[1].glob("*pylibmc*"):
            (site / part.name).symlink_to(part)
        check_attached(sys.executable, "-S", servers=[memcached() for _ in range(3)], **options)

    return install_and_check


def test_pip_install_of_the_wheel(install_and_check, wheel):
    install_and_check(wheel)


def test_pip_install_of_the_sdist(install_and_check, sdist, tmp_path_factory):
    code = tmp_path_factory.mktemp("code")
    run("tar", "-xzf", sdist, "-C", code, "--strip-components=1")
    install_and_check(sdist, code)


def test_pip_install_of_the_committed_head(install_and_check, git_url, tmp_path_factory):
    code = tmp_path_factory.mktemp("code")
    run("git", "clone", "--depth=1", git_url, code)
    install_and_check(f"git+{git_url}", code)
