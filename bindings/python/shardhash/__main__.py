"""The `shardhash` command."""

import os
import signal
import sys

from ._native import run_command


def main() -> int:
    """Runs the command with this process's arguments, and returns its exit status."""
    # Python's handler only sets a flag, which the command would never look at.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # `shardhash django` imports a project's settings in this Python.
    if sys.executable:
        os.environ.setdefault("SHARDHASH_PYTHON", sys.executable)
    return run_command(["shardhash", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
