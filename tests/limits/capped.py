"""Running the command and Python in 2 GiB of address space."""

import resource
import subprocess
import sys

from tests.support import ROOT, command_path

CAP = 2 << 30
SERVERS = 100_000
HOST_BYTES = 1024
FILE_BYTES = 16 << 20


def capped(*command):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))

    words = [str(word) for word in command]
    options = {"capture_output": True, "text": True, "timeout": 300, "cwd": ROOT}
    return subprocess.run(words, stdin=subprocess.DEVNULL, preexec_fn=cap, **options)


def command(*arguments):
    return capped(command_path(), *arguments)


def python(program):
    return capped(sys.executable, "-c", f"from shardhash import Cluster\n{program}")


def check_refusal(done, status, cause):
    assert done.returncode == status, done.stderr[-2000:]
    assert cause in done.stderr, done.stderr[-2000:]
    assert len(done.stderr) < 2000


def hosts(count):
    return [f"127.{n >> 16}.{n >> 8 & 255}.{n & 255}" for n in range(count)]
