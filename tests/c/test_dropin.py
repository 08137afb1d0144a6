"""Our <libmemcached/memcached.h>: a program prints on it what it prints on the real library."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.c.builds import HEADERS, REAL, on_libmemcached, on_shardhash
from tests.support import require_program, run
from tests.support.binaries import symbols, valgrind

PROGRAMS = Path(__file__).with_name("dropin")
SEEDS = range(int(os.environ.get("DROPIN_SEEDS", "3")))
CALLS = 5000
each_language = pytest.mark.parametrize("cxx", [False, True], ids=["c99", "c++"])

pytestmark = pytest.mark.usefixtures("libmemcached_headers")


def printed(program, *arguments, runner=run):
    return runner(program, *arguments, cwd=program.parent, text=False).splitlines()


def check_same(ours, real):
    """Fails at the first line that differs, with those that led to it."""
    assert len(real) > 5
    for at, (our_line, real_line) in enumerate(zip(ours, real, strict=False)):
        assert our_line == real_line, real[max(at - 20, 0) : at]
    assert len(ours) == len(real)


@each_language
def test_random_calls(tmp_path, cxx):
    source = PROGRAMS / "random_calls.c"
    real, ours = on_libmemcached(source, tmp_path, "-O0"), on_shardhash(source, tmp_path, cxx=cxx)
    assert not [name for name in symbols(ours, "--undefined-only") if "memcached" in name]
    for seed in SEEDS:
        seed = 2 * seed + cxx
        check_same(printed(ours, seed, CALLS), printed(real, seed, CALLS))
    if not cxx:
        check_same(printed(ours, 0, 1000, runner=valgrind), printed(real, 0, 1000))


def test_edges(tmp_path):
    source = PROGRAMS / "edges.c"
    real, ours = on_libmemcached(source, tmp_path, "-O0"), on_shardhash(source, tmp_path)
    check_same(printed(ours, runner=valgrind), printed(real))


def test_cxx_classes(tmp_path):
    source = PROGRAMS / "classes.cc"
    real, ours = (
        build(source, tmp_path, "-O0", cxx=True) for build in (on_libmemcached, on_shardhash)
    )
    assert len(printed(real)) == 6
    assert printed(ours) == printed(real)


def test_shares_a_process_with_the_real_library(tmp_path):
    source = PROGRAMS / "both.c"
    theirs = on_libmemcached(source, tmp_path, "-c")
    program = on_shardhash(source, tmp_path, theirs, "-lmemcached")
    assert "memcached_generate_hash" in symbols(program, "--undefined-only")
    ours, real = printed(program)
    assert ours == real and set(ours) == set(b"01")


def test_goes_on_where_libmemcached_crashes(tmp_path):
    valgrind(on_shardhash(PROGRAMS / "beyond.c", tmp_path, "-DHAVE_HSIEH_HASH"), cwd=tmp_path)


def test_constants_are_libmemcacheds(tmp_path, libmemcached_headers):
    folders = libmemcached_headers, libmemcached_headers.with_name("libhashkit-1.0")
    text = "".join(file.read_text() for folder in folders for file in folder.rglob("*.h"))
    found = re.findall(r"^(?:#\s*define|\s)\s*((?:LIB)?(?:MEMCACHED|HASHKIT)_\w+)", text, re.M)
    of_the_library_itself = re.compile("_(API|LOCAL|INTERNAL_API)$|SASL|SERVER_STATE")
    names = sorted(name for name in set(found) if not of_the_library_itself.search(name))
    assert len(names) > 150
    lines = (
        f"puts({name});" if name.endswith("_STRING") else f'printf("%ld\\n", (long)({name}));'
        for name in names
    )
    source = tmp_path / "constants.c"
    source.write_text(
        "#include <libmemcached/memcached.h>\n#include <stdio.h>\n"
        f"int main(void) {{ {' '.join(lines)} }}\n"
    )
    check_same(printed(on_shardhash(source, tmp_path)), printed(on_libmemcached(source, tmp_path)))


def build_errors(folder, body, *flags):
    source = folder / "program.c"
    source.write_text(f"#include <libmemcached/util.h>\nint main(void) {{ {body} }}\n")
    command = [require_program("cc"), f"-I{HEADERS}", *flags, source, "-o", folder / "program"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode != 0
    return done.stderr


@each_language
def test_a_request_stops_the_compiler_and_says_why(tmp_path, cxx):
    body = 'return memcached_set(0, "k", 1, "v", 1, 0, 0);'
    errors = build_errors(tmp_path, body, "-c", "-xc++" if cxx else "-xc")
    assert "shardhash only places keys, and talks to no server" in errors


def test_every_call_of_libmemcacheds_has_its_type_or_stops_the_linker(tmp_path):
    libraries = [run("cc", f"-print-file-name=lib{flag[2:]}.so").strip() for flag in REAL]
    names = {name for library in libraries for name in symbols(library)}
    assert len(names) > 170
    body = "".join(f"void (*volatile to_{name})(void) = (void (*)(void)){name};" for name in names)
    errors = build_errors(tmp_path, body, *(f"-Wl,{library}" for library in libraries))
    lacking = set(re.findall(r"undefined reference to .(\w+)_needs_libmemcached_as_", errors))
    assert {"memcached_get", "memcached_version", "libmemcached_util_ping"} <= lacking
    assert "undeclared" not in errors
    assert not [name for name in lacking if re.search("server_|behavior|generate|pool", name)]

    source = tmp_path / "types.cc"
    lines = (f'printf("{name} %s\\n", typeid({name}).name());' for name in sorted(names - lacking))
    source.write_text(
        "#include <libmemcached/util.h>\n#include <stdio.h>\n#include <typeinfo>\n"
        f"int main() {{ {' '.join(lines)} }}\n"
    )
    ours, real = (build(source, tmp_path, cxx=True) for build in (on_shardhash, on_libmemcached))
    check_same(printed(ours), printed(real))
