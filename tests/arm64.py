"""Tests arm64 builds under qemu-user: `make test-arm64`, on x86-64 Debian.

Debian's rustc-web and the arm64 libraries are unpacked under target/arm64, not installed.
"""

import os
import shlex
import shutil
import subprocess

from tests.compat.record import platforms
from tests.support import ROOT, run

FOLDER = ROOT / "target" / "arm64"
TARGET = "aarch64-unknown-linux-gnu"
BUILT = FOLDER / "build" / TARGET / "debug"
PACKAGES = ["libstd-rust-web-dev", "libmemcached11", "libsasl2-2"]
BACKENDS = ["neon", "portable"]
SEEDS = 200


def unpack_rustc(root):
    """Unpacks the compiler, and those of its libraries that this machine lacks."""
    folder = FOLDER / "rustc"
    apt = platforms.private_apt(folder, "amd64", installed="/var/lib/dpkg/status")
    packages = ["rustc-web", "libstd-rust-web-dev", "^libstd-rust-web-[0-9.]+$"]
    run(*apt, "install", "--download-only", "--reinstall", "--no-install-recommends", *packages)
    platforms.unpack(folder / "archives", root)


def cargo_environment(arm):
    prefix = f"CARGO_TARGET_{TARGET.upper().replace('-', '_')}"
    return {
        **os.environ,
        "RUSTC": str(arm.root / "usr/bin/rustc"),
        "LD_LIBRARY_PATH": str(arm.root / "usr/lib/x86_64-linux-gnu"),
        "CARGO_TARGET_DIR": str(FOLDER / "build"),
        f"{prefix}_LINKER": arm.compiler,
        f"{prefix}_RUNNER": shlex.join(map(str, arm.launcher)),
    }


def compile_comparison(arm):
    """The program that compares hashes, rings and look-ups with libhashkit's and libmemcached's."""
    program = FOLDER / "compare"
    sources = sorted((ROOT / "tests/compat/c").glob("*.c"))
    peers = [arm.find(f"usr/lib/aarch64*/lib{name}.so.*") for name in ("memcached", "hashkit")]
    flags = ["-O2", f"-I{ROOT}/include", "-idirafter", "/usr/include", f"-L{BUILT}", "-lshardhash"]
    flags += [f"-Wl,-rpath,{BUILT},--allow-shlib-undefined"]
    run(arm.compiler, *sources, *peers, *flags, "-o", program)
    return program


def main():
    # Afresh, since the compiler and the arm64 standard library must be of one version.
    for name in ("debian", "rustc"):
        shutil.rmtree(FOLDER / name, ignore_errors=True)
    print("Unpacking Debian's packages in", FOLDER, flush=True)
    arm = platforms.arm64(FOLDER / "debian", *PACKAGES)
    unpack_rustc(arm.root)

    environment = cargo_environment(arm)
    print(run(environment["RUSTC"], "--version", env=environment), end="", flush=True)
    tested = [f"--package=shardhash{crate}" for crate in ("", "-core", "-placement")]
    for action, *what in (
        ["build", "--package=shardhash-c"],
        ["test", "--lib", "--tests", *tested, "--no-default-features", "--features=capi"],
    ):
        command = [os.environ.get("CARGO", "cargo"), action, "--locked", "--target", TARGET, *what]
        subprocess.run(command, env=environment, cwd=ROOT, check=True)

    compare = compile_comparison(arm)
    for peer in ("libhashkit2", "libmemcached11"):
        print(peer, arm.versions[peer])
    for backend in BACKENDS:
        forced = {**os.environ, "SHARDHASH_BACKEND": backend}
        lookups = int(run(*arm.launcher, compare, 0, SEEDS, env=forced))
        assert lookups > 0
        print(f"{backend}: every hash value and all {lookups:,} look-ups equal theirs")


main()
