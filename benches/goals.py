"""Goals that depend on the CPU."""

import os
from pathlib import Path

_AVX512 = {"avx512f", "avx512bw", "avx512dq", "bmi2"}


def by_back_end(avx2: float, avx512: float) -> float:
    """The goal for the back end in use. Any but AVX-512 is held to AVX2's."""
    has_avx512 = set(Path("/proc/cpuinfo").read_text().split()) >= _AVX512
    is_another_forced = os.environ.get("SHARDHASH_BACKEND") in ("avx2", "portable")
    return avx512 if has_avx512 and not is_another_forced else avx2
