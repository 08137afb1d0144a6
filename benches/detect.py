"""`shardhash detect` on 100 real servers, which pylibmc fills."""

import contextlib
import json
import os
import random
import tempfile
from pathlib import Path

from tests.support import Memcached, fillers

from .processes import COMMAND, measure
from .report import Report

SERVERS = 100
KEYS = 200_000
MOST_SECONDS = 5

CASES: dict[str, dict[str, object]] = {
    "modula, shuffled, namespace": {"namespace": b"shop:production:"},
    "ketama_weighted": {"ketama_weighted": True},
}


def hundred_servers(report: Report) -> None:
    title = f"detect: {SERVERS} servers, {KEYS:,} keys, sampling included"
    report.table(title, "", "seconds", "CPU s", "MB")
    keys = [f"user:{number}:profile" for number in range(KEYS)]
    for name, behaviors in CASES.items():
        with contextlib.ExitStack() as running:
            servers = [running.enter_context(Memcached()) for _ in range(SERVERS)]
            fillers.pylibmc(random.Random(0).sample(servers, SERVERS), keys, behaviors)
            output = Path(running.enter_context(tempfile.TemporaryDirectory()), "found.json")
            listed = ",".join(fillers.specs(servers))
            command = [str(COMMAND), "detect", "--json", "--servers", listed]
            cost = measure(command, Path(os.devnull), output)
            best = json.loads(output.read_text())["matches"][0]
        if best["agreement"] < 1 or best["behaviors"].keys() != behaviors.keys():
            raise SystemExit(f"detect is wrong for {name}: {best}")
        report.line(f"detect, {name}", cost.seconds, cost.cpu_seconds, cost.megabytes)
        miss = f"detect, {name}: {cost.seconds:.1f} s, goal {MOST_SECONDS}"
        report.expect(cost.seconds < MOST_SECONDS, miss)
