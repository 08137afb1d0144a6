"""Debian's programs for x86-64, where `char` is signed, and for arm64, where it is not."""

import os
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


def private_apt(folder, architecture, installed=os.devnull):
    """An apt-get command that keeps its lists in `folder`, and takes `installed` as dpkg's."""
    for name in ("lists", "archives"):
        (folder / name / "partial").mkdir(parents=True, exist_ok=True)
    apt = ["apt-get", "-qq", "-oDebug::NoLocking=1", f"-oDir::Cache={folder}"]
    apt += [f"-oAPT::Architecture={architecture}", f"-oAPT::Architectures={architecture}"]
    apt += [f"-oDir::State::Lists={folder}/lists", f"-oDir::State::status={installed}"]
    run(*apt, "update")
    return apt


def unpack(folder, root):
    """Unpacks the packages in `folder` under `root`, and returns their versions."""
    versions = {}
    for package in folder.glob("*.deb"):
        run("dpkg-deb", "--extract", package, root)
        name, version = run("dpkg-deb", "--show", package).split()
        versions[name.split(":")[0]] = version
    return versions


def arm64(folder, *more_packages):
    """The arm64 packages, unpacked in `folder` and run by qemu-user. Installs nothing."""
    root = folder / "root"
    launcher = [require_program("qemu-aarch64"), "-L", root]
    packages = ["libhashkit2", "nutcracker", *_ARM64_PACKAGES, *more_packages]
    run(*private_apt(folder, "arm64"), "download", *packages, cwd=folder)
    versions = {
        name: f"{version} arm64, under qemu-user" for name, version in unpack(folder, root).items()
    }
    return Platform("unsigned", root, "aarch64-linux-gnu-gcc", launcher, versions)
