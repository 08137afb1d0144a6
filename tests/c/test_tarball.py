"""The tarball of the C library and the command, used from wherever it is unpacked.

It is made from target/release, so it is tested here and not beside tests/installs.
"""

import os
import shutil

import pytest

from tests.installs.artifacts import LICENCES, artifact
from tests.installs.main_job import KEYS, SERVERS, check_command, check_locator, check_written
from tests.support import MAKE, ROOT, compile_c, require_program, run


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    def make():
        folder = tmp_path_factory.mktemp("tarball")
        run(*MAKE, "tarball", f"DIST={folder}", timeout=900)
        return folder

    archive, folder = artifact("*-linux-*.tar.gz", make), tmp_path_factory.mktemp("unpacked")
    run("tar", "-xzf", archive, "-C", folder)
    (top,) = folder.iterdir()
    assert f"{top.name}.tar.gz" == archive.name
    return top


def test_it_holds_an_install_and_the_licences(prefix):
    assert {path.name for path in prefix.iterdir()} == {"bin", "include", "lib", "share"}
    for name in LICENCES:
        assert (prefix / "share/doc/shardhash" / name).read_text() == (ROOT / name).read_text()


def test_the_command_runs(prefix, tmp_path):
    check_command(prefix / "bin/shardhash", cwd=tmp_path)


@pytest.mark.parametrize("static", [False, True], ids=["shared", "static"])
def test_a_c_program_links_and_runs(prefix, tmp_path, static):
    ask = [require_program("pkg-config"), "--cflags", "--libs", "shardhash"]
    env = os.environ | {"PKG_CONFIG_LIBDIR": prefix / "lib/pkgconfig"}
    flags = run(*ask, *["--static"] * static, env=env).split()
    folders = {os.path.normpath(flag[2:]) for flag in flags if flag.startswith(("-I", "-L"))}
    assert folders == {f"{prefix}/include", f"{prefix}/lib"}
    flags.append("-static" if static else f"-Wl,-rpath,{prefix}/lib")
    source = shutil.copy(ROOT / "bindings/c-examples/locate.c", tmp_path)
    check_locator(compile_c(source, tmp_path, *flags, in_tree=False), SERVERS, cwd=tmp_path)


def test_pylibmc_reads_what_an_attached_libmemcached_wrote(
    prefix, tmp_path, memcached, libmemcached_headers
):
    addresses = [memcached().spec for _ in range(3)]
    (tmp_path / "cluster.toml").write_text(
        f'client = "pylibmc"\nservers = {addresses}\n[behaviors]\nketama_weighted = true\n'
    )
    flags = [f"-I{prefix}/include", f"-L{prefix}/lib", "-lshardhash", "-lmemcached"]
    source = shutil.copy(ROOT / "bindings/c-examples/attach.c", tmp_path)
    program = compile_c(source, tmp_path, *flags, f"-Wl,-rpath,{prefix}/lib", in_tree=False)
    for key in KEYS:
        run(program, "cluster.toml", key, "value", cwd=tmp_path)
    check_written(addresses)
