"""Building this folder's programs on the real libmemcached."""

from pathlib import Path

from tests.c.builds import REAL
from tests.support import compile_c


def attaching(name, folder, *flags, cxx=False):
    source = Path(__file__).with_name(f"{name}.c")
    return compile_c(source, folder, "-g", "-pedantic", "-pthread", *flags, *REAL, cxx=cxx)
