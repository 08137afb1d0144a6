"""The other examples' memcached servers, which listen on loopback only."""

import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator

HOST = "127.0.0.1"


class PortError(Exception):
    """A server can't listen on the port that was asked for."""


def _claim(port: int) -> int:
    """Makes sure that the port is free, so that no example writes to somebody else's server."""
    try:
        with socket.create_server((HOST, port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise PortError(f"can't listen on {HOST}:{port}: {os.strerror(error.errno or 0)}") from None


@contextlib.contextmanager
def memcached(port: int = 0, *more_flags: str) -> Iterator[int]:
    """Runs a server, by default on any free port, and gives its port."""
    if not shutil.which("memcached"):
        sys.exit("memcached is not on the PATH; install it, as with `apt install memcached`")
    port = _claim(port)
    flags = ["-l", HOST, "-p", str(port), "-U", "0", "-t", "1", "-u", getpass.getuser()]
    with subprocess.Popen(["memcached", *flags, *more_flags], stdout=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None:
                with contextlib.suppress(OSError), socket.create_connection((HOST, port)):
                    break
                time.sleep(0.005)
            else:
                sys.exit("memcached did not start")
            yield port
        finally:
            process.kill()
