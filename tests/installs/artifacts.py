"""The files under test: those of `make dist` where SHARDHASH_DIST names its folder, or new ones."""

import os
from pathlib import Path

DIST = os.environ.get("SHARDHASH_DIST")
LICENCES = {"LICENSE-APACHE", "LICENSE-MIT", "THIRD-PARTY-NOTICES"}


def artifact(pattern, make):
    """The one file that matches. `make` builds it if need be, and returns its folder."""
    folder = Path(DIST).resolve() if DIST else make()
    found = list(folder.glob(pattern))
    assert len(found) == 1, f"{folder} should hold one {pattern}, and holds {found}"
    return found[0]
