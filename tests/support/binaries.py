"""Inspecting built libraries and programs."""

import os
import re
from pathlib import Path

from .peers import require_program
from .programs import ROOT, run

# glibc's parts, and the compiler's unwinder.
C_RUNTIME = re.compile(r"(lib(c|m|dl|rt|pthread|gcc_s)|ld-linux[\w-]*)\.so\.")


def dynamic(kind, binary):
    """The values of one kind of entry in the dynamic section, such as NEEDED."""
    section = run(require_program("readelf"), "--dynamic", binary)
    return re.findall(rf"\({kind}\).*\[(.*)\]", section)


def symbols(binary, which="--defined-only"):
    """The names of the dynamic symbols, with any version after an @."""
    table = run(require_program("nm"), "-D", which, binary)
    return {line.split()[-1] for line in table.splitlines() if line.split()[-2] != "A"}


def build_paths(data):
    """The folders of this machine that a binary names."""
    folders = [ROOT, os.environ.get("CARGO_HOME", Path.home() / ".cargo"), Path.home() / ".rustup"]
    folders.append("registry/src/")
    return [str(folder) for folder in folders if os.fsencode(folder) in data]


def check_exports(library, listing):
    """Fails unless the library exports just the names in the file `listing`."""
    exported, listed = symbols(library), set(listing.read_text().split())
    assert exported == listed, (
        f"{library.name} lacks {sorted(listed - exported)}, and has {sorted(exported - listed)} "
        f"unlisted. If a new symbol is meant to be public for good, add a line for it to "
        f"{listing.relative_to(ROOT)}. Never remove one: programs link to it."
    )


def valgrind(*command, **options):
    """Like `run`, but a memory error or a leak fails it."""
    checks = ["--quiet", "--error-exitcode=99", "--leak-check=full"]
    return run(require_program("valgrind"), *checks, *command, **options)
