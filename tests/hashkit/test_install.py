"""`make install-hashkit`, and what it refuses to do."""

import os

import pytest

from tests.support import ROOT, run

from .libraries import SONAME, install


def files(folder):
    return [str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()]


def cipher_of(*library, **options):
    return run(ROOT / "scripts/hashkit-cipher", *library, **options).strip()


def test_tells_which_cipher_a_library_has(ours, cipher, real, tmp_path):
    assert cipher_of(real) == cipher_of(ours(cipher)) == cipher
    assert cipher_of(tmp_path / "missing", status=2) == ""


def test_default_is_off_the_loaders_path_with_the_systems_cipher(system, tmp_path):
    install(f"DESTDIR={tmp_path}")
    assert files(tmp_path) == [f"usr/local/lib/shardhash/{SONAME}"]
    assert cipher_of(tmp_path / files(tmp_path)[0]) == cipher_of(system)


def test_stages_a_prefix_and_upgrades_its_own_library(tmp_path):
    for _ in range(2):
        install(f"DESTDIR={tmp_path}", "PREFIX=/opt/x")
        assert files(tmp_path) == [f"opt/x/lib/{SONAME}"]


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


def test_goes_on_the_loaders_path_only_when_forced(tmp_path):
    prefix, ldconfig = tmp_path / "prefix", tmp_path / "ldconfig"
    ldconfig.write_text(f"#!/bin/sh\necho '{prefix}/lib: (from /etc/ld.so.conf:1)'\n")
    ldconfig.chmod(0o755)
    env = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    install(f"PREFIX={prefix}", env=env, status=2)
    assert not prefix.exists()
    install(f"PREFIX={prefix}", "FORCE=1", env=env)
    assert files(prefix) == [f"lib/{SONAME}"]


def test_refuses_an_unknown_cipher(tmp_path):
    install(f"PREFIX={tmp_path}", "CIPHER=aes", status=2)
    assert files(tmp_path) == []
