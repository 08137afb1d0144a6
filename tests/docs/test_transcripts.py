"""Types each page's `$` commands in order, and compares the screen with what the page shows."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.docs.manual import BLOCKS
from tests.support import ROOT, command_path, require_module, require_program, run
from tests.support.terminal import lines_left, on_terminal

PLAYGROUND = "python examples/playground.py"
STEP = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)
PAGES = sorted({block.page for block in BLOCKS if block.language == "console"})


def shows(shown, printed):
    """Whether the words are the same. A line of `...` stands for any lines."""
    parts = [re.escape(" ".join(part.split())) for part in re.split(r"(?m)^\.\.\.$", shown)]
    return re.fullmatch(".+".join(parts), " ".join(printed.split())) is not None


def typed(command, folder, status):
    if command.startswith("cargo run"):
        command, folder = command.replace("cargo run", "cargo run --quiet"), ROOT
    path = [str(command_path().parent), str(Path(sys.executable).parent), os.environ["PATH"]]
    shell = ["env", f"--chdir={folder}", f"PATH={os.pathsep.join(path)}", "bash", "-c"]
    return "\n".join(lines_left(on_terminal(*shell, command, status=status)))


@contextlib.contextmanager
def playground():
    """Gives what the script prints, and checks that Ctrl-C leaves none of its servers behind."""
    require_module("pylibmc")
    require_program("memcached")
    script = [sys.executable, ROOT / "examples/playground.py"]
    with subprocess.Popen(script, stdout=subprocess.PIPE, text=True) as process:
        try:
            printed = "".join(process.stdout.readline() for _ in range(4))
            yield printed
            # A second one must not write to the first one's servers.
            run(*script, status=1, timeout=20)
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    for port in re.findall(r":(\d+)", printed):
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", int(port)))


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_transcripts(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    with contextlib.ExitStack() as running:
        for block in (block for block in BLOCKS if block.page == page):
            if named := re.match(r"# (\w+\.toml)\n", block.text):
                (tmp_path / named[1]).write_text(block.text)
            if block.language != "console":
                continue
            assert block.text.startswith("$ "), block.where
            for command, shown in STEP.findall(block.text):
                if command == PLAYGROUND:
                    printed = running.enter_context(playground())
                else:
                    printed = typed(command, tmp_path, status=int("\nmisplaced: " in shown))
                assert shows(shown, printed), f"{block.where}: {command}\n{printed}"
    for picture in tmp_path.glob("*.svg"):
        assert picture.read_text() == (ROOT / "docs" / picture.name).read_text()
