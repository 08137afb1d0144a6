"""The package as installed: its command, version and stub."""

import importlib.metadata
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import shardhash

COMMANDS = [[sys.executable, "-m", "shardhash"], [Path(sys.executable).with_name("shardhash")]]


def test_version_and_no_dependencies():
    assert shardhash.__version__ == importlib.metadata.version("shardhash")
    assert not importlib.metadata.requires("shardhash")


@pytest.mark.parametrize("command", COMMANDS)
def test_the_command(command):
    def run(*arguments):
        return subprocess.run([*command, *arguments], capture_output=True)

    assert b"3187" in run("hash", "--hash", "crc", "foo").stdout
    assert b"%d" % shardhash.digest(b"\xff") in run("hash", b"\xff").stdout
    refused = run("no-such-command")
    assert refused.returncode == 2
    assert b"Usage: shardhash" in refused.stderr


def test_an_interrupt_ends_the_command():
    with subprocess.Popen(
        [*COMMANDS[0], "hash"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        # More than a pipe holds, so the command is running by the time it is written.
        process.stdin.write(b"key\n" * 100_000)
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.wait(10) == -signal.SIGINT


def test_the_stub_matches_the_module(tmp_path):
    command = [sys.executable, "-m", "mypy.stubtest", "shardhash._native"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
