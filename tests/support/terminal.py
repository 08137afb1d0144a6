"""Running a command on a pseudo-terminal of 80 columns and 24 lines."""

import contextlib
import os
import pty
import re
import subprocess
import termios


def on_terminal(*command, status=0):
    """All that the command wrote to its two streams, control sequences included."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    streams = {"stdin": subprocess.DEVNULL, "stdout": theirs, "stderr": theirs}
    environment = {**os.environ, "TERM": "xterm"}
    written = b""
    with subprocess.Popen(list(map(str, command)), env=environment, **streams) as process:
        os.close(theirs)
        # Linux ends the stream with an error.
        with open(ours, "rb", buffering=0) as screen, contextlib.suppress(OSError):
            while more := screen.read(1 << 16):
                written += more
    assert process.returncode == status, written.decode()
    return written.decode()


def lines_left(written):
    """The lines that remain once those that were erased are gone."""
    lines = written.replace("\r\n", "\n").split("\n")[:-1]
    return [re.split(r"\r\x1b\[2K", line)[-1] for line in lines]
