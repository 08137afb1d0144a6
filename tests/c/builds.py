"""Building one libmemcached program on the real library, and on our header."""

from tests.support import ROOT, compile_c

HEADERS = ROOT / "include/shardhash-libmemcached"
REAL = ["-lmemcached", "-lmemcachedutil", "-lhashkit"]


def _within(folder, name):
    (folder / name).mkdir(exist_ok=True)
    return folder / name


def on_libmemcached(source, folder, *flags, cxx=False):
    return compile_c(source, _within(folder, "real"), *flags, *REAL, in_tree=False, cxx=cxx)


def on_shardhash(source, folder, *flags, cxx=False):
    """Here the header's own code must be free of warnings too."""
    strict = [f"-I{HEADERS}", "-DSHARDHASH_LM_WARNINGS", "-pedantic", "-pthread"]
    return compile_c(source, _within(folder, "ours"), *strict, *flags, cxx=cxx)
