"""What a script can ask of the build: make's targets and the crate's features."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from tests.support import run


def facts(checkout: Path) -> Iterator[str]:
    for target in re.findall(r"^([a-z][\w-]*):(?!=)", (checkout / "Makefile").read_text(), re.M):
        yield f"make {target} exists"
    workspace = json.loads(
        run("cargo", "metadata", "--format-version=1", "--no-deps", cwd=checkout)
    )
    (crate,) = (package for package in workspace["packages"] if package["name"] == "shardhash")
    for feature, implied in crate["features"].items():
        yield f"feature {feature} exists"
        yield from (
            f"feature {feature} has {name}" for name in implied if name in crate["features"]
        )
