"""Running programs on one libhashkit or another.

Only ever in a subprocess: loaded here, ours would replace the real one in other tests' oracle.
"""

import os
import re
import tempfile
from pathlib import Path

from tests.support import MAKE, run

SONAME = "libhashkit.so.2"


def install(*variables, **options):
    return run(*MAKE, "install-hashkit", *variables, timeout=900, **options)


def run_on(library, *command, **options):
    """Runs a command, and checks with the loader that `library` was its only libhashkit."""
    with tempfile.TemporaryDirectory() as logs:
        loader = {
            "LD_LIBRARY_PATH": library.parent,
            "LD_DEBUG": "libs",
            "LD_DEBUG_OUTPUT": f"{logs}/log",
        }
        output = run(*command, env=os.environ | loader, **options)
        log = "".join(file.read_text() for file in Path(logs).iterdir())
    loaded = re.findall(r"calling init: (.*/libhashkit[^/\n]*)$", log, re.MULTILINE)
    assert {Path(path).resolve() for path in loaded} == {library.resolve()}
    return output
