"""Rewrites tests/compat/vectors from the real libraries: `make vectors`.

Runs on x86-64 Debian. Beyond what `make test` installs, the arm64 hashes need the packages
qemu-user, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross. Keys are written in hexadecimal.
Given names of modules in tests/compat/clients, or `outages`, it records only those.
"""

import json
import logging
import sys
import tempfile
from pathlib import Path

from tests.compat.clients import NAMES
from tests.compat.scenarios import WHEELS

from . import clients, hashes, outages, placements, platforms

VECTORS = Path(__file__).parents[1] / "vectors"


def _compact(value):
    return json.dumps(value, separators=(",", ":"), default=bytes.hex)


def _write(name, recording):
    """One case or hash a line, so that a diff shows which of them changed."""
    fields = []
    for field, value in recording.items():
        if field == "cases":
            text = "[\n" + ",\n".join(map(_compact, value)) + "\n]"
        elif field == "hashes":
            text = "{\n" + ",\n".join(f'"{k}":{_compact(v)}' for k, v in value.items()) + "\n}"
        else:
            text = _compact(value)
        fields.append(f'"{field}":{text}')
    (VECTORS / "clients").mkdir(exist_ok=True)
    (VECTORS / f"{name}.json").write_text("{\n" + ",\n".join(fields) + "\n}\n")
    print(f"{name}.json: {recording['source']}")


def main():
    logging.disable()  # emcache warns of each server that goes down.
    for name in sys.argv[1:] or [*NAMES, "outages"]:
        if name == "outages":
            _write(name, outages.record())
        else:
            _write(f"clients/{name}", clients.record(name))
    if sys.argv[1:]:
        return
    _write("traps", placements.record_traps())
    _write("libmemcached", placements.record_libmemcached())
    for wheel in WHEELS:
        _write(f"pylibmc-{wheel}", placements.record_pylibmc(wheel))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for platform in (platforms.native(), platforms.arm64(folder)):
            _write(f"hashes-{platform.char}", hashes.record_libhashkit(platform, folder))
            _write(f"hsieh-{platform.char}", hashes.record_hsieh(platform, folder))


main()
