"""The CPU, the back end that shardhash chooses on it, and how fast that one's vectors can go."""

import functools
import os
import platform
import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Backend:
    """`needs` are flags in /proc/cpuinfo. The counts are of vector instructions."""

    name: str
    needs: frozenset[str]
    lanes: int
    md5_rotation: int = 0
    md5_functions: tuple[int, ...] = ()

    def least_instructions(self, hash: str, length: int) -> int:
        """For the arithmetic alone of one vector of keys, which for md5 fit one block."""
        if hash == "default":
            # Two additions, two shifts and an xor a byte, and six more at the end.
            return 5 * length + 6
        # A step is four additions, a rotation and its round's function. The last three are unused.
        rounds = zip((16, 16, 16, 13), self.md5_functions, strict=True)
        return sum(steps * (4 + self.md5_rotation + function) for steps, function in rounds)


# Linux calls lzcnt "abm".
AVX2 = frozenset({"avx2", "bmi1", "bmi2", "abm"})

# Best first, as in crates/placement/src/hash/batch/backend.rs.
BACKENDS = [
    Backend("avx512", AVX2 | {"avx512f", "avx512bw", "avx512dq"}, 16, 1, (1, 1, 1, 1)),
    Backend("avx2", AVX2, 8, 3, (3, 3, 2, 2)),
    Backend("neon", frozenset({"asimd"}), 4, 2, (1, 1, 2, 2)),
    Backend("portable", frozenset(), 1),
]


def _cpu_field(name: str) -> str:
    found = re.search(rf"^(?:{name})\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return found[1] if found else ""


def processor() -> str:
    """Virtual machines often give a vague name, so the family and model follow it."""
    name = _cpu_field("model name") or platform.machine()
    family, model = _cpu_field("cpu family"), _cpu_field("model")
    return f"{name} (family {family}, model {model})" if family and model else name


@functools.cache
def backend() -> Backend:
    flags = set(_cpu_field("flags|Features").split())
    usable = [backend for backend in BACKENDS if backend.needs <= flags]
    wanted = os.environ.get("SHARDHASH_BACKEND", "").lower()
    return next((backend for backend in usable if backend.name == wanted), usable[0])


def by_back_end(avx2: float, avx512: float) -> float:
    """The goal for the back end in use. Any but AVX-512 is held to AVX2's."""
    return avx512 if backend().name == "avx512" else avx2
