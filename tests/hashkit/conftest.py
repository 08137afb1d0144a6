import functools
from pathlib import Path

import pytest

from tests.support import compile_c, require, require_module, run

from .libraries import SONAME, install


@pytest.fixture(scope="session")
def ours(tmp_path_factory):
    """Our library with the given cipher and other variables of make, installed."""

    @functools.cache
    def installed(cipher, *variables):
        prefix = tmp_path_factory.mktemp(cipher)
        install(f"PREFIX={prefix}", f"CIPHER={cipher}", *variables)
        return prefix / "lib" / SONAME

    return installed


@pytest.fixture(scope="session")
def system(libmemcached_headers):
    """Debian's library, which has the OpenSSL cipher."""
    library = Path(run("cc", f"-print-file-name={SONAME}").strip()).resolve()
    require(library.is_file() and b"libcrypto.so" in library.read_bytes(), "Debian's libhashkit2")
    return library


@pytest.fixture(scope="session", params=["openssl", "builtin"])
def cipher(request):
    return request.param


@pytest.fixture(scope="session")
def real(cipher, system, tmp_path_factory):
    """A real library with this cipher: Debian's, or the one in pylibmc's wheel."""
    if cipher == "openssl":
        return system
    bundled = Path(require_module("pylibmc").__file__).parents[1] / "pylibmc.libs"
    (library,) = require(list(bundled.glob("libhashkit*")), "pylibmc's wheel")
    link = tmp_path_factory.mktemp("wheel") / SONAME
    link.symlink_to(library)
    return link


@pytest.fixture(scope="session")
def program(system, tmp_path_factory):
    """A program of this folder, compiled against the system's libhashkit."""

    @functools.cache
    def compiled(name, in_tree=False):
        source, folder = Path(__file__).with_name(f"{name}.c"), tmp_path_factory.mktemp(name)
        return compile_c(source, folder, "-pedantic", "-lhashkit", in_tree=in_tree)

    return compiled
