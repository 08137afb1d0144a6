"""Debian's programs for x86-64, where `char` is signed, and for arm64, where it is not."""

from dataclasses import dataclass
from pathlib import Path

from tests.support import require_program, run

_ARM64_PACKAGES = ["libc6", "libgcc-s1", "libstdc++6", "libssl3", "libyaml-0-2"]


@dataclass
class Platform:
    char: str
    root: Path
    compiler: str
    launcher: list
    versions: dict

    def find(self, pattern):
        return next(self.root.glob(pattern))


def native():
    """This machine's own packages."""
    assert run("dpkg", "--print-architecture").strip() == "amd64", "record on x86-64 Debian"
    versions = {
        name: run("dpkg-query", "-W", "-f", "${Version} amd64", f"{name}:amd64")
        for name in ("libhashkit2", "nutcracker")
    }
    return Platform("signed", Path("/"), "x86_64-linux-gnu-gcc", [], versions)


def arm64(folder):
    """The arm64 packages, unpacked in `folder` and run by qemu-user. Installs nothing."""
    launcher = [require_program("qemu-aarch64"), "-L", folder / "root"]
    (folder / "lists/partial").mkdir(parents=True)
    (folder / "status").touch()
    apt = ["apt-get", "-qq", "-oAPT::Architecture=arm64", "-oAPT::Architectures=arm64"]
    apt += [f"-oDir::State::Lists={folder}/lists", f"-oDir::State::status={folder}/status"]
    apt += [f"-oDir::Cache={folder}"]
    run(*apt, "update")
    run(*apt, "download", "libhashkit2", "nutcracker", *_ARM64_PACKAGES, cwd=folder)
    versions = {}
    for package in folder.glob("*.deb"):
        run("dpkg-deb", "--extract", package, folder / "root")
        name, version = run("dpkg-deb", "--show", package).split()
        versions[name.split(":")[0]] = f"{version} arm64, under qemu-user"
    return Platform("unsigned", folder / "root", "aarch64-linux-gnu-gcc", launcher, versions)
