"""Writes THIRD-PARTY-NOTICES from Cargo.lock, and fails on a licence that we can't ship."""

import json
import re
import subprocess
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NOTICES = ROOT / "THIRD-PARTY-NOTICES"

# These ask of a binary no more than that their notice goes with it.
ALLOWED = {"Apache-2.0", "BSD-3-Clause", "BSL-1.0", "ISC", "MIT", "Zlib"}
PRODUCTS = {
    "shardhash": "the command",
    "shardhash-c": "libshardhash",
    "shardhash-hashkit": "libhashkit",
    "shardhash-python": "the wheel",
}
TARGETS = [
    f"{cpu}-{system}"
    for cpu in ("x86_64", "aarch64")
    for system in ("unknown-linux-gnu", "apple-darwin")
]
NOTICE_FILE = re.compile(r"(un)?licen[cs]e|copying|copyright|notice", re.IGNORECASE)
RULE = "=" * 100

INTRODUCTION = """\
shardhash's binaries contain the crates below, as of Cargo.lock, on Linux or macOS. Where a crate
offers a choice that includes the MIT licence, we take that one. `make notices` writes this file.

They also contain Rust's standard library, with crates of its own that Cargo.lock doesn't list. We
take all of it under the MIT licence, whose text is below. These are its notices as of Rust 1.95:

    The standard library, gimli and libc: Copyright (c) The Rust Project Developers
    addr2line and object: Copyright (c) 2015-2018 The gimli Developers
    cfg-if and rustc-demangle: Copyright (c) 2014 Alex Crichton
    hashbrown: Copyright (c) 2016 Amanieu d'Antras
    memchr: Copyright (c) 2015 Andrew Gallant
    miniz_oxide: Copyright 2013-2014 RAD Game Tools and Valve Software; 2010-2014 Rich Geldreich and
        Tenacious Software LLC; 2017 Frommi; 2017-2024 oyvindln
    adler2, whose licence file names no holder
"""


class Refused(Exception):
    """A crate that we can't ship."""


@dataclass
class Crate:
    name: str
    licence: str
    folder: Path
    products: list[str] = field(default_factory=list)


def cargo(*arguments: str) -> str:
    command = ["cargo", *arguments, "--locked"]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def contained_crates() -> list[Crate]:
    """Without those that only run during a build or a test."""
    platforms = (f"--filter-platform={target}" for target in TARGETS)
    metadata = json.loads(cargo("metadata", "--format-version=1", *platforms))
    crates = {
        (name := f"{package['name']} v{package['version']}"): Crate(
            name, package["license"] or "", Path(package["manifest_path"]).parent
        )
        for package in metadata["packages"]
        if package["id"] not in metadata["workspace_members"]
    }
    tree = ["tree", "--edges=normal,no-proc-macro", "--prefix=none"]
    tree += [f"--target={target}" for target in TARGETS]
    for package, product in PRODUCTS.items():
        names = set(re.findall(r"^\S+ v\S+", cargo(*tree, f"--package={package}"), re.MULTILINE))
        for name in names & crates.keys():
            crates[name].products.append(product)
    return [crate for _, crate in sorted(crates.items()) if crate.products]


def is_met(expression: str, allowed: set[str]) -> bool:
    """Whether keeping to the `allowed` licences is enough for an SPDX expression."""
    operators = {"AND": "and", "OR": "or", "/": "or", "(": "(", ")": ")"}
    words = re.findall(r"[()/]|[^\s()/]+(?: WITH [^\s()/]+)?", expression)
    # Nothing of the crate's own text is left to evaluate.
    formula = " ".join(operators.get(word, str(word in allowed)) for word in words)
    return bool(words) and eval(formula) is True


def texts(crate: Crate) -> Iterator[str]:
    if not is_met(crate.licence, ALLOWED):
        raise Refused(
            f"{crate.name} has the licence {crate.licence!r}; drop the crate, or use one under "
            f"{', '.join(sorted(ALLOWED))}"
        )
    files = sorted(
        path
        for path in crate.folder.rglob("*")
        if path.is_file() and path.suffix != ".rs"
        if NOTICE_FILE.match(path.name) or NOTICE_FILE.match(path.parent.name.lstrip("."))
    )
    if is_met(crate.licence, {"MIT"}) and any("MIT" in path.name.upper() for path in files):
        files = [path for path in files if not re.search("APACHE|UNLICENSE", path.name.upper())]
    if not files:
        raise Refused(f"{crate.name} comes with no licence file; use a release that has one")
    for path in files:
        lines = path.read_text(encoding="utf-8").splitlines()
        yield "\n".join(line.rstrip() for line in lines).strip("\n")


def notices(crates: list[Crate]) -> str:
    """A list of the crates, and then each distinct text once."""
    sharing: dict[str, tuple[str, list[str]]] = {}
    for crate in crates:
        for text in texts(crate):
            sharing.setdefault(" ".join(text.split()), (text, []))[1].append(crate.name)
    parts = [INTRODUCTION]
    parts += [f"{c.name} ({c.licence}) is in {', '.join(c.products)}." for c in crates]
    for text, names in sharing.values():
        heading = textwrap.fill(", ".join(dict.fromkeys(names)), 100, break_on_hyphens=False)
        parts.append(f"\n{RULE}\n{heading}\n{RULE}\n\n{text}")
    return "\n".join(parts) + "\n"


if __name__ == "__main__":
    try:
        NOTICES.write_text(notices(contained_crates()), encoding="utf-8")
    except Refused as refusal:
        sys.exit(f"notices: {refusal}")
