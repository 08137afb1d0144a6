"""Timing whole processes."""

import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

COMMAND = Path(__file__).resolve().parent.parent / "target/release/shardhash"


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float


def measure(command: Sequence[str | Path], source: Path, sink: Path) -> Cost:
    """Runs `command` from the file `source` to the file `sink`."""
    # A child of this process would count this one's memory in its peak; GNU time's does not.
    with source.open() as stdin, sink.open("w") as stdout, tempfile.NamedTemporaryFile() as usage:
        timed = ["time", "--format", "%U %S %M", "--output", usage.name, *command]
        start = time.perf_counter()
        done = subprocess.run(timed, stdin=stdin, stdout=stdout, stderr=subprocess.PIPE, text=True)
        seconds = time.perf_counter() - start
        if done.returncode:
            raise SystemExit(f"{command[0]} gave status {done.returncode}:\n{done.stderr}")
        user, system, kilobytes = map(float, usage.read().split())
    return Cost(seconds, user + system, kilobytes / 1024)
