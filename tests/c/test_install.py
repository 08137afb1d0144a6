"""`make install`, staged under DESTDIR as a packager would, and used from there."""

import os
import re
import shutil
import subprocess

import pytest

from tests.installs.artifacts import LICENCES
from tests.support import MAKE, RELEASE, ROOT, compile_c, require_program, run
from tests.support.binaries import C_RUNTIME, build_paths, dynamic, symbols, valgrind

PREFIX = "/opt/shardhash"
DROPIN = "shardhash-libmemcached"
SERVERS = "127.0.1.1,127.0.1.2,127.0.1.3"
KEYS = [f"user:{n}" for n in range(20)]


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stage")
    run(*MAKE, "install", f"PREFIX={PREFIX}", f"DESTDIR={folder}", timeout=900)
    return folder


@pytest.fixture
def prefix(stage):
    return stage / PREFIX.lstrip("/")


def pkg_config(stage, *question, package="shardhash"):
    paths = {"PKG_CONFIG_LIBDIR": f"{stage}{PREFIX}/lib/pkgconfig", "PKG_CONFIG_SYSROOT_DIR": stage}
    program = require_program("pkg-config")
    return run(program, *question, package, env=os.environ | paths).split()


@pytest.fixture
def examples(tmp_path):
    """A copy of the examples, outside the checkout."""
    return shutil.copytree(ROOT / "bindings/c-examples", tmp_path / "examples")


def installed_commands_answer(prefix):
    command = [prefix / "bin/shardhash", "locate", "--servers", SERVERS, "-b", "ketama_weighted=1"]
    answer = run(*command, *KEYS)
    assert len(answer.splitlines()) == len(KEYS)
    return answer


def test_installs_just_these_files(stage, prefix):
    (version,) = pkg_config(stage, "--modversion")
    assert version in run(prefix / "bin/shardhash", "--version")
    files = {str(path.relative_to(prefix)) for path in stage.rglob("*") if not path.is_dir()}
    assert {name for name in files if not re.match(rf"include/{DROPIN}/|.*/man3/\w+_", name)} == {
        "bin/shardhash",
        "include/shardhash.h",
        "include/shardhash-attach.h",
        "lib/cmake/shardhash/shardhash-config.cmake",
        "lib/cmake/shardhash/shardhash-config-version.cmake",
        "lib/libshardhash.a",
        "lib/libshardhash.so",
        "lib/libshardhash.so.0",
        f"lib/libshardhash.so.{version}",
        "lib/pkgconfig/shardhash.pc",
        f"lib/pkgconfig/{DROPIN}.pc",
        *(f"share/doc/shardhash/{name}" for name in LICENCES),
        "share/man/man1/shardhash.1",
        "share/man/man3/shardhash.3",
    }
    assert str(stage) not in (prefix / "lib/pkgconfig/shardhash.pc").read_text()


def test_man_finds_the_page(prefix):
    page = run(require_program("man"), "-M", prefix / "share/man", "shardhash")
    assert "SHARDHASH LOCATE" in page


def test_the_library_page_has_all_of_the_headers(prefix):
    man = [require_program("man"), "--warnings", "-M", prefix / "share/man", "3"]
    done = subprocess.run([*man, "shardhash_attach"], capture_output=True, text=True, check=True)
    assert done.stderr == ""
    page = " ".join(done.stdout.split())
    header = (prefix / "include/shardhash.h").read_text()
    for name in declared(prefix) | {"shardhash_attach", "shardhash_is_attached"}:
        assert f"{name}(" in page
        assert (prefix / f"share/man/man3/{name}.3").samefile(prefix / "share/man/man3/shardhash.3")
    comments = re.findall(r"/\*[*\n](.*?)\*/", header, re.DOTALL)
    assert len(comments) > 100
    for comment in comments:
        assert " ".join(re.sub(r"^ *\*|`", "", comment, flags=re.M).split()) in page
    assert set(re.findall(r"SHARDHASH_\w+", header)) - set(page.split()) <= {
        "SHARDHASH_H",
        *re.findall(r"(SHARDHASH_\w+)\*", header),
    }


@pytest.mark.parametrize("name", ["bin/shardhash", "lib/libshardhash.so", "lib/libshardhash.a"])
def test_no_build_path_is_in_a_binary(prefix, name):
    assert build_paths((prefix / name).read_bytes()) == []


@pytest.mark.parametrize("name", ["shardhash.so", "shardhash.a", "hashkit.so", "_native.so"])
def test_nor_in_what_cargo_builds(name):
    assert build_paths((RELEASE / f"lib{name}").read_bytes()) == []


def test_only_the_installed_library_has_a_soname(prefix):
    assert dynamic("SONAME", prefix / "lib/libshardhash.so") == ["libshardhash.so.0"]
    assert dynamic("SONAME", RELEASE / "libshardhash.so") == []


def declared(prefix):
    header = (prefix / "include/shardhash.h").read_text()
    return set(re.findall(r"^\w.*\b(shardhash_\w+)\(", header, re.MULTILINE))


def test_exports_just_what_is_declared_and_each_with_a_version(prefix):
    exported = dict(name.split("@@") for name in symbols(prefix / "lib/libshardhash.so"))
    assert exported.keys() == declared(prefix), "list each call in bindings/c/symbols.map"
    assert all(re.fullmatch(r"SHARDHASH_[\d.]+", version) for version in exported.values())


def test_a_program_that_was_linked_before_symbols_had_versions_runs(prefix, examples, tmp_path):
    stubs = tmp_path / "stubs.c"
    stubs.write_text("".join(f"void {name}(void) {{}}\n" for name in declared(prefix)))
    old = compile_c(stubs, tmp_path, "-shared", "-Wl,-soname,libshardhash.so.0", in_tree=False)
    program = compile_c(examples / "locate.c", examples, f"-I{prefix}/include", old, in_tree=False)
    assert "shardhash_create" in symbols(program, "--undefined-only")
    loader = {"LD_LIBRARY_PATH": prefix / "lib", "LD_BIND_NOW": "1"}
    assert run(program, SERVERS, *KEYS, env=loader) == installed_commands_answer(prefix)


def test_needs_only_the_c_runtime(prefix):
    needed = dynamic("NEEDED", prefix / "lib/libshardhash.so")
    assert needed
    assert [name for name in needed if not C_RUNTIME.match(name)] == []


@pytest.mark.parametrize("name", ["libshardhash.so", "libshardhash.a"])
def test_holds_no_command_line_or_network_code(prefix, name):
    """The core is compiled with both, and it is the linker that leaves them out."""
    paths = ["13shardhash_cli", "14shardhash_live10connection", "12clap_builder", "6rustls"]
    unwanted = {*paths, " socket", " connect", " getaddrinfo"}

    def found(file):
        # The archive is stripped, but each function in it has a section with its mangled name.
        names = run(require_program("readelf"), "--wide", "--sections", "--syms", file)
        return {word for word in unwanted if word in names}

    assert found(prefix / "bin/shardhash") == unwanted
    assert found(prefix / "lib" / name) == set()


def libraries(program):
    return [name for name in dynamic("NEEDED", program) if not C_RUNTIME.match(name)]


each_package = pytest.mark.parametrize(
    ("package", "name"), [("shardhash", "locate"), (DROPIN, "which_server")]
)


@each_package
def test_links_with_the_shared_library(stage, prefix, examples, package, name):
    flags = pkg_config(stage, "--cflags", "--libs", package=package)
    program = compile_c(examples / f"{name}.c", examples, *flags, in_tree=False)
    assert libraries(program) == ["libshardhash.so.0"]
    answer = run(program, SERVERS, *KEYS, env={"LD_LIBRARY_PATH": prefix / "lib"})
    assert answer == installed_commands_answer(prefix)


@each_package
def test_links_statically_without_a_warning(stage, prefix, examples, package, name):
    flags = pkg_config(stage, "--static", "--cflags", "--libs", package=package)
    flags += ["-static", "-Wl,--fatal-warnings"]
    program = compile_c(examples / f"{name}.c", examples, *flags, in_tree=False)
    assert dynamic("NEEDED", program) == []
    assert run(program, SERVERS, *KEYS) == installed_commands_answer(prefix)


def test_the_archive_has_every_call_and_no_other_symbol(prefix):
    table = run(require_program("nm"), "-g", "--defined-only", prefix / "lib/libshardhash.a")
    assert sorted(re.findall(r"^\w+ \w (.*)", table, re.MULTILINE)) == sorted(declared(prefix))


def test_builds_with_cmake(prefix, examples, tmp_path):
    cmake, build = require_program("cmake"), tmp_path / "build"
    run(cmake, "-S", examples, "-B", build, f"-DCMAKE_PREFIX_PATH={prefix}")
    run(cmake, "--build", build)
    assert all((build / source.stem).exists() for source in examples.glob("*.c"))
    for name in ("locate", "locate_static", "which_server", "which_server_static"):
        assert libraries(build / name) == ([] if "static" in name else ["libshardhash.so.0"])
        assert run(build / name, SERVERS, *KEYS) == installed_commands_answer(prefix)


def test_no_header_of_libmemcacheds_is_left_to_the_system(stage, libmemcached_headers, tmp_path):
    system = libmemcached_headers.parent
    folders = [*system.glob("libmemcached*"), *system.glob("libhashkit*")]
    folders = [folder for folder in folders if "protocol" not in folder.name]
    names = [file.relative_to(system) for folder in folders for file in folder.rglob("*.h*")]
    assert len(names) > 50
    source = tmp_path / "all.cc"
    source.write_text("".join(f"#include <{name}>\n" for name in names) + "int main() {}\n")
    flags = pkg_config(stage, "--cflags", package=DROPIN)
    compile_c(source, tmp_path, *flags, "-MD", f"-MF{tmp_path}/used", in_tree=False, cxx=True)
    used = (tmp_path / "used").read_text().split()
    assert [path for path in used if re.match(rf"{system}/lib(memcached|hashkit)", path)] == []


@pytest.mark.parametrize(
    ("source", "arguments"),
    [
        ("tests/c/bad_input.c", []),
        ("tests/c/threads.c", []),
        ("bindings/c-examples/locate.c", [SERVERS, *KEYS]),
        ("bindings/c-examples/count_keys.c", ["--SERVER=127.0.1.1 --DISTRIBUTION=CONSISTENT"]),
        ("bindings/c-examples/resize.c", []),
    ],
)
def test_is_clean_under_valgrind(stage, prefix, tmp_path, source, arguments):
    flags = pkg_config(stage, "--cflags", "--libs")
    program = compile_c(ROOT / source, tmp_path, "-pthread", *flags, in_tree=False)
    valgrind(program, *arguments, input="\n".join(KEYS), env={"LD_LIBRARY_PATH": prefix / "lib"})
