"""`make install-hashkit`, and what it refuses to do."""

import os

import pytest

from tests.support import ROOT, compile_c, run

from .libraries import SONAME, install


def files(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


def library_and_link(folder):
    return {f"{folder}/{SONAME}", f"{folder}/libhashkit.so"}


def cipher_of(*library, **options):
    return run(ROOT / "scripts/hashkit-cipher", *library, **options).strip()


def test_tells_which_cipher_a_library_has(ours, cipher, real, tmp_path):
    assert cipher_of(real) == cipher_of(ours(cipher)) == cipher
    assert cipher_of(tmp_path / "missing", status=2) == ""


def test_default_is_off_the_loaders_path_with_the_systems_cipher(system, tmp_path):
    install(f"DESTDIR={tmp_path}")
    assert files(tmp_path) == library_and_link("usr/local/lib/shardhash")
    assert cipher_of(tmp_path / min(files(tmp_path))) == cipher_of(system)


def test_stages_a_prefix_and_upgrades_its_own_library(tmp_path):
    for _ in range(2):
        install(f"DESTDIR={tmp_path}", "PREFIX=/opt/x")
        assert files(tmp_path) == library_and_link("opt/x/lib")


@pytest.mark.parametrize("name", [SONAME, f"{SONAME}.0.0"])
def test_replaces_another_library_only_when_forced(tmp_path, name):
    theirs, target = tmp_path / name, tmp_path / SONAME
    theirs.write_bytes(b"theirs")
    if theirs != target:
        target.symlink_to(name)
    install(f"LIBDIR={tmp_path}", status=2)
    assert target.read_bytes() == b"theirs"
    install(f"LIBDIR={tmp_path}", "FORCE=1")
    assert target.read_bytes().startswith(b"\x7fELF")
    assert theirs == target or theirs.read_bytes() == b"theirs"


def test_the_linker_finds_it_as_hashkit(tmp_path):
    install(f"LIBDIR={tmp_path}")
    source = tmp_path / "main.c"
    source.write_text("void hashkit_free(void *);\nint main(void) { hashkit_free(0); }\n")
    flags = [f"-L{tmp_path}", "-lhashkit", f"-Wl,-Map={tmp_path}/map"]
    compile_c(source, tmp_path, *flags, in_tree=False)
    assert f"LOAD {tmp_path}/libhashkit.so" in (tmp_path / "map").read_text()


def test_replaces_another_link_only_when_forced(tmp_path):
    link = tmp_path / "libhashkit.so"
    link.symlink_to("libhashkit.so.1")
    install(f"LIBDIR={tmp_path}", status=2)
    assert files(tmp_path) == {link.name} and link.readlink().name == "libhashkit.so.1"
    install(f"LIBDIR={tmp_path}", "FORCE=1")
    assert link.readlink().name == SONAME


def test_goes_on_the_loaders_path_only_when_forced(tmp_path):
    prefix, ldconfig = tmp_path / "prefix", tmp_path / "ldconfig"
    ldconfig.write_text(f"#!/bin/sh\necho '{prefix}/lib: (from /etc/ld.so.conf:1)'\n")
    ldconfig.chmod(0o755)
    env = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    install(f"PREFIX={prefix}", env=env, status=2)
    assert not prefix.exists()
    install(f"PREFIX={prefix}", "FORCE=1", env=env)
    assert files(prefix) == library_and_link("lib")


def test_refuses_an_unknown_cipher(tmp_path):
    install(f"PREFIX={tmp_path}", "CIPHER=aes", status=2)
    assert not files(tmp_path)


def hashes_of(*library, **options):
    return run(ROOT / "scripts/hashkit-hashes", *library, **options).split()


def test_has_the_hashes_of_the_original(ours, system, tmp_path):
    assert hashes_of() == hashes_of(ours("openssl")) == ["fnv64", "murmur", "murmur3"]
    original = ours("openssl", "HASHES=murmur")
    install(f"LIBDIR={tmp_path}", f"ORIGINAL={original}")
    assert hashes_of(tmp_path / SONAME) == ["murmur"]


def test_refuses_to_stand_in_for_a_library_that_hashes_otherwise(system, tmp_path):
    source, original = tmp_path / "other.c", tmp_path / "other.so"
    source.write_text("unsigned libhashkit_digest(void) { return 7; }\n")
    run("cc", "-shared", "-fPIC", "-o", original, source, "-Wl,--no-as-needed", system)
    assert hashes_of(original) == hashes_of(system)
    install(f"PREFIX={tmp_path}/prefix", f"ORIGINAL={original}", "FORCE=1", status=2)
    install(f"PREFIX={tmp_path}/prefix", f"ORIGINAL={source}", status=2)
    install(f"PREFIX={tmp_path}/prefix", "HASHES=sha1", status=2)
    assert not (tmp_path / "prefix").exists()
