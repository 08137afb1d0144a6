"""The headers build as any C or C++ that libmemcached's do, and tell their version."""

import re

import pytest

from tests.docs.manual import BLOCKS
from tests.support import ROOT, compile_c, require_program, run

from .builds import HEADERS, on_libmemcached

STANDARDS = ["gnu89", "c99", "gnu17", "c++11", "c++20"]
VERSIONS = """
#include <shardhash.h>
#include <stdio.h>
#if SHARDHASH_VERSION_HEX < 0x000001000
#error "it must serve in the preprocessor too"
#endif
int main(void) {
    printf("%s %s ", shardhash_lib_version(), SHARDHASH_VERSION_STRING);
    printf("%d.%d.%d ", SHARDHASH_VERSION_MAJOR, SHARDHASH_VERSION_MINOR, SHARDHASH_VERSION_PATCH);
    printf("%d.%d.%d", SHARDHASH_VERSION_HEX >> 24, SHARDHASH_VERSION_HEX >> 12 & 0xfff,
           SHARDHASH_VERSION_HEX & 0xfff);
    return 0;
}
"""
PLACING = """
#include <libmemcached/memcached.h>
#include <libmemcached/util.h>
#include <stdio.h>
int main(void) {
    const char options[] = "--SERVER=127.0.1.1 --SERVER=127.0.1.2 --DISTRIBUTION=CONSISTENT";
    memcached_st *client = memcached(options, sizeof options - 1);
    char key;
    for (key = 'a'; key <= 'z'; key++) printf("%u", memcached_generate_hash(client, &key, 1));
    memcached_free(client);
    return 0;
}
"""


def source(folder, text):
    (folder / "program.c").write_text(text)
    return folder / "program.c"


def compile_as(standard, program, *flags):
    strict = [f"-std={standard}", "-pedantic", *flags]
    return compile_c(program, program.parent, *strict, cxx="++" in standard)


@pytest.mark.parametrize("standard", ["c89", "c++98", *STANDARDS])
def test_the_version_macros_are_the_librarys(tmp_path, standard):
    version, *others = run(compile_as(standard, source(tmp_path, VERSIONS))).split()
    assert others == [version] * 3


@pytest.mark.parametrize("standard", STANDARDS)
def test_the_attach_header_builds(tmp_path, libmemcached_headers, standard):
    text = "#include <shardhash-attach.h>\nint main(void) { return shardhash_is_attached(0); }\n"
    run(compile_as(standard, source(tmp_path, text), "-lmemcached"))


@pytest.mark.parametrize("standard", STANDARDS)
def test_our_libmemcached_header_answers_as_the_real_one(tmp_path, libmemcached_headers, standard):
    program = source(tmp_path, PLACING)
    real = on_libmemcached(program, tmp_path, f"-std={standard}", cxx="++" in standard)
    assert run(compile_as(standard, program, f"-I{HEADERS}")) == run(real)


def test_the_manuals_example_shows_the_suggestion_for_a_misspelt_client(tmp_path):
    (text,) = [b.text for b in BLOCKS if b.page == "c.md" and 'client("pymemcache")' in b.text]
    program = compile_c(source(tmp_path, text.replace("pymemcache", "pymemcahe")), tmp_path)
    assert "pymemcache" in run("sh", "-c", '"$0" 2>&1', program, status=1)


def test_a_build_with_no_default_features_has_the_symbols_too():
    tree = [require_program("cargo"), "tree", "--locked", "--no-default-features", "--edges=normal"]
    printed = run(*tree, "--depth=1", "--format={p} {f}", cwd=ROOT)
    (crate,) = re.findall(r"^shardhash-c .*\n\W+shardhash (.*)", printed, re.MULTILINE)
    assert "capi" in re.split("[ ,]", crate)
