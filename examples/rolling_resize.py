"""Three servers grow to four while ten hosts are redeployed one by one. How many reads miss, and
how many are stale, with the stages of `shardhash.Resize` and without?

It needs memcached and pylibmc, and starts its own servers on loopback. One thread plays every host
and knows the true value of each key, so any other value is the fault of the resize.
"""

import argparse
import contextlib
import itertools
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import pylibmc
from loopback import HOST, memcached
from rolling_chart import chart

from shardhash import Cluster, Resize
from shardhash.contrib.pylibmc import Client

KEYS = [f"user:{number}" for number in range(10_000)]
POPULARITY = list(itertools.accumulate(1 / rank**0.9 for rank in range(1, len(KEYS) + 1)))
HOSTS = 10
CALLS = ["get"] * 44 + ["set", "delete", "cas", "incr", "append", "touch"]
RING = {"ketama_weighted": True}


@dataclass
class Counts:
    reads: int = 0
    misses: int = 0
    stale: int = 0


class Application:
    """It fills the cache after a miss, and changes its database before it changes the cache."""

    def __init__(self, seed: int) -> None:
        self.chance, self.database = random.Random(seed), dict.fromkeys(KEYS, b"1")

    def serve(self, hosts: list[Any], requests: int) -> Counts:
        counts = Counts()
        for key in self.chance.choices(KEYS, cum_weights=POPULARITY, k=requests):
            host, call = self.chance.choice(hosts), self.chance.choice(CALLS)
            if call != "get":
                with contextlib.suppress(pylibmc.NotFound):
                    self._write(host, call, key)
                continue
            counts.reads += 1
            if (found := host.get(key)) is None:
                counts.misses += 1
                host.set(key, self.database[key])
            counts.stale += found not in (None, self.database[key])
        return counts

    def _write(self, host: Any, call: str, key: str) -> None:
        value = self.database[key]
        if call == "touch":
            host.touch(key, 0)
        elif call == "incr":
            self.database[key] = b"%d" % (int(value) + 1)
            host.incr(key)
        elif call == "append" and len(value) < 18:
            self.database[key] += b"0"
            host.append(key, b"0")
        else:
            self.database[key] = value = b"%d" % self.chance.randrange(10**8, 10**9)
            if call == "delete":
                host.delete(key)
            elif call != "cas" or (token := host.gets(key)[1]) is None:
                host.set(key, value)
            else:
                host.cas(key, value, token)


def play(way: str, seed: int, requests: int) -> Iterator[Counts]:
    """Gives the counts after each host of each deploy. The last deploy changes nothing."""
    with contextlib.ExitStack() as running:
        flags = ["-X"] if way == "no listing" else []
        servers = [f"{HOST}:{running.enter_context(memcached(0, *flags))}" for _ in range(4)]
        folder = running.enter_context(tempfile.TemporaryDirectory())
        old, new = Cluster(servers[:3], RING), Cluster(servers, RING)
        old.save(Path(folder, "old.toml"))
        new.save(Path(folder, "new.toml"))
        application = Application(seed)
        hosts = [Client(old, {"cas": True}) for _ in range(HOSTS)]
        hosts[0].set_multi(application.database)
        uses_stages = way in ("stages", "no listing")
        for stage in [*Resize.STAGES[1:], "new"]:
            # With no tool, the one deploy comes when the stages change sides.
            plain = new if stage.endswith("new") and way == "no tool" else old
            for at in range(HOSTS):
                hosts[at] = Client(Resize(old, new, stage) if uses_stages else plain, {"cas": True})
                yield application.serve(hosts, requests // HOSTS)
            if uses_stages and stage != "new":
                step = f"resize old.toml new.toml --journal stages --at {stage} --apply".split()
                command = [sys.executable, "-m", "shardhash", *step]
                subprocess.run(command, cwd=folder, capture_output=True, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chart", type=Path, help="draw the two runs in this SVG file")
    parser.add_argument("--requests", type=int, default=40_000, help="how many in each deploy")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-listing", action="store_true", help="use servers that list no keys")
    arguments = parser.parse_args()
    ways = ["no resize", "no tool", "no listing" if arguments.no_listing else "stages"]
    runs = {way: list(play(way, arguments.seed, arguments.requests)) for way in ways}
    usual = sum(counts.misses for counts in runs.pop("no resize"))
    for way, run in runs.items():
        reads, misses, stale = (sum(column) for column in zip(*map(astuple, run), strict=True))
        lowest = min(1 - counts.misses / counts.reads for counts in run)
        print(
            f"{way}: {stale} of {reads} reads were stale, {misses - usual} more missed than with "
            f"no resize, and the lowest hit rate was {lowest:.1%}"
        )
    if arguments.chart:
        arguments.chart.write_text(chart(*runs.values(), deploys=Resize.STAGES[1:]))


if __name__ == "__main__":
    main()
