"""The C library's symbols, and its header's prototypes, types and constants."""

import re
from collections.abc import Iterator
from pathlib import Path

from tests.support.binaries import symbols


def facts(checkout: Path) -> Iterator[str]:
    """What a C program compiles and links against. Parameters' names are no part of that."""
    for symbol in symbols(checkout / "target/release/libshardhash.so"):
        yield f"{symbol} is exported"
    script = (checkout / "bindings/c/symbols.map").read_text()
    for version, listed in re.findall(r"^(\S+) \{(.*?)^\}", script, re.M | re.S):
        for symbol in re.findall(r"(shardhash_\w+);", listed):
            yield f"{symbol} has the version {version}"
    header = (checkout / "include/shardhash.h").read_text()
    header = re.sub(r"/\*.*?\*/|//[^\n]*", "", header, flags=re.S).replace("\\\n  ", "")
    for name, value in re.findall(r"(SHARDHASH_\w+) (?:= )?([^,\n ][^,\n]*)", header):
        yield f"{name} is {'defined' if '_VERSION_' in name else value.strip()}"
    header = re.sub(r'^#.*|extern "C" \{', "", header, flags=re.M)
    for declaration in re.sub(r"\{[^{}]*\}", "", header).split(";")[:-1]:
        yield re.sub(r"(?<=[ *])(?<!\(\*)\w+(?=[,)])", "_", " ".join(declaration.split()))
