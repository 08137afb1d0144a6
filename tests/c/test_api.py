"""The C library's own promises. Each program says what failed and exits with status 1."""

import re
import signal
import subprocess
from pathlib import Path

import pytest

from tests.support import compile_c, run


@pytest.mark.parametrize(
    "name", ["bad_input", "many_servers", "threads", "resizing", "warnings", "namespaces"]
)
def test_program_passes(tmp_path, name):
    run(compile_c(Path(__file__).with_name(f"{name}.c"), tmp_path, "-pedantic", "-pthread"))


@pytest.mark.parametrize("name", ["routes", "routes_bad_input"])
def test_resize_program_passes_under_address_sanitizer(tmp_path, name):
    flags = ["-g", "-pedantic", "-pthread", "-fsanitize=address"]
    run(compile_c(Path(__file__).with_name(f"{name}.c"), tmp_path, *flags), cwd=tmp_path)


def test_a_child_of_fork_answers(tmp_path):
    run(compile_c(Path(__file__).with_name("forks.c"), tmp_path, "-std=c11", "-pthread"))


def test_a_lack_of_memory_aborts_with_a_message(tmp_path):
    program = compile_c(Path(__file__).with_name("no_memory.c"), tmp_path)
    done = subprocess.run([program], capture_output=True, text=True, env={}, timeout=60)
    assert done.returncode == -signal.SIGABRT
    assert re.match(r"memory allocation of \d+ bytes failed", done.stderr)


def test_no_route_allocates(tmp_path):
    run(compile_c(Path(__file__).with_name("routes_allocations.c"), tmp_path))


def test_list_calls_place_as_libmemcacheds(tmp_path, libmemcached_headers):
    run(compile_c(Path(__file__).with_name("list_calls.c"), tmp_path, "-lmemcached", "-lhashkit"))


def test_threaded_batches_place_as_libmemcached_and_survive_fork(tmp_path, libmemcached_headers):
    source = Path(__file__).with_name("threaded_batches.c")
    run(compile_c(source, tmp_path, "-std=c11", "-pthread", "-lmemcached"))
