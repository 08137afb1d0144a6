"""Records a release's surface: `python -m tests.surface [CHECKOUT]`.

The Python package is the one that gets imported, and all else is CHECKOUT's.
"""

import sys
from pathlib import Path

from tests.support import ROOT

from . import FACES, RELEASED, breaks, released, rust

checkout = Path(sys.argv[1]) if sys.argv[1:] else ROOT
for face, read in FACES.items():
    path, facts = RELEASED / f"{face}.txt", set(read(checkout))
    if path.exists() and (broken := breaks(released(face), facts)):
        sys.exit("\n".join([f"{path.name} is left as it was:", *broken]))
    path.write_text("".join(f"{fact}\n" for fact in sorted(facts)))

lines, recorded = rust.listed(checkout), rust.released()
for features in rust.FEATURE_SETS:
    if broken := rust.broken(checkout, features, recorded[features]):
        sys.exit("\n".join([f"{rust.RECORD.name} is left as it was:", *broken]))
    lines[features] |= recorded[features]
rust.write(lines)
