"""The C library beside the system's libmemcached, in one process."""

import re
from pathlib import Path

from tests.support import ROOT, compile_c, run

SOURCES = Path(__file__).with_name("c")


def test_random_calls_and_keys_give_libmemcacheds_answers(tmp_path, libmemcached_headers):
    flags = [SOURCES / "calls.c", "-D_DEFAULT_SOURCE", "-lmemcached", "-lhashkit"]
    compare = compile_c(SOURCES / "main.c", tmp_path, SOURCES / "compare.c", *flags)
    assert int(run(compare, 0, 1500)) >= 1_000_000


def test_constants_have_libmemcacheds_numbers(tmp_path, libmemcached_headers):
    def names(prefix, *files):
        text = "".join(file.read_text() for file in files)
        return set(re.findall(rf"^(?:#define)?\s*{prefix}_([A-Z0-9_]+)\b", text, re.MULTILINE))

    types = libmemcached_headers / "types"
    ours = names("SHARDHASH", ROOT / "include/shardhash.h")
    needed = names(
        "MEMCACHED", *(types / f"{n}.h" for n in ("behavior", "hash", "server_distribution"))
    )
    assert {name for name in needed - ours if not name.endswith("_MAX")} == set()
    shared = sorted(ours & (needed | names("MEMCACHED", types / "return.h")))
    assert {"SUCCESS", "HASH_MURMUR3", "BEHAVIOR_KETAMA", "DISTRIBUTION_MODULA"} <= set(shared)
    source = tmp_path / "constants.c"
    source.write_text(
        "#include <libmemcached/memcached.h>\n#include <shardhash.h>\n"
        + "".join(
            f'static_assert((int)SHARDHASH_{n} == (int)MEMCACHED_{n}, "{n}");\n' for n in shared
        )
        + "int main() {}\n"
    )
    compile_c(source, tmp_path, cxx=True)
