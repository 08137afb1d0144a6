"""Building and running programs."""

import os
import subprocess
from pathlib import Path

from .peers import require, require_program

ROOT = Path(__file__).resolve().parents[2]
RELEASE = ROOT / "target" / "release"
# The Makefile's targets share files in target/, so workers take turns at them.
MAKE = ["flock", str(ROOT / "Makefile"), "make", "-C", str(ROOT)]


def run(*command, status=0, text=True, timeout=300, **options):
    """Runs a command to its end, checks its exit status and returns its standard output."""
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=text, timeout=timeout, **options)
    assert done.returncode == status, (
        f"{' '.join(words)} gave status {done.returncode}\n{done.stdout[-4000:]}\n{done.stderr}"
    )
    return done.stdout


def _built(name):
    require((RELEASE / name).exists(), f"target/release/{name}")
    return RELEASE / name


def command_path():
    """The `shardhash` command that `cargo build --release` made."""
    return _built("shardhash")


def compile_c(source, folder, *flags, in_tree=True, cxx=False):
    """Compiles a C99 (or C++11) program into `folder`, warnings as errors, and returns its path.

    With `in_tree`, it uses this checkout's header and release library; else only `flags`.
    """
    if cxx:
        compiler = [require_program(os.environ.get("CXX", "c++")), "-std=c++11", "-xc++"]
    else:
        compiler = [require_program(os.environ.get("CC", "cc")), "-std=c99"]
    if in_tree:
        libraries = _built("libshardhash.so").parent
        flags += (f"-I{ROOT}/include", f"-L{libraries}", "-lshardhash", f"-Wl,-rpath,{libraries}")
    program = Path(folder, Path(source).stem)
    run(*compiler, "-O2", "-Wall", "-Wextra", "-Werror", source, "-xnone", "-o", program, *flags)
    return program
