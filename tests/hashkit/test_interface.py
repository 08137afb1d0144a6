"""The drop-in beside a real libhashkit that has the same cipher."""

import os
import random

from tests.support import ROOT
from tests.support.binaries import C_RUNTIME, check_exports, dynamic, symbols, valgrind

from .libraries import SONAME, run_on


def test_exports_just_libhashkits_symbols(ours, cipher, system):
    check_exports(ours(cipher), ROOT / "bindings/hashkit/symbols.txt")
    # nm would show a symbol's version after its name.
    assert symbols(ours(cipher)) == symbols(system)


def test_has_the_soname_and_needs_only_the_c_runtime(ours, cipher):
    assert dynamic("SONAME", ours(cipher)) == [SONAME]
    assert all(C_RUNTIME.match(name) for name in dynamic("NEEDED", ours(cipher)))


def test_every_call_prints_the_same(ours, cipher, real, system, program):
    calls = program("calls")
    assert symbols(system) <= symbols(calls, "--undefined-only")
    found, expected = (run_on(library, calls).splitlines() for library in (ours(cipher), real))
    assert len(expected) > 3000
    assert found == expected


def test_is_clean_under_valgrind(ours, cipher, program):
    env = os.environ | {"LD_LIBRARY_PATH": ours(cipher).parent}
    assert valgrind(program("calls"), env=env) == run_on(ours(cipher), program("calls"))
    valgrind(program("beyond", in_tree=True), env=env)


def test_has_hsieh_if_the_build_asks(ours, program):
    library = ours("openssl", "HASHES=fnv64 murmur murmur3 hsieh")
    run_on(library, program("beyond", in_tree=True), "hsieh")


def crypt(library, program, verb, keys, texts):
    lines = "".join(f"x{key.hex()} x{text.hex()}\n" for key, text in zip(keys, texts, strict=True))
    results = run_on(library, program("crypt"), verb, input=lines).splitlines()
    return [None if result == "NULL" else bytes.fromhex(result) for result in results]


def test_each_decrypts_what_the_other_encrypted(ours, cipher, real, program):
    rng = random.Random(1)
    keys = [rng.randbytes(n % 101) for n in range(505)]
    texts = [rng.randbytes(rng.randint(1, rng.choice([48, 2100]))) for _ in keys]
    for writer, reader in ((ours(cipher), real), (real, ours(cipher))):
        sealed = crypt(writer, program, "encrypt", keys, texts)
        assert crypt(reader, program, "decrypt", keys, sealed) == texts


def test_bad_ciphertext_gives_null(ours, cipher, real, program):
    endings = [b"\x00", b"\x11", b"\xff", b"\x01\x02", b"\x03\x02\x03"]
    blocks = [ending.rjust(16, b"a") for ending in endings]
    sealed = crypt(real, program, "encrypt", [b"k" * 32] * len(blocks), blocks)
    # Without its last block, each ends in a block that is wrongly padded.
    bad = [text[:16] for text in sealed] + [sealed[0][:size] for size in (0, 1, 15, 17, 31)]
    assert crypt(ours(cipher), program, "decrypt", [b"k" * 32] * len(bad), bad) == [None] * len(bad)
