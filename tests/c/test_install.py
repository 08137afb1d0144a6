"""`make install`, staged under DESTDIR as a packager would, and used from there."""

import os
import re

import pytest

from tests.support import RELEASE, ROOT, compile_c, require_program, run

PREFIX = "/opt/shardhash"
LOCATE = ROOT / "bindings/c-examples/locate.c"
SERVERS = "127.0.1.1,127.0.1.2,127.0.1.3"
KEYS = [f"user:{n}" for n in range(20)]


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stage")
    run("make", "-C", ROOT, "install", f"PREFIX={PREFIX}", f"DESTDIR={folder}", timeout=900)
    return folder


@pytest.fixture
def prefix(stage):
    return stage / PREFIX.lstrip("/")


def pkg_config(stage, *question):
    paths = {"PKG_CONFIG_LIBDIR": f"{stage}{PREFIX}/lib/pkgconfig", "PKG_CONFIG_SYSROOT_DIR": stage}
    program = require_program("pkg-config")
    return run(program, *question, "shardhash", env=os.environ | paths).split()


def dynamic(kind, binary):
    section = run(require_program("readelf"), "--dynamic", binary)
    return re.findall(rf"\({kind}\).*\[(.*)\]", section)


def installed_commands_answer(prefix):
    command = [prefix / "bin/shardhash", "locate", "--servers", SERVERS, "-b", "ketama_weighted=1"]
    answer = run(*command, *KEYS)
    assert len(answer.splitlines()) == len(KEYS)
    return answer


def test_installs_just_these_files(stage, prefix):
    (version,) = pkg_config(stage, "--modversion")
    assert version in run(prefix / "bin/shardhash", "--version")
    assert {str(path.relative_to(prefix)) for path in stage.rglob("*") if not path.is_dir()} == {
        "bin/shardhash",
        "include/shardhash.h",
        "lib/libshardhash.a",
        "lib/libshardhash.so",
        "lib/libshardhash.so.0",
        f"lib/libshardhash.so.{version}",
        "lib/pkgconfig/shardhash.pc",
    }
    assert str(stage) not in (prefix / "lib/pkgconfig/shardhash.pc").read_text()


def test_only_the_installed_library_has_a_soname(prefix):
    assert dynamic("SONAME", prefix / "lib/libshardhash.so") == ["libshardhash.so.0"]
    assert dynamic("SONAME", RELEASE / "libshardhash.so") == []


def test_exports_just_what_the_header_declares(prefix):
    symbols = run(require_program("nm"), "-D", "--defined-only", prefix / "lib/libshardhash.so")
    header = (prefix / "include/shardhash.h").read_text()
    declared = set(re.findall(r"^\w.*\b(shardhash_\w+)\(", header, re.MULTILINE))
    assert {line.split()[-1] for line in symbols.splitlines()} == declared


def test_links_with_the_shared_library(stage, prefix, tmp_path):
    program = compile_c(LOCATE, tmp_path, *pkg_config(stage, "--cflags", "--libs"), in_tree=False)
    assert "libshardhash.so.0" in dynamic("NEEDED", program)
    answer = run(program, SERVERS, *KEYS, env={"LD_LIBRARY_PATH": prefix / "lib"})
    assert answer == installed_commands_answer(prefix)


def test_links_statically(stage, prefix, tmp_path):
    flags = pkg_config(stage, "--static", "--cflags", "--libs")
    program = compile_c(LOCATE, tmp_path, "-static", *flags, in_tree=False)
    assert dynamic("NEEDED", program) == []
    assert run(program, SERVERS, *KEYS) == installed_commands_answer(prefix)
