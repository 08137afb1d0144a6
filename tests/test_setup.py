"""scripts/setup on machines that lack something, with stand-ins for all that installs."""

import shutil
import subprocess

import pytest

from tests.support import ROOT, require_program

BASICS = ["bash", "cat", "cut", "dirname", "env", "grep", "head", "mkdir", "sed", "sort", "true"]
# An installer that, like the real ones, installs nothing if any one name is unknown to it.
INSTALLER = (
    'case "$*" in *nutcracker* | *pylibmc* | *--requirement*) exit 1 ;; esac; echo "$@" >>log'
)
STAND_INS = {
    "apt-get": INSTALLER,
    "cargo": "echo cargo 1.100.0",
    "dpkg-query": "exit 1",
    "id": "echo 1000",
    "python3": "exit 0",
    "sudo": 'exec "$@"',
}


@pytest.fixture
def setup(tmp_path):
    """Runs a copy of the script; gives its status, its errors and what it installed."""

    def setup(*arguments, **changes):
        shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
        shutil.copy(ROOT / "Cargo.toml", tmp_path)
        scripts = {f"bin/{name}": body for name, body in (STAND_INS | changes).items() if body}
        for name, body in {**scripts, ".venv/bin/python": INSTALLER}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
            (tmp_path / name).chmod(0o755)
        for name in BASICS:
            (tmp_path / "bin" / name).symlink_to(require_program(name))
        (tmp_path / "log").touch()
        environment = {"PATH": tmp_path / "bin"}
        command = [tmp_path / "scripts/setup", *arguments]
        done = subprocess.run(command, env=environment, capture_output=True)
        return done.returncode, done.stderr.decode(), (tmp_path / "log").read_text().split()

    return setup


def test_a_package_that_is_not_offered_does_not_stop_the_rest(setup):
    status, errors, installed = setup()
    assert status == 0, errors
    assert {"memcached", "valgrind", "default-jdk-headless", "npm"} <= set(installed)
    assert any(name.startswith("pytest==") for name in installed)
    for missing in ("nutcracker", "pylibmc==1.8.0", "pylibmc==1.6.3", "newer memcached", "npm is"):
        assert missing in errors


def test_only_venv_leaves_the_system_alone(setup):
    status, errors, installed = setup("--only-venv")
    assert status == 0, errors
    assert any(name.startswith("pytest==") for name in installed)
    assert {"update", "memcached", "--target"}.isdisjoint(installed)


@pytest.mark.parametrize("sudo", [None, "exit 1"])
def test_a_user_who_cannot_become_root_still_gets_the_python_packages(setup, sudo):
    status, errors, installed = setup(sudo=sudo)
    assert status == 0, errors
    assert "apt-get install binutils" in errors
    assert "memcached" not in installed
    assert any(name.startswith("pytest==") for name in installed)


@pytest.mark.parametrize(
    ("cargo", "message"), [(None, "cargo is missing"), ("echo cargo 1.75.0", "cargo is 1.75.0")]
)
def test_without_a_recent_cargo_it_says_so_and_installs_nothing(setup, cargo, message):
    status, errors, installed = setup(cargo=cargo)
    assert (status, installed) == (1, [])
    assert message in errors
